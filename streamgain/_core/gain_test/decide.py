"""The switch: which model forecasts a row, and why."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..fine_tune import (
    Position,
    descend_to_best,
    fine_tuned_forecast,
    fine_tuned_weights,
    given_weights,
    locate,
    noise_variance,
    project,
)
from ..jit import Array, kernel, record_type
from ..state import HANDICAP, Prior, State, Work
from . import bounded_gap, estimated_gap
from .estimated_gap import Evidence

# Why a model was chosen. The first three choose the target model.
NO_GAIN, LOSS, UNDECIDED_TARGET = range(3)
GAIN, UNDECIDED, TOO_FEW_ROWS, UNSEEN_DIRECTION, ZERO_ROW, HIGH_LEVERAGE = range(3, 9)

# A loss that past errors do not confirm must reach this share of `significance`. Tuned: acting on
# every loss at 5% cost about 1% in RMSE on real load, whose errors have heavy tails.
UNCONFIRMED_LOSS = 0.2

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
    p_loss=np.float64,
)


class Outcome(NamedTuple):
    prediction: float
    target: float
    fine_tuned: float
    reason: int
    psi: float
    p_value: float
    k: float
    rho: float
    p_loss: float


@kernel
def takes_target(reason: Any) -> Any:
    return reason < GAIN


@kernel
def obstacle(totals: Any, position: Position) -> int:
    """Why the test is undefined for this row, or GAIN if it is defined."""
    if totals.dof <= 0:
        return TOO_FEW_ROWS
    if not position.in_range:
        return UNSEEN_DIRECTION
    return ZERO_ROW if position.leverage == 0 else GAIN


@kernel
def bounded_verdict(settings: Any, totals: Any, position: Position, psi: float) -> int:
    if bounded_gap.finds_gain(settings, totals, psi):
        return GAIN
    # With few rows the test has no power, and would fall back on least squares at its wildest.
    return HIGH_LEVERAGE if position.leverage > settings.max_leverage else NO_GAIN


@kernel
def _estimated_verdict(settings: Any, state: State, position: Position, evidence: Evidence) -> int:
    if evidence.p_gain < settings.significance:
        return GAIN
    totals = state.totals
    usual_loss = state.losses[totals.best_k] / max(totals.loss_count, 1.0)
    target_leads = totals.advantage < -HANDICAP * usual_loss
    steady = position.leverage <= settings.max_leverage
    if evidence.p_loss < settings.significance * (1.0 if target_leads else UNCONFIRMED_LOSS):
        return LOSS if steady else HIGH_LEVERAGE
    return UNDECIDED_TARGET if target_leads and steady else UNDECIDED


@kernel
def decide(prior: Prior, state: State, work: Work, x: Array, explain: bool) -> Outcome:
    """Figures that the choice does not need are NaN, unless `explain`."""
    settings, totals = prior.settings, state.totals
    project(prior, state, work, x)
    position = locate(settings, state, work)
    k = descend_to_best(settings, state, work)
    fine_tuned, reason = fine_tuned_forecast(state, work), obstacle(totals, position)
    psi, p_value, p_loss, rho = math.nan, math.nan, math.nan, max(settings.rho, 0.0)
    if reason == GAIN and settings.rho >= 0:
        psi = bounded_gap.statistic(totals, bounded_gap.terms_of(prior, state, work), rho)
        reason = bounded_verdict(settings, totals, position, psi)
        if explain:
            p_value = bounded_gap.p_value(settings, totals, psi)
    elif reason == GAIN:
        evidence = estimated_gap.evidence_of(prior, state, work, position)
        reason, p_value = _estimated_verdict(settings, state, position, evidence), evidence.p_gain
        p_loss = evidence.p_loss
        if explain:  # ψ_k at the least ρ that allows the gap seen at x.
            terms = bounded_gap.terms_of(prior, state, work)
            unit = math.sqrt(noise_variance(totals)) * math.sqrt(terms.exposure)
            rho = min(abs(evidence.gap) / unit, 1e100) if unit > 0 else 0.0
            psi = bounded_gap.statistic(totals, terms, rho)
    prediction = position.target if takes_target(reason) else fine_tuned
    return Outcome(prediction, position.target, fine_tuned, reason, psi, p_value, k, rho, p_loss)


@kernel
def chosen_weights(prior: Prior, state: State, work: Work, reason: int, out: Array) -> None:
    """Those of the model that was just chosen, on the features as they were given."""
    if takes_target(reason):
        given_weights(prior, state, work, state.target, out)
    else:
        fine_tuned_weights(prior, state, work, out)


@kernel
def describe(decision: Any, totals: Any, outcome: Outcome) -> None:
    """Fill in a DECISION."""
    decision.prediction, decision.reason = outcome.prediction, outcome.reason
    decision.target, decision.fine_tuned = outcome.target, outcome.fine_tuned
    decision.psi, decision.p_value, decision.p_loss = outcome.psi, outcome.p_value, outcome.p_loss
    decision.k, decision.alpha, decision.rho = outcome.k, totals.alpha, outcome.rho
