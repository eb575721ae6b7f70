"""Fitting a source, and pooling several fits into one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._threads import one_thread
from .jit import Array

MAX_MEMBERS = 16
_COLLINEAR = 1e-11  # Of the largest singular value, once all columns are of one size.
_OUTLYING = 10.0  # A source this many times the usual squared distance away counts half.
_METRIC_SOURCES = 4.0  # With this many more sources, their covariance makes half the metric.


class Fit(NamedTuple):
    """A least-squares fit, or a pool of them."""

    weights: Array  # β̂_S
    noise_variance: float  # σ̂_S²
    rows: float
    dof: float
    size: float  # The root mean square of y.
    root: Array  # A square R with RᵀR = XᵀX/N.
    whitener: Array  # z = whitener · x are the coordinates in which to fine-tune.
    variances: Array  # The sampling variances of the weights on z, which are uncorrelated.
    members: Array  # Rows of weights whose mixture, by `shares`, is β̂_S.
    shares: Array


def square_root(rows: Array) -> Array:
    """A square R with RᵀR = rowsᵀrows."""
    root = np.zeros((rows.shape[1], rows.shape[1]))
    triangle = np.linalg.qr(rows, mode="r")
    root[: len(triangle)] = triangle
    return root


def whiten(root: Array) -> tuple[Array, int]:
    """The map to coordinates where RᵀR is the identity, and how many of them R spans.

    Columns are first brought to one size, so neither the rank nor the coordinates outside R's
    span depend on units.
    """
    sizes = np.linalg.norm(root, axis=0)
    sizes[sizes == 0] = 1.0
    _, singular, directions = np.linalg.svd(root / sizes)
    spanned = singular > _COLLINEAR * singular[0]
    return directions / sizes / np.where(spanned, singular, 1.0)[:, None], int(spanned.sum())


@one_thread()
def least_squares(X: Array, y: Array) -> Fit:
    rows, dimension = X.shape
    joint = square_root(np.column_stack([X, y])) / np.sqrt(rows)
    root, response = joint[:, :-1], joint[:, -1]
    whitener, rank = whiten(root)
    weights = (response @ (root @ whitener[:rank].T)) @ whitener[:rank]
    if rows <= rank:
        raise ValueError(
            f"The source has too few rows: {rows} leave nothing to measure the noise with once "
            f"{dimension} weights are fitted. Give it more rows, or fewer features."
        )
    noise = float(np.sum((y - X @ weights) ** 2) / (rows - rank))
    size = float(np.linalg.norm(response))
    if noise <= (1e-13 * np.linalg.norm(np.abs(root) @ np.abs(weights))) ** 2:
        raise ValueError(
            "The source has no noise: its features give y exactly, and the test divides by the "
            "noise variance. Check that y is not constant, and not itself among the features."
        )
    variances = np.where(np.arange(dimension) < rank, noise / rows, 0.0)
    return Fit(
        weights,
        noise,
        rows,
        rows - rank,
        size,
        root[:-1],
        whitener,
        variances,
        weights[None],
        np.ones(1),
    )


def ridge(X: Array, y: Array, penalties: Array, size: float) -> Fit:
    """A fit with each weight drawn toward 0, for features that are all of about size 1.

    The penalties keep the normal equations well conditioned, and those are several times faster
    than `least_squares`.
    """
    rows = len(y)
    root = np.asarray(np.linalg.cholesky((X.T @ X + np.diag(penalties)) / rows).T, float)
    weights = lapack.dpotrs(root, y @ X / rows)[0]
    dof = rows - int(np.count_nonzero(penalties == 0))
    noise = float(np.sum((y - X @ weights) ** 2) + penalties @ weights**2) / dof
    return from_root(weights, noise, rows, dof, size, root)


def from_root(weights: Array, noise: float, rows: int, dof: int, size: float, root: Array) -> Fit:
    """`root` is triangular, and of full rank."""
    whitener, variances = lapack.dtrtri(root)[0].T, np.full(len(weights), noise / rows)
    return Fit(
        weights, noise, rows, dof, size, root, whitener, variances, weights[None], np.ones(1)
    )


@one_thread()
def pool(fits: Sequence[Fit], quality: Array, power: float = 1.0) -> Fit:
    """The fits' weighted mean, in coordinates that favour the directions in which they differ.

    Each fit is divided by its size, so a large source counts no more than a small one. A `power`
    under 1 evens the metric out.
    """
    if len(fits) == 1:
        return fits[0]
    sizes = np.array([fit.size for fit in fits])
    size = float(np.exp(np.log(sizes).mean()))
    factors = size / sizes
    root = square_root(np.vstack([fit.root for fit in fits])) / np.sqrt(len(fits))
    base, _ = whiten(root)
    to_base = np.linalg.inv(base)
    roots = np.array([fit.root for fit in fits]) @ base.T
    weights = (factors[:, None] * np.array([fit.weights for fit in fits])) @ to_base
    weights = _fill_unknown(weights, roots.mT @ roots, quality)

    shares = quality * _typicality(weights, quality)
    shares /= shares.sum()
    mean = shares @ weights
    metric = _metric(weights - mean, shares, size, power)
    errors = np.array([np.sqrt(fit.variances)[:, None] * fit.whitener for fit in fits]) @ to_base
    errors = (errors * (shares * factors)[:, None, None]).reshape(-1, len(mean))
    variances, whitener = _uncorrelate(errors @ np.linalg.inv(metric), metric @ base)
    members, member_shares = _groups(weights, shares)
    return Fit(
        weights=mean @ base,
        noise_variance=float(shares @ (factors**2 * [fit.noise_variance for fit in fits])),
        rows=sum(fit.rows for fit in fits),
        dof=float(1 / np.sum(shares**2 / [fit.dof for fit in fits])),  # Satterthwaite
        size=size,
        root=root,
        whitener=whitener,
        variances=variances,
        members=members @ base,
        shares=member_shares,
    )


def _fill_unknown(weights: Array, grams: Array, quality: Array) -> Array:
    """Where a source saw next to nothing of a direction, give it the others' weight there."""
    faint = 1e-2 * np.eye(weights.shape[1])
    moments = (grams @ weights[:, :, None])[:, :, 0]
    common = np.linalg.lstsq(np.tensordot(quality, grams, 1), quality @ moments, rcond=1e-10)[0]
    filled = np.linalg.solve(grams + faint, (moments + faint @ common)[:, :, None])
    return np.asarray(filled[:, :, 0], float)


