"""Both forecasts for one row, and the test between them: Proposition 1 and Theorem 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import fisher
from .jit import Array, kernel, record_type
from .lanes import WIDTH, Lanes, if_below, load, spread, store, total
from .state import FIRST_TRAVEL, RHOS, Prior, State, Work
from .vectors import combine, dot, multiply

# Why a model was chosen. Only NO_GAIN chooses the target model.
NO_GAIN, GAIN, TOO_FEW_ROWS, UNSEEN_DIRECTION, HIGH_LEVERAGE, ZERO_ROW = range(6)

# Its square is still a normal number. Subnormal ones would make a step a hundred times slower.
_UNDERFLOW = 1e-150

DECISION = record_type(
    prediction=np.float64,
    target=np.float64,
    fine_tuned=np.float64,
    reason=np.int64,
    psi=np.float64,
    p_value=np.float64,
    k=np.float64,
    alpha=np.float64,
    rho=np.float64,
)


class Position(NamedTuple):
    """How a row stands to the rows learned so far."""

    target: float  # xᵀβ̂_T
    leverage: float  # xᵀΣ_T⁺x
    in_range: bool


class Candidate(NamedTuple):
    """What one k gives for a row."""

    fine_tuned: float  # xᵀβ̂_k
    saved_variance: float  # xᵀ(Σ_T⁻¹ − α²Ω_kΣ_TΩ_k)x
    exposure: float  # ‖A^k x‖²
    source_variance: float  # σ̂_S² xᵀA^kΣ_S⁻¹A^k x


class Outcome(NamedTuple):
    prediction: float
    target: float
    fine_tuned: float
    reason: int
    psi: float
    k: float
    rho: float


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
    kept = if_below(kept * kept, _UNDERFLOW**2, 0.0, kept)
    return if_below(moved, 0.5, 1.0 - moved, kept), if_below(moved, 0.5, moved, 1.0 - kept)


@kernel
def descend(work: Work, eigenvalues: Array, alpha: float, k: float) -> None:
    """A^k = (I − αΛ)^k, the paper's equation (2), by one squaring for each binary digit of k."""
    fraction, digits = math.frexp(k)
    for i in range(0, len(eigenvalues), WIDTH):
        rate = alpha * load(eigenvalues, i)
        rate = if_below(rate, 2.0, rate, 2.0)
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
def evaluate(prior: Prior, state: State, work: Work) -> Candidate:
    """The located row's forecast and test terms, for the A^k in `work`."""
    forecast = saved_variance = exposure = spread(0.0)
    for i in range(0, len(work.kept), WIDTH):
        x = load(work.coordinates, i)
        forecast += x * _fine_tuned(state, work, i)
        # A^k x. The test is made within Σ_T's range: what x has outside it is rounding.
        exposed = if_below(0.0 - load(state.eigenvalues, i), 0.0, load(work.kept, i) * x, 0.0)
        store(work.spare, i, exposed)
        exposure += exposed * exposed
        # Σ⁻¹ − α²ΩΣΩ = Σ⁻¹(I − (I − A^k)²), factored so that nothing cancels.
        saved_variance += load(work.inverse, i) * exposed * (1.0 + load(work.moved, i))
    source_variance = prior.variances[0] * exposure
    if not prior.settings.isotropic and total(exposure) > 0:
        combine(work.vector, work.spare, state.basis)
        source_variance = spread(0.0)
        for i in range(0, len(work.vector), WIDTH):
            source_variance += (
                load(prior.variances, i) * load(work.vector, i) * load(work.vector, i)
            )
    scaled = state.totals.scale**2 * total(source_variance)
    return Candidate(total(forecast), total(saved_variance), total(exposure), scaled)


@kernel
def noise_variance(totals: Any) -> float:
    """σ̂_T²"""
    return totals.residual_sum / totals.dof if totals.dof > 0 else math.nan


@kernel
def statistic(totals: Any, candidate: Candidate, rho: float) -> float:
    """ψ_k(x) of Theorem 1."""
    if candidate.exposure == 0:  # A^k has underflowed. This is the limit as k grows.
        return math.inf
    gain = noise_variance(totals) * (candidate.saved_variance - rho**2 * candidate.exposure)
    return gain / candidate.source_variance if gain != 0 else 0.0


@kernel
def p_value(settings: Any, totals: Any, psi: float) -> float:
    if math.isnan(psi):
        return math.nan
    if psi <= 0 or psi > 1e290:
        return 1.0 if psi <= 0 else 0.0
    return float(fisher.upper_tail(totals.dof, settings.source_dof, psi, 0))


@kernel
def bracket_critical_value(settings: Any, totals: Any) -> None:
    """Bound the F quantile for the coming rows, so that few of them need a p-value."""
    if totals.dof <= 0 or totals.dof_low <= totals.dof <= totals.dof_high:
        return
    totals.dof_low, totals.dof_high = totals.dof / 1.05, totals.dof * 1.5
    level = 1 - settings.significance
    first = fisher.quantile(totals.dof_low, settings.source_dof, level, 0)
    last = fisher.quantile(totals.dof_high, settings.source_dof, level, 0)
    # The quantile is not always monotonic in dof. The margin covers a turn between the ends.
    totals.critical_low, totals.critical_high = 0.98 * min(first, last), 1.02 * max(first, last)


@kernel
def obstacle(totals: Any, position: Position) -> int:
    """Why the test is undefined for this row, or GAIN if it is defined."""
    if totals.dof <= 0:
        return TOO_FEW_ROWS
    if not position.in_range:
        return UNSEEN_DIRECTION
    return ZERO_ROW if position.leverage == 0 else GAIN


@kernel
def verdict(settings: Any, totals: Any, position: Position, psi: float) -> int:
    """The choice for a row where the test is defined."""
    if psi > totals.critical_high or (
        not psi < totals.critical_low and p_value(settings, totals, psi) < settings.significance
    ):
        return GAIN
    # With few rows the test has no power, and would fall back on least squares at its wildest.
    return HIGH_LEVERAGE if position.leverage > settings.max_leverage else NO_GAIN


@kernel
def rho_at(settings: Any, index: int) -> float:
    return float(settings.rho) if settings.rho >= 0 else RHOS[index]


@kernel
def decide(prior: Prior, state: State, work: Work, x: Array) -> Outcome:
    settings, totals = prior.settings, state.totals
    project(prior, state, work, x)
    position = locate(settings, state, work)
    k, rho = descend_to_best(settings, state, work), rho_at(settings, totals.best_rho)
    candidate = evaluate(prior, state, work)
    reason, psi = obstacle(totals, position), math.nan
    if reason == GAIN:
        psi = statistic(totals, candidate, rho)
        reason = verdict(settings, totals, position, psi)
    prediction = position.target if reason == NO_GAIN else candidate.fine_tuned
    return Outcome(prediction, position.target, candidate.fine_tuned, reason, psi, k, rho)


@kernel
def describe(decision: Any, settings: Any, totals: Any, outcome: Outcome) -> None:
    """Fill in a DECISION. Only here is the p-value always computed."""
    decision.prediction, decision.reason = outcome.prediction, outcome.reason
    decision.target, decision.fine_tuned = outcome.target, outcome.fine_tuned
    decision.psi, decision.p_value = outcome.psi, p_value(settings, totals, outcome.psi)
    decision.k, decision.alpha, decision.rho = outcome.k, totals.alpha, outcome.rho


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
    combine(work.vector, work.spare, state.basis)
    combine(out, work.vector, prior.transform)
