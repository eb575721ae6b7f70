"""Learning one row: the rank-one updates, and all that is refreshed from them."""

import math
from typing import Any

from .eigen import rank_one_update
from .fine_tune import (
    Position,
    candidate_k,
    descend,
    fine_tuned_forecast,
    locate,
    project,
    quadruple_k,
)
from .gain_test import bounded_gap
from .gain_test.decide import GAIN, NO_GAIN, bounded_verdict, obstacle
from .jit import EPS, Array, kernel
from .state import HANDICAP, K_COUNT, SCALE_EVIDENCE, USUAL_K, Prior, State, Work
from .vectors import add_multiple, combine, dot, multiply, set_multiple

LOSS_MEMORY = 0.995
# A member's likelihood is raised to this power, and counts at most this many rows. Untempered, it
# would soon stake everything on one source, which is worse than a mean of several.
MEMBER_TEMPER, MEMBER_ROWS = 0.25, 50.0


@kernel
def learn(prior: Prior, state: State, work: Work, x: Array, y: float, forgetting: float) -> None:
    settings, totals = prior.settings, state.totals
    project(prior, state, work, x)
    # Before the first row nothing is known of the target's unit, so its errors say nothing.
    if totals.rows > 0 and (settings.k < 0 or settings.rho < 0):
        memory = min(LOSS_MEMORY, forgetting)
        _score_candidates(prior, state, work, locate(settings, state, work), y, memory)
        if settings.k < 0:
            _choose_k(state)
    if forgetting < 1:
        _forget(state, forgetting)
    _drop_faded_directions(settings, state, work.coordinates)

    position = locate(settings, state, work)
    if position.in_range:
        # The recursive residual: yᵀy − β̂ᵀXᵀy would cancel, and can go negative.
        totals.residual_sum += (y - position.target) ** 2 / (1 + position.leverage)
        totals.dof += 1
        kappa = totals.count_squares / totals.count if totals.count > 0 else 1.0
        totals.residual_weight += (1 + kappa * position.leverage) / (1 + position.leverage)
    else:
        totals.rank += 1
    totals.rows += 1
    totals.count += 1
    totals.count_squares += 1
    totals.square_sum += y * y
    _accumulate(prior, state, work.z, y)
    rank_one_update(state.eigenvalues, state.basis, work.coordinates, y, work.eigen)
    refresh(prior, state, work)
    if settings.rho >= 0:
        bounded_gap.bracket_critical_value(settings, totals)


@kernel
def _accumulate(prior: Prior, state: State, z: Array, y: float) -> None:
    """Σ_T += xxᵀ and X_TᵀY_T += xy, and the same for each member's forecast."""
    for i in range(len(z)):
        start = i * (i + 1) // 2
        add_multiple(state.gram[start : start + i + 1], z[i], z)
    add_multiple(state.moment, y, z)
    for m in range(len(prior.members)):
        forecast = dot(z, prior.members[m])
        state.member_moments[m] += forecast * y
        state.member_squares[m] += forecast * forecast


@kernel
def _forget(state: State, factor: float) -> None:
    totals = state.totals
    totals.count *= factor
    totals.count_squares *= factor**2
    totals.dof *= factor
    totals.residual_weight *= factor
    totals.residual_sum *= factor
    totals.square_sum *= factor
    for sums in (
        state.gram,
        state.moment,
        state.eigenvalues,
        state.member_moments,
        state.member_squares,
    ):
        set_multiple(sums, factor, sums)
    for i in range(len(state.basis)):
        state.basis[i, -1] *= factor


@kernel
def _drop_faded_directions(settings: Any, state: State, x: Array) -> None:
    """Count a direction as unseen again once rounding would decide its weight.

    Under forgetting, an eigenvalue that no row feeds decays without end. Dividing by it would
    blow the weights up.
    """
    totals, scale = state.totals, state.eigenvalues[-1] + dot(x, x)
    while totals.rank > 0:
        i = len(x) - totals.rank
        starved = totals.count < totals.rows and x[i] ** 2 <= (10 * settings.tolerance) ** 2 * scale
        if state.eigenvalues[i] > (1e-14 if starved else EPS**2) * scale + 1e-280:
            return
        state.eigenvalues[i] = state.basis[i, -1] = state.target[i] = 0.0
        totals.rank -= 1


