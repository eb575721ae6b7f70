"""The core as Python sees it: making a model's two buffers, and stepping them.

Rows come as the bytes of float64s, which `struct` makes faster than numpy makes an array.
"""

import math

import numpy as np

from .account import Account, charge
from .fine_tune import descend_to_best, fine_tuned_weights
from .fit import Fit
from .gain_test.decide import DECISION, decide, describe
from .jit import EPS, Array, change_over_if_ready, entry_point, kernel, wait_for_compiler
from .layout import take_view
from .learn import learn
from .state import (
    USUAL_K,
    Prior,
    State,
    empty_prior,
    prior_view,
    state_size,
    state_view,
    views,
    work_size,
)
from .upkeep import AUDIT_ROWS, audit

MAX_LEVERAGE = 0.5
LARGEST = 1e100  # Beyond this a sum of squares could overflow.


def new_prior(
    fit: Fit,
    *,
    k: int | None = None,
    rho: float | None = None,
    step: float = 0.1,
    significance: float = 0.05,
    forgetting: float | None = 1.0,
    whiten: bool = True,
    rescale: bool = True,
) -> Array:
    transform, variances, tolerance = fit.whitener, fit.variances, 1e-13
    if whiten:  # Whitening magnifies the rounding in x.
        magnified = np.linalg.norm(transform * np.linalg.norm(fit.root, axis=0))
        tolerance = max(1e-10, 1e3 * EPS * float(magnified))
    else:  # A rotation changes nothing in the method, and makes Σ_S diagonal.
        _, deviations, transform = np.linalg.svd(np.sqrt(variances)[:, None] * transform)
        variances = deviations**2
    buffer = empty_prior(len(transform), len(fit.members))
    prior = prior_view(buffer)
    prior.transform[:], prior.variances[:] = transform, variances
    prior.members[:] = np.linalg.solve(transform.T, fit.members.T).T
    prior.member_shares[:] = fit.shares
    settings = prior.settings
    settings.k, settings.rho = -1 if k is None else k, -1 if rho is None else rho
    settings.step, settings.significance = step, significance
    settings.forgetting = -1 if forgetting is None else forgetting
    settings.rescale, settings.tolerance = rescale, tolerance
    paper_exact = not whiten and not rescale and k is not None and rho is not None
    settings.max_leverage = math.inf if paper_exact else MAX_LEVERAGE
    settings.source_noise, settings.source_dof = fit.noise_variance, fit.dof
    settings.source_size, settings.isotropic = fit.size, np.ptp(variances) == 0
    return buffer


def new_state(prior_buffer: Array) -> Array:
    prior = prior_view(prior_buffer)
    buffer = np.zeros(state_size(prior.settings))
    start(prior, state_view(buffer, prior.settings))
    return buffer


@kernel
def start(prior: Prior, state: State) -> None:
    """Make a state of zeros that of a model which has learned nothing."""
    for i in range(len(state.source)):
        state.basis[i, i] = 1.0
        for m in range(len(prior.members)):
            state.source[i] += prior.member_shares[m] * prior.members[m, i]
    state.totals.scale = 1.0
    state.totals.best_k = USUAL_K if prior.settings.k < 0 else 0


def weights(prior_buffer: Array, state_buffer: Array) -> tuple[Array, Array]:
    """β̂_T and β̂_k, on the features as they were given."""
    prior, state, work = views(prior_buffer, state_buffer, np.empty(work_size(prior_buffer)))
    descend_to_best(prior.settings, state, work)
    fine_tuned = np.empty(len(work.z))
    fine_tuned_weights(prior, state, work, fine_tuned)
    return state.target @ state.basis[:, :-1] @ prior.transform, fine_tuned


def learn_rows(prior: Array, state: Array, account: Array, rows: bytes) -> bool:
    """Learn rows laid end to end, each x then y. If one is unusable: False, and none is."""
    done = 0
    while (done := _learn_entry(prior, state, account, rows, done)) > 0:
        audit(prior, state)
    return done == 0


def keep_every_bit() -> None:
    """From now on, steps wait for the compiler."""
    wait_for_compiler(predict_rows, _learn_entry)


@kernel
def usable(values: Array) -> bool:
    for i in range(len(values)):  # noqa: SIM110 (numba has no generators)
        if not abs(values[i]) <= LARGEST:
            return False
    return True


@entry_point
def predict_rows(prior: Array, state: Array, data: bytes, out: Array) -> float:
    """The last row's forecast, or NaN if a row is unusable.

    Unless `out` is empty, it receives a DECISION for each row.
    """
    rows = np.frombuffer(data, np.float64)
    if not usable(rows):
        return math.nan
    return _predict(prior, state, np.empty(work_size(prior)), rows, out)


@kernel
def _predict(
    prior_buffer: Array, state_buffer: Array, scratch: Array, rows: Array, out: Array
) -> float:
    prior, state, work = views(prior_buffer, state_buffer, scratch)
    width, prediction = len(work.z), 0.0
    for i in range(len(rows) // width):
        change_over_if_ready()
        outcome = decide(prior, state, work, rows[i * width : (i + 1) * width], len(out) > 0)
        prediction = outcome.prediction
        if len(out):
            describe(out.view(DECISION)[i], state.totals, outcome)
    return prediction


@entry_point
def _learn_entry(prior: Array, state: Array, account: Array, data: bytes, start: int) -> int:
    """0 when done, −1 for an unusable row, or the place at which an audit fell due."""
    rows = np.frombuffer(data, np.float64)
    if start == 0 and not usable(rows):
        return -1
    return _learn(prior, state, account, np.empty(work_size(prior)), rows, start)


@kernel
def _learn(
    prior_buffer: Array,
    state_buffer: Array,
    account: Array,
    scratch: Array,
    rows: Array,
    start: int,
) -> int:
    prior, state, work = views(prior_buffer, state_buffer, scratch)
    width = len(work.z) + 1
    for end in range(start + width, len(rows) + 1, width):
        change_over_if_ready()
        x, y = rows[end - width : end - 1], rows[end - 1]
        charge(take_view(Account, account, prior.settings)[0], prior, state, work, x, y)
        learn(prior, state, work, x, y, prior.settings.forgetting)
        if state.totals.rows % AUDIT_ROWS == 0:
            return end
    return 0
