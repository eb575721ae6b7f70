"""Rare changes to a model: rebuilding a drifted basis, and making room for a new feature."""

import numpy as np

from .jit import Array
from .learn import refresh
from .state import State, empty_prior, prior_view, state_size, state_view, views, work_size

AUDIT_ROWS = 1024
MAX_DRIFT = 1e-10


def audit(prior: Array, state_buffer: Array) -> None:
    """Check the basis against Σ_T, and rebuild it if rounding has carried it off."""
    state = state_view(state_buffer, prior_view(prior).settings)
    vectors, values = state.basis[:, :-1], state.eigenvalues
    skew = np.abs(vectors @ vectors.T - np.eye(len(values))).max()
    error = np.abs(vectors @ _full_gram(state) - values[:, None] * vectors).max()
    if skew > MAX_DRIFT or error > MAX_DRIFT * values[-1] + 1e-250:
        _rebuild(prior, state_buffer)


def _full_gram(state: State) -> Array:
    lower = np.zeros((len(state.moment), len(state.moment)))
    lower[np.tri(len(lower), dtype=bool)] = state.gram
    return lower + np.tril(lower, -1).T


def _rebuild(prior_buffer: Array, state_buffer: Array) -> None:
    prior, state, work = views(prior_buffer, state_buffer, np.empty(work_size(prior_buffer)))
    # By way of a square root of the balanced matrix: eigh on Σ_T itself would lose every
    # eigenvalue below 1e-16 of the largest.
    gram = _full_gram(state)
    sizes = np.sqrt(np.diag(gram))
    sizes[sizes == 0] = 1.0
    values, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
    values[values < 1e-15 * values[-1]] = 0.0
    _, singular, basis = np.linalg.svd(np.sqrt(values)[:, None] * vectors.T * sizes)
    state.totals.rank = min(
        state.totals.rank, np.count_nonzero(values), np.count_nonzero(singular**2)
    )
    state.eigenvalues[:] = singular[::-1] ** 2
    state.basis[:] = np.column_stack([basis, basis @ state.moment])[::-1]
    refresh(prior, state, work)


def add_feature(prior_buffer: Array, state_buffer: Array, unit: float) -> tuple[Array, Array]:
    """New buffers with a last feature that has been 0 so far, and has no weight in the source."""
    old_prior = prior_view(prior_buffer)
    old = state_view(state_buffer, old_prior.settings)
    members, d = old_prior.members.shape
    prior_buffer = empty_prior(d + 1, members)
    prior = prior_view(prior_buffer)
    for name in set(prior.settings.dtype.names) - {"dimension", "isotropic"}:
        prior.settings[name] = old_prior.settings[name]
    prior.transform[:d, :d], prior.transform[d, d] = old_prior.transform, 1 / unit
    prior.variances[:d], prior.members[:, :d] = old_prior.variances, old_prior.members
    prior.member_shares[:] = old_prior.member_shares

    state_buffer = np.zeros(state_size(prior.settings))
    state = state_view(state_buffer, prior.settings)
    for name in state.totals.dtype.names:
        state.totals[name] = old.totals[name]
    state.gram[: len(old.gram)], state.moment[:d] = old.gram, old.moment
    state.eigenvalues[1:] = old.eigenvalues
    state.target[1:], state.source[1:] = old.target, old.source
    state.basis[0, d], state.basis[1:] = 1.0, np.insert(old.basis, d, 0.0, axis=1)
    state.losses[:] = old.losses
    state.member_moments[:], state.member_squares[:] = old.member_moments, old.member_squares
    return prior_buffer, state_buffer


def widen_unit(prior_buffer: Array, state_buffer: Array, feature: int, value: float) -> None:
    """Measure an added feature by `value`, if its first values have proved far too small.

    Otherwise its eigenvalue would dwarf the others, and fine-tuning would stall along them.
    """
    prior = prior_view(prior_buffer)
    excess = abs(value) * prior.transform[feature, feature]
    if excess <= 10.5:  # Not a round number, so that a change of unit cannot tip a tie.
        return
    state = state_view(state_buffer, prior.settings)
    factors = np.ones(len(state.moment))
    factors[feature] = 1 / excess
    prior.transform[feature, feature] /= excess
    state.gram[:] *= np.outer(factors, factors)[np.tri(len(factors), dtype=bool)]
    state.moment[:] *= factors
    _rebuild(prior_buffer, state_buffer)
