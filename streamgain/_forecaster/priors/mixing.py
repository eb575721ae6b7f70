"""Mixing two pools of sources. Each keeps its members, so that weight can later move to either."""

import dataclasses
from typing import Any

import numpy as np

from ..._core.fit import Fit, square_root
from ..._core.jit import Array
from ..._threads import one_thread
from ..inputs.scales import blended
from ..models.buffers import typical_view
from .sources import LoadSources


@one_thread()
def mixed(first: LoadSources, rest: LoadSources, share: float, scales_share: float) -> LoadSources:
    """`first` gives `share` of the start, and `scales_share` of what inputs are measured by."""
    shares = np.array([share, 1 - share])
    filters = [[each.share for each in pool._structure.filters] for pool in (first, rest)]
    larger = first if share >= 0.5 else rest
    return dataclasses.replace(
        first,
        _fits=tuple(_mixed_fit(fits, shares) for fits in zip(first._fits, rest._fits, strict=True)),
        _scales=blended(first._scales, rest._scales, scales_share),
        _structure=larger._structure.with_shares(shares @ filters),
        _typical=_mixed_day(first._typical, rest._typical, share, scales_share),
    )


@one_thread()
def with_inputs_of(local: LoadSources, plain: LoadSources) -> LoadSources:
    """Give sources that have no further inputs those of `local`, and its weights for them."""
    features = len(plain._structure.features)
    inputs = slice(features, features + len(local.extras))
    scales = local._scales.copy()
    scales[: len(plain._scales)] = plain._scales
    fits = tuple(_widened(*pair, inputs) for pair in zip(plain._fits, local._fits, strict=True))
    return dataclasses.replace(plain, extras=local.extras, _fits=fits, _scales=scales)


def _widened(fit: Fit, local: Fit, inputs: slice) -> Fit:
    """The inputs are standardised, so each is a coordinate of its own as it stands."""
    places, weights = [inputs.start] * (inputs.stop - inputs.start), local.weights[inputs]
    weights = weights * fit.size / local.size
    own_rows = np.eye(len(local.weights))[inputs]

    def square(matrix: Array) -> Array:
        return np.vstack([np.insert(matrix, places, 0.0, axis=1), own_rows])

    return fit._replace(
        weights=np.insert(fit.weights, places, weights),
        root=square(fit.root),
        whitener=square(fit.whitener),
        variances=np.append(fit.variances, [fit.noise_variance / local.rows] * len(places)),
        members=np.insert(fit.members, places, weights, axis=1),
    )


def _mixed_fit(fits: tuple[Fit, Fit], shares: Array) -> Fit:
    """Each fit is first brought to one size. The metric is the mean of the two, WᵀW."""
    sizes = np.array([fit.size for fit in fits])
    size = float(np.exp(shares @ np.log(sizes)))
    factors, roots = size / sizes, np.sqrt(shares)

    def stacked(weights: Array, parts: list[Any]) -> Array:
        return np.concatenate([weight * part for weight, part in zip(weights, parts, strict=True)])

    metric = square_root(stacked(roots, [fit.whitener for fit in fits]))
    errors = [np.sqrt(fit.variances)[:, None] * fit.whitener for fit in fits]
    in_metric = stacked(shares * factors, errors) @ np.linalg.inv(metric)
    variances, rotation = np.linalg.eigh(in_metric.T @ in_metric)
    members = stacked(factors, [fit.members for fit in fits])
    member_shares = stacked(shares, [fit.shares for fit in fits])
    noises = factors**2 * [fit.noise_variance for fit in fits]
    return Fit(
        weights=member_shares @ members,
        noise_variance=float(np.exp(shares @ np.log(noises))),
        rows=fits[0].rows,
        dof=float(1 / np.sum(shares**2 / [fit.dof for fit in fits])),  # Satterthwaite
        size=size,
        root=square_root(stacked(roots, [fit.root for fit in fits])),
        whitener=rotation.T @ metric,
        variances=variances.clip(min=0),
        members=members,
        shares=member_shares,
    )


def _mixed_day(first: Array, rest: Array, share: float, scales_share: float) -> Array:
    """The typical loads count by their shapes. The temperature's cycle belongs to the climate."""
    if not len(first):
        return first
    one, other = typical_view(first), typical_view(rest)
    load = share * one.load + (1 - share) * other.load * one.load.mean() / other.load.mean()
    noise = share * one.noise + (1 - share) * other.noise
    return np.concatenate(
        [load, noise, scales_share * one.cycle + (1 - scales_share) * other.cycle]
    )
