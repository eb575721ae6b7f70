"""Pooling sources, and mixing two pools. Each keeps its members, so weight can later move."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.fit import Fit, pool, square_root
from ..._core.jit import Array
from ..._threads import one_thread
from ..inputs.features import FIRST_INPUT
from ..inputs.scales import blended
from ..model.buffers import lender_view
from .sources import LoadSources
from .tuning import PACE, UNLIKE_SHARE


def pooled_fits(
    sources: Sequence[tuple[Fit, ...]], quality: Array, pace: float = PACE
) -> tuple[Fit, ...]:
    """Each part's pool, with whitened rows that are `pace` times as long.

    Members with weights of 0 fill the pools up, so that all parts' buffers are of one size. The
    last has a small share, which can grow if the target is like none of the sources.
    """
    parts = [pool(fits, quality) for fits in zip(*sources, strict=True)]
    most = max(len(part.members) for part in parts)
    return tuple(
        fit._replace(
            whitener=pace * fit.whitener,
            variances=fit.variances / pace**2,
            members=np.pad(fit.members, ((0, most + 1 - len(fit.members)), (0, 0))),
            shares=np.append(
                (1 - UNLIKE_SHARE) * np.pad(fit.shares, (0, most - len(fit.shares))), UNLIKE_SHARE
            ),
        )
        for fit in parts
    )


def pooled_lenders(buffers: Sequence[Array], weights: Array, fits: tuple[Fit, ...]) -> Array:
    """Sizes and noises differ by factors, so their means are geometric. `fits` are the pool's."""
    shares, lenders = weights / weights.sum(), [lender_view(buffer) for buffer in buffers]
    pooled = lender_view(mean := shares @ np.array(buffers))
    own, totals = pooled.totals, [lender.totals for lender in lenders]
    own.load, own.noise = np.exp(shares @ np.log([(each.load, each.noise) for each in totals]))
    own.sources = 1 / (shares**2 @ [1 / each.sources for each in totals])
    own.unlike_days += shares @ [np.var(each.typical - pooled.typical) for each in lenders]
    moves = [(fit.members - fit.weights) @ fit.root.T for fit in fits]
    own.unlike_effects = np.mean(
        [fit.shares @ np.sum(move**2, axis=1) for fit, move in zip(fits, moves, strict=True)]
    )
    return np.asarray(mean)


@one_thread()
def mixed(first: LoadSources, rest: LoadSources, share: float, scales_share: float) -> LoadSources:
    """`first` gives `share` of the start, and `scales_share` of what inputs are measured by."""
    shares = np.array([share, 1 - share])
    fits = tuple(_mixed_fit(pair, shares) for pair in zip(first._fits, rest._fits, strict=True))
    lender = pooled_lenders([first._lender, rest._lender], shares, fits)
    lender_view(lender).totals.load = lender_view(first._lender).totals.load
    scales = blended(first._scales, rest._scales, scales_share)
    return dataclasses.replace(first, _fits=fits, _scales=scales, _lender=lender)


@one_thread()
def with_inputs_of(local: LoadSources, plain: LoadSources) -> LoadSources:
    """Give sources that have no further inputs those of `local`, and its weights for them."""
    inputs = slice(FIRST_INPUT, FIRST_INPUT + len(local.extras))
    scales = local._scales.copy()
    scales[: len(plain._scales)] = plain._scales
    fits = tuple(_widened(*pair, inputs) for pair in zip(plain._fits, local._fits, strict=True))
    return dataclasses.replace(plain, extras=local.extras, _fits=fits, _scales=scales)


def _widened(fit: Fit, local: Fit, inputs: slice) -> Fit:
    """The inputs are standardised, so each is a coordinate of its own as it stands."""
    places, weights = [inputs.start] * (inputs.stop - inputs.start), local.weights[inputs]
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
    """The metric is the mean of the two, WᵀW."""
    roots = np.sqrt(shares)

    def stacked(weights: Array, parts: list[Any]) -> Array:
        return np.concatenate([weight * part for weight, part in zip(weights, parts, strict=True)])

    metric = square_root(stacked(roots, [fit.whitener for fit in fits]))
    errors = [np.sqrt(fit.variances)[:, None] * fit.whitener for fit in fits]
    in_metric = stacked(shares, errors) @ np.linalg.inv(metric)
    variances, rotation = np.linalg.eigh(in_metric.T @ in_metric)
    members = np.vstack([fit.members for fit in fits])
    member_shares = stacked(shares, [fit.shares for fit in fits])
    noises = [fit.noise_variance for fit in fits]
    return Fit(
        weights=member_shares @ members,
        noise_variance=float(np.exp(shares @ np.log(noises))),
        rows=fits[0].rows,
        dof=float(1 / np.sum(shares**2 / [fit.dof for fit in fits])),  # Satterthwaite
        size=1.0,
        root=square_root(stacked(roots, [fit.root for fit in fits])),
        whitener=rotation.T @ metric,
        variances=variances.clip(min=0),
        members=members,
        shares=member_shares,
    )
