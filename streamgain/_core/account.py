"""What borrowing has saved a regressor, over a control that has no source's weights.

The control learns the same rows in the same coordinates. It shrinks least squares toward the mean
of y, or toward 0 if there is no intercept, and chooses how far by its own past errors. So it lacks
only what the source has said of the features.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from .evidence import Evidence, add_row
from .gain_test.decide import decide
from .jit import Array, kernel
from .lanes import known, spans, total
from .layout import size_of, take_view
from .learn import LOSS_MEMORY
from .state import FIRST_TRAVEL, HANDICAP, K_COUNT, USUAL_K, Prior, State, Vector, Work, prior_view
from .vectors import dot, multiply


class Account(NamedTuple):
    evidence: Evidence
    losses: Annotated[Array, K_COUNT]  # The control's past squared errors, for each shrinking.
    constant: Vector  # The weights that forecast 1 for every row, in working coordinates.


def new_account(prior_buffer: Array, intercept: bool, earlier: Array | None = None) -> Array:
    """It goes on from an `earlier` one, which may have fewer features."""
    prior = prior_view(prior_buffer)
    buffer = np.zeros(size_of(Account, prior.settings))
    if earlier is not None:
        buffer[: len(earlier)] = earlier
    if intercept:
        first = np.eye(len(prior.transform))[0]
        view(prior_buffer, buffer).constant[:] = np.linalg.solve(prior.transform.T, first)
    return buffer


def view(prior_buffer: Array, buffer: Array) -> Account:
    return take_view(Account, buffer, prior_view(prior_buffer).settings)[0]


@kernel
def charge(account: Account, prior: Prior, state: State, work: Work, x: Array, y: float) -> None:
    """Charge both models with their errors on a row, before it is learned."""
    totals, values, constant, moves = state.totals, state.eigenvalues, work.vector, work.spare
    if totals.rows == 0:  # Nothing is known of the target's unit.
        return
    ours = decide(prior, state, work, x, False).prediction
    multiply(constant, state.basis, account.constant)
    moment = squares = 0.0
    for i in range(len(values)):
        moment += constant[i] * state.basis[i, -1]
        squares += constant[i] ** 2 * values[i]
    mean = moment / squares if squares > 0 else 0.0
    for some in spans(0, len(values)):
        moves[some] = (
            work.coordinates[some] * values[some] * (state.target[some] - mean * constant[some])
        )
    plain, best, control = mean * dot(work.coordinates, constant), math.inf, 0.0
    memory = min(LOSS_MEMORY, prior.settings.forgetting)
    for i in range(K_COUNT):  # Gradient descent that has travelled so far acts as this ridge.
        ridge, moved = 1 / (FIRST_TRAVEL * 4**i), 0.0
        for some in spans(0, len(values)):
            moved += known(moves[some] / (values[some] + ridge))
        forecast, apart = plain + total(moved), abs(i - USUAL_K)
        score = account.losses[i] * (1 + HANDICAP * apart / (1 + account.evidence.days))
        if score < best or (score == best and i <= USUAL_K):
            best, control = score, forecast
        account.losses[i] = memory * account.losses[i] + (y - forecast) ** 2
    add_row(account.evidence, y - ours, y - control)
