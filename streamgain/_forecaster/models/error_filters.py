"""Kalman filters for a series' drifting level, its drifting week, and autocorrelated noise.

Features and load pass through the same filter, and the regressor is fitted to its innovations.
That is generalised least squares, and leaves errors close to the independent ones that the test
assumes. How errors persist differs by series, so several filters run side by side, and are mixed
by their past errors.

A filter's error model is e = white noise + Σ hᵢsᵢ. Each component sᵢ is a stationary AR(1), and
its loading hᵢ depends on whether the day is worked.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel
from ..._core.vectors import blend, combine, dot, set_multiple
from .structure import StructureView

LEVEL = 1  # The component that takes up a lasting change.


class ErrorFilters(NamedTuple):
    """Each filter's state, as of the last step that it saw."""

    shares: Annotated[Array, "filters"]
    errors: Annotated[Array, "filters"]  # A fading sum of its squared innovations.
    covariances: Annotated[Array, "filters", "components", "components"]
    states: Annotated[Array, "filters", "components", "filtered"]  # Each row holds x and then y.


class FilterWorkspace(NamedTuple):
    carried: Annotated[Array, "filters * components"]
    innovation: Annotated[Array, "filtered"]
    kept: Annotated[Array, "components"]
    gains: Annotated[Array, "components"]


class FilterStep(NamedTuple):
    """The step that the filters are asked about."""

    gap: float  # The steps since the last one that they saw.
    off: bool  # Whether it is on a day off.


@kernel
def start(structure: StructureView, filters: ErrorFilters) -> None:
    for j in range(len(filters.shares)):
        filters.shares[j], filters.errors[j] = structure.noises[j].share, 0.0


@kernel
def _kept(component: Any, step: FilterStep) -> float:
    if step.gap == 1:
        return float(component.persistence)
    # With a real exponent the compiler would call pow at every step, for a tenth of a step's cost.
    return float(component.persistence ** int(step.gap))


@kernel
def _loading(component: Any, step: FilterStep) -> float:
    return float(component.on_day_off if step.off else component.on_working_day)


@kernel
def predict(
    structure: StructureView,
    filters: ErrorFilters,
    step: FilterStep,
    out: Array,
    workspace: FilterWorkspace,
) -> float:
    """Write what the filters expect of (x, y), and return the innovation's relative deviation."""
    count, size, width = filters.states.shape
    variance = 0.0
    for j in range(count):
        carried, of_filter = workspace.carried[j * size : (j + 1) * size], structure.noises[j].white
        for a in range(size):
            component = structure.components[j, a]
            kept, loading = _kept(component, step), _loading(component, step)
            carried[a] = loading * kept
            of_filter += (loading**2 - carried[a] ** 2) * component.variance
        for a in range(size):
            for b in range(size):
                of_filter += carried[a] * carried[b] * filters.covariances[j, a, b]
        variance += filters.shares[j] * of_filter
        for a in range(size):
            carried[a] *= filters.shares[j]
    combine(out, workspace.carried, filters.states.reshape((count * size, width)))
    return math.sqrt(variance)


@kernel
def error(
    structure: StructureView,
    filters: ErrorFilters,
    j: int,
    step: FilterStep,
    values: Array,
    weights: Array,
) -> float:
    """Filter j's innovation in y − weights · x."""
    left = values[-1] - dot(weights, values)
    for a in range(filters.states.shape[1]):
        component, state = structure.components[j, a], filters.states[j, a]
        expected = _kept(component, step) * (state[-1] - dot(weights, state))
        left -= _loading(component, step) * expected
    return float(left)


@kernel
def reweigh(
    structure: StructureView,
    filters: ErrorFilters,
    step: FilterStep,
    values: Array,
    weights: Array,
    count: float,
) -> None:
    """Mix the filters by the errors that each would have made, with these regression weights."""
    least, memory = math.inf, structure.tuning.memory
    for j in range(len(filters.shares)):
        squared = error(structure, filters, j, step, values, weights) ** 2
        filters.errors[j] = memory * filters.errors[j] + squared + 1e-300
        least = min(least, filters.errors[j])
    power, total = structure.tuning.temper * min(count, 1 / (1 - memory)), 0.0
    for j in range(len(filters.shares)):
        filters.shares[j] = structure.noises[j].share * (least / filters.errors[j]) ** power
        total += filters.shares[j]
    set_multiple(filters.shares, 1 / total, filters.shares)


@kernel
def update(
    structure: StructureView,
    filters: ErrorFilters,
    step: FilterStep,
    values: Array,
    workspace: FilterWorkspace,
) -> None:
    """Give each filter its time update, and then its measurement update with `values`."""
    size = filters.states.shape[1]
    innovation, kept, gains = workspace.innovation, workspace.kept, workspace.gains
    for j in range(len(filters.shares)):
        components, states = structure.components[j], filters.states[j]
        covariance, variance = filters.covariances[j], structure.noises[j].white
        for a in range(size):
            kept[a] = _kept(components[a], step)
            gains[a] = kept[a] * _loading(components[a], step)
        combine(innovation, gains, states)
        blend(innovation, -1.0, 1.0, values)
        for a in range(size):
            gain = 0.0
            for b in range(size):
                stationary = components[a].variance if a == b else 0.0
                covariance[a, b] = stationary + kept[a] * kept[b] * (covariance[a, b] - stationary)
                gain += covariance[a, b] * _loading(components[b], step)
            gains[a] = gain
            variance += _loading(components[a], step) * gain
        for a in range(size):
            gain = gains[a] / variance
            blend(states[a], kept[a], gain, innovation)
            for b in range(size):
                covariance[a, b] -= gain * gains[b]


@kernel
def loosen(filters: ErrorFilters, amount: float) -> None:
    """Let the next readings set the level afresh."""
    for j in range(len(filters.shares)):
        filters.covariances[j, LEVEL, LEVEL] += amount


def correlations(structure: StructureView, filters: ErrorFilters, gaps: Array, off: Array) -> Array:
    """The correlations of the errors that the filters expect at some gaps from their last step."""
    covariance, apart = np.zeros((len(gaps), len(gaps))), np.abs(gaps[:, None] - gaps)
    for j, share in enumerate(filters.shares):
        parts = structure.components[j]
        loadings = np.where(off[:, None] > 0, parts["on_day_off"], parts["on_working_day"])
        carried = loadings * parts["persistence"] ** gaps[:, None]
        of_filter = carried @ (filters.covariances[j] - np.diag(parts["variance"])) @ carried.T
        for loading, part in zip(loadings.T, parts, strict=True):
            of_filter += (
                part["variance"] * np.outer(loading, loading) * part["persistence"] ** apart
            )
        covariance += share * (of_filter + structure.noises[j]["white"] * np.eye(len(gaps)))
    deviations = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(deviations, deviations))