@kernel
def refresh(prior: Prior, state: State, work: Work) -> None:
    """Derive β̂_T, α and the scaled β̂_S from the sums and the basis."""
    settings, totals, values = prior.settings, state.totals, state.eigenvalues
    for i in range(len(values)):
        if i < len(values) - totals.rank:
            values[i] = state.basis[i, -1] = state.target[i] = 0.0
        else:
            state.target[i] = state.basis[i, -1] / values[i]
    totals.alpha = settings.step * 2 / (values[-1] + values[0]) if totals.rank > 0 else 0.0
    _weigh_members(prior, state, work.shares)
    combine(work.vector, work.shares, prior.members)
    multiply(state.source, state.basis, work.vector)
    totals.scale = _source_scale(settings, state) if settings.rescale else 1.0
    set_multiple(state.source, totals.scale, state.source)


@kernel
def _source_scale(settings: Any, state: State) -> float:
    """β̂_SᵀX_TᵀY_T / β̂_SᵀΣ_Tβ̂_S, the least-squares factor on the source's forecasts.

    While those forecasts have all been near 0, as with centred targets, the factor is mostly
    noise. The missing evidence is then made up from the ratio of the two y's sizes.
    """
    totals = state.totals
    if totals.rows == 0:
        return 1.0
    moment = squares = 0.0
    for i in range(len(state.source)):
        moment += state.source[i] * state.basis[i, -1]
        squares += state.source[i] ** 2 * state.eigenvalues[i]
    missing = max(0.0, SCALE_EVIDENCE * settings.source_noise - squares)
    sizes = math.sqrt(totals.square_sum / totals.count) / settings.source_size
    return float((moment + missing * sizes) / (squares + missing))


@kernel
def _weigh_members(prior: Prior, state: State, shares: Array) -> None:
    """Share β̂_S among a pool's members by a tempered likelihood of the target's rows."""
    settings, totals = prior.settings, state.totals
    if len(shares) == 1:
        shares[0] = 1.0
        return
    least = math.inf
    for m in range(len(shares)):
        moment, squares = state.member_moments[m], state.member_squares[m]
        scale = max(moment, 0.0) / (squares + 1e-300) if settings.rescale else 1.0
        errors = totals.square_sum - scale * (2 * moment - scale * squares)
        shares[m] = max(errors, 1e-10 * totals.square_sum, 1e-300)
        least = min(least, shares[m])
    evidence = max(totals.count - 1, 0.0)
    power = MEMBER_TEMPER * evidence / (1 + evidence / MEMBER_ROWS)
    total = 0.0
    for m in range(len(shares)):
        shares[m] = prior.member_shares[m] * (least / shares[m]) ** power
        total += shares[m]
    for m in range(len(shares)):
        shares[m] /= total


@kernel
def _score_candidates(
    prior: Prior, state: State, work: Work, position: Position, y: float, memory: float
) -> None:
    """Charge each k with its error on this row: with ρ given, that of its switched forecast."""
    settings, totals = prior.settings, state.totals
    testable = obstacle(totals, position) == GAIN
    k = 0.0
    for i in range(K_COUNT if settings.k < 0 else 1):
        if k > 0:
            quadruple_k(work)
        else:
            k = candidate_k(settings, totals, i)
            descend(work, state.eigenvalues, totals.alpha, k)
        forecast = fine_tuned_forecast(state, work)
        if testable and settings.rho >= 0:
            terms = bounded_gap.terms_of(prior, state, work)
            psi = bounded_gap.statistic(totals, terms, settings.rho)
            if bounded_verdict(settings, totals, position, psi) == NO_GAIN:
                forecast = position.target
        state.losses[i] = memory * state.losses[i] + (y - forecast) ** 2
        # Only where the target model could have been chosen: its first rows are wild.
        if i == totals.best_k and testable and position.leverage <= settings.max_leverage:
            excess = (y - position.target) ** 2 - (y - forecast) ** 2
            totals.advantage = memory * totals.advantage + excess
    totals.loss_count = memory * totals.loss_count + 1


@kernel
def _choose_k(state: State) -> None:
    """Take the least past error, after a handicap that keeps a few lucky rows from deciding."""
    totals, best = state.totals, math.inf
    for i in range(K_COUNT):
        score = state.losses[i] * (1 + HANDICAP * abs(i - USUAL_K) / totals.loss_count)
        if score < best:
            best, totals.best_k = score, i
