"""Both forecasts for one row, and the test between them: Proposition 1 and Theorem 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import fisher
from .jit import Array, add_multiple, combine, dot, fill, kernel, multiply, record_type, simd_kernel
from .state import FIRST_TRAVEL, RHOS, Prior, State, Work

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
def descend(work: Work, eigenvalues: Array, alpha: float, k: float) -> None:
    """A^k = (I − αΛ)^k, the paper's equation (2), at the same cost for any k."""
    for i in range(len(eigenvalues)):
        rate = alpha * eigenvalues[i]
        if rate < 0.5:
            exponent = k * math.log1p(-rate)
            moved = -math.expm1(exponent) if exponent > -40 else 1.0
            kept = 1 - moved if moved < 0.5 else math.exp(max(exponent, -400.0))
        else:
            kept = max(1 - rate, -1.0) ** k
            moved = 1 - kept
        work.kept[i], work.moved[i] = (kept if abs(kept) > _UNDERFLOW else 0.0), moved


@kernel
def quadruple_k(work: Work) -> None:
    """Go from A^k to A^4k, by squaring twice."""
    for _ in range(2):
        for i in range(len(work.kept)):
            square = work.kept[i] ** 2
            work.moved[i] *= 1 + work.kept[i]
            work.kept[i] = square if square > _UNDERFLOW else 0.0


@kernel
def descend_to_best(settings: Any, state: State, work: Work) -> float:
    """Put A^k in `work` for the k in use, and return that k."""
    k = candidate_k(settings, state.totals, state.totals.best_k)
    descend(work, state.eigenvalues, state.totals.alpha, k)
    return float(k)


@kernel
def fine_tuned_weight(state: State, work: Work, i: int) -> float:
    """Coordinate i of β̂_k: the paper's equation (3)."""
    return float(work.kept[i] * state.source[i] + work.moved[i] * state.target[i])


@simd_kernel
def evaluate(prior: Prior, state: State, work: Work) -> Candidate:
    """The located row's forecast and test terms, for the A^k in `work`."""
    x, kept = work.coordinates, work.kept
    forecast = saved_variance = exposure = source_variance = 0.0
    for i in range(len(x)):
        forecast += x[i] * fine_tuned_weight(state, work, i)
        # Σ⁻¹ − α²ΩΣΩ = Σ⁻¹(I − (I − A^k)²), factored so that nothing cancels.
        saved_variance += x[i] * work.inverse[i] * kept[i] * (1 + work.moved[i])
    # The test is made within Σ_T's range: what x has outside it is rounding.
    unseen = len(x) - state.totals.rank
    for i in range(len(x)):
        exposure += (kept[i] * x[i]) ** 2 if i >= unseen else 0.0
    if prior.settings.isotropic:
        source_variance = prior.variances[0] * exposure
    else:
        fill(work.vector, 0.0)
        for i in range(unseen, len(x)):
            if kept[i] != 0:
                add_multiple(work.vector, kept[i] * x[i], state.basis[i])
        for i in range(len(x)):
            source_variance += prior.variances[i] * work.vector[i] ** 2
    return Candidate(forecast, saved_variance, exposure, state.totals.scale**2 * source_variance)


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
    total = 0.0
    for i in range(len(work.moved)):
        value = state.eigenvalues[i]
        variance = work.moved[i] / value if value > 0 else state.totals.alpha * k
        total += work.coordinates[i] ** 2 * variance
    return total


@kernel
def fine_tuned_weights(prior: Prior, state: State, work: Work, out: Array) -> None:
    """β̂_k on the features as they were given, for the A^k in `work`."""
    fill(work.vector, 0.0)
    for i in range(len(out)):
        add_multiple(work.vector, fine_tuned_weight(state, work, i), state.basis[i])
    combine(out, work.vector, prior.transform)