def weighted_median(values: Array, weights: Array) -> Array:
    return np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")


def _typicality(weights: Array, quality: Array) -> Array:
    """Near 1 for most sources, and near 0 for one far from the rest, which would drag the mean."""
    if len(weights) < 3:
        return np.ones(len(weights))
    distances = np.sum((weights - weighted_median(weights, quality)) ** 2, axis=1)
    usual = max(np.median(distances), 1e-6 * distances.max(), 1e-300)
    return np.asarray(1 / (1 + (distances / (_OUTLYING * usual)) ** 2))


def _metric(deviations: Array, shares: Array, size: float, power: float) -> Array:
    """The root of the weights' covariance, of mean eigenvalue 1, shrunk toward the identity."""
    spread, directions = np.linalg.eigh((shares * deviations.T) @ deviations)
    spread = spread.clip(min=0)
    others = 1 / np.sum(shares**2) - 1
    trust = others / (others + _METRIC_SOURCES) if spread.mean() > 1e-20 * size**2 else 0.0
    spread = trust * spread / (spread.mean() or 1.0) + 1 - trust
    spread = spread if power == 1 else spread**power / np.mean(spread**power)
    return np.asarray((directions * np.sqrt(spread)) @ directions.T)


def _groups(weights: Array, shares: Array) -> tuple[Array, Array]:
    """At most MAX_MEMBERS means of similar sources, which bounds the cost of a step."""
    if len(weights) <= MAX_MEMBERS:
        return weights, shares
    group, distances = np.zeros(len(weights), int), np.full(len(weights), np.inf)
    centre = int(np.argmax(shares))
    for label in range(MAX_MEMBERS):  # Each new centre is the source served worst so far.
        to_centre = np.sum((weights - weights[centre]) ** 2, axis=1)
        group[to_centre < distances] = label
        distances = np.minimum(distances, to_centre)
        centre = int(np.argmax(distances * np.sqrt(shares)))
    belongs = (group == np.unique(group)[:, None]) * shares
    return belongs @ weights / belongs.sum(axis=1)[:, None], belongs.sum(axis=1)


def explained_share(fit: Fit, intercept: bool) -> float:
    """Adjusted R². With an intercept, the root's first row holds the features' means."""
    signal = np.sum((fit.root @ fit.weights)[int(intercept) :] ** 2)
    signal -= fit.noise_variance * (1 - fit.dof / fit.rows) * (len(fit.members) == 1)
    return float(max(signal, 0) / (max(signal, 0) + fit.noise_variance))


def select(fit: Fit, columns: Sequence[int]) -> Fit:
    """The fit on other columns: −1 adds one that was always 0, and only such may be left out."""
    if list(columns) == list(range(len(fit.weights))):
        return fit

    def pick(values: Array) -> Array:
        return np.where(np.array(columns) < 0, 0.0, values[..., columns])

    root = square_root(pick(fit.root))
    base = whiten(root)[0] if min(columns) < 0 else square_root(pick(fit.whitener))
    errors = pick(np.sqrt(fit.variances)[:, None] * fit.whitener) @ np.linalg.inv(base)
    variances, whitener = _uncorrelate(errors, base)
    return fit._replace(
        weights=pick(fit.weights),
        root=root,
        whitener=whitener,
        variances=variances,
        members=pick(fit.members),
    )


def _uncorrelate(errors: Array, whitener: Array) -> tuple[Array, Array]:
    """Turn the coordinates so that the covariance errorsᵀerrors is diagonal in them."""
    variances, rotation = np.linalg.eigh(errors.T @ errors)
    return variances.clip(min=0), rotation.T @ whitener


def same(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return all(np.array_equal(a, b) for a, b in zip(first, second, strict=True))
