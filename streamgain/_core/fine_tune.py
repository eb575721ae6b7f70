"""The target model's and the fine-tuned model's forecasts for one row: Proposition 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit import Array, kernel
from .lanes import WIDTH, Lanes, load, spread, store, total, where
from .state import FIRST_TRAVEL, Prior, State, Work
from .vectors import combine, dot, multiply

# Its square is still a normal number. Subnormal ones would make a step a hundred times slower.
_UNDERFLOW = 1e-150


class Position(NamedTuple):
    """How a row stands to the rows learned so far."""

    target: float  # xᵀβ̂_T
    leverage: float  # xᵀΣ_T⁺x
    in_range: bool


@kernel
def project(prior: Prior, state: State, work: Work, x: Array) -> None:
    multiply(work.z, prior.transform, x)
    multiply(work.coordinates, state.basis, work.z)


@kernel
def locate(settings: Any, state: State, work: Work) -> Position:
    """Place the projected row, and leave Σ_T⁺x in `work.inverse`."""
    x, values = work.coordinates, state.eigenvalues
    unseen = len(x) - state.totals.rank
    for i in range(len(x)):
        work.inverse[i] = x[i] / values[i] if i >= unseen else 0.0
    leverage = dot(work.inverse, x)
    # The eigenvalue that learning this row would add, against what rounding alone can add.
    added = dot(x[:unseen], x) / (1 + leverage)
    in_range = added <= settings.tolerance**2 * (values[-1] + dot(x, x))
    return Position(dot(x, state.target), leverage, in_range)


@kernel
def candidate_k(settings: Any, totals: Any, index: int) -> float:
    """The given k, or a candidate. From the first that is not 0, each is 4 times the last."""
    if settings.k >= 0:
        return float(settings.k)
    first = FIRST_TRAVEL / totals.alpha if totals.alpha > 0 else 0.0
    if first >= 1:
        first = np.rint(first)
    elif first > 0:
        first = math.ldexp(1.0, math.frexp(first * math.sqrt(0.5))[1])  # The nearest power of 2.
    return float(np.floor(first * 4**index))


@kernel
def _composed(
    kept: Lanes, moved: Lanes, more_kept: Lanes, more_moved: Lanes
) -> tuple[Lanes, Lanes]:
    """A^(j+k) and I − A^(j+k), from those of j and k. The smaller of the two carries the digits."""
    kept, moved = kept * more_kept, moved + kept * more_moved
    kept = where(kept * kept < _UNDERFLOW**2, 0.0, kept)
    return where(moved < 0.5, 1.0 - moved, kept), where(moved < 0.5, moved, 1.0 - kept)


@kernel
def descend(work: Work, eigenvalues: Array, alpha: float, k: float) -> None:
    """A^k = (I − αΛ)^k, the paper's equation (2), by one squaring for each binary digit of k."""
    fraction, digits = math.frexp(k)
    for i in range(0, len(eigenvalues), WIDTH):
        rate = alpha * load(eigenvalues, i)
        rate = where(rate < 2.0, rate, 2.0)
        kept, moved, rest = spread(1.0), spread(0.0), fraction
        for _ in range(digits):
            kept, moved = _composed(kept, moved, kept, moved)
            rest *= 2
            if rest >= 1:
                kept, moved = _composed(kept, moved, 1.0 - rate, rate)
                rest -= 1
        store(work.kept, i, kept)
        store(work.moved, i, moved)


@kernel
def quadruple_k(work: Work) -> None:
    for i in range(0, len(work.kept), WIDTH):
        kept, moved = load(work.kept, i), load(work.moved, i)
        for _ in range(2):
            kept, moved = _composed(kept, moved, kept, moved)
        store(work.kept, i, kept)
        store(work.moved, i, moved)


@kernel
def descend_to_best(settings: Any, state: State, work: Work) -> float:
    """Put A^k in `work` for the k in use, and return that k."""
    k = candidate_k(settings, state.totals, state.totals.best_k)
    descend(work, state.eigenvalues, state.totals.alpha, k)
    return float(k)


@kernel
def _fine_tuned(state: State, work: Work, i: int) -> Lanes:
    """β̂_k in the eigenbasis: the paper's equation (3)."""
    return load(work.kept, i) * load(state.source, i) + load(work.moved, i) * load(state.target, i)


@kernel
def fine_tuned_forecast(state: State, work: Work) -> float:
    """xᵀβ̂_k for the projected row, and the A^k in `work`."""
    forecast = spread(0.0)
    for i in range(0, len(work.kept), WIDTH):
        forecast += load(work.coordinates, i) * _fine_tuned(state, work, i)
    return total(forecast)


@kernel
def expose(state: State, work: Work) -> None:
    """Leave A^k x in `work.spare`. Tests are made within Σ_T's range: the rest of x is rounding."""
    for i in range(0, len(work.kept), WIDTH):
        exposed = load(work.kept, i) * load(work.coordinates, i)
        store(work.spare, i, where(load(state.eigenvalues, i) > 0.0, exposed, 0.0))


@kernel
def source_variance(prior: Prior, state: State, work: Work) -> float:
    """σ̂_S² wᵀΣ_S⁻¹w after rescaling, for the w in `work.spare`."""
    if prior.settings.isotropic:
        return float(state.totals.scale**2 * prior.variances[0] * dot(work.spare, work.spare))
    combine(work.vector, work.spare, state.basis)
    variance = spread(0.0)
    for i in range(0, len(work.vector), WIDTH):
        variance += load(prior.variances, i) * load(work.vector, i) * load(work.vector, i)
    return float(state.totals.scale**2 * total(variance))


@kernel
def noise_variance(totals: Any) -> float:
    """σ̂_T²"""
    return totals.residual_sum / totals.dof if totals.dof > 0 else math.nan


@kernel
def uncertainty(state: State, work: Work, k: float) -> float:
    """The variance that the weights add to the row just decided, over σ_T².

    Stopping gradient descent at k acts like a prior of variance αk around the source.
    """
    added = 0.0
    for i in range(len(work.moved)):
        value = state.eigenvalues[i]
        variance = work.moved[i] / value if value > 0 else state.totals.alpha * k
        added += work.coordinates[i] ** 2 * variance
    return added


@kernel
def fine_tuned_weights(prior: Prior, state: State, work: Work, out: Array) -> None:
    """β̂_k on the features as they were given, for the A^k in `work`."""
    for i in range(0, len(out), WIDTH):
        store(work.spare, i, _fine_tuned(state, work, i))
    given_weights(prior, state, work, work.spare, out)


@kernel
def given_weights(prior: Prior, state: State, work: Work, weights: Array, out: Array) -> None:
    """From weights in the eigenbasis to those on the features as they were given."""
    combine(work.vector, weights, state.basis)
    combine(out, work.vector, prior.transform)
