"""Kalman filters for a series' drifting level, its drifting week, and autocorrelated noise.

Features and load pass through the same filter, and the regressor is fitted to its innovations.
That is generalised least squares, and leaves errors close to the independent ones that the test
assumes. How errors persist differs by series, so several filters run side by side, and are mixed
by their past errors.

A filter's error model is e = white noise + Σ hᵢsᵢ. Each component sᵢ is a stationary AR(1), and
its loading hᵢ depends on whether the day is worked.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel, record_type, take, take_matrix
from ..._core.vectors import blend, combine, dot, set_multiple

# Variances are relative, as only their ratios matter.
NOISE = record_type(share=np.float64, white=np.float64)
COMPONENT = record_type(
    variance=np.float64, persistence=np.float64, on_working_day=np.float64, on_day_off=np.float64
)
LEVEL = 1  # The component that takes up a lasting change.
KEPT_SHARE = 0.1
MOST_COMPONENTS = 16  # Of all filters together. `room` needs so many numbers beyond a day's values.


class Filters(NamedTuple):
    """An entry for each filter, as of the last day that it saw."""

    shares: Array
    errors: Array  # A fading sum of its squared innovations.
    covariances: Array  # Of its components.
    states: Array  # A row for each component, which holds x and then y.


class Day(NamedTuple):
    gap: float  # Since the last day that the filters saw.
    off: bool


@kernel
def filters_size(structure: Any, width: int) -> int:
    count, components = structure.components.shape
    return int(count * (2 + components * (components + width)))


@kernel
def take_filters(buffer: Array, structure: Any, width: int) -> tuple[Filters, Array]:
    count, components = structure.components.shape
    mixture, rest = take_matrix(buffer, 2, count)
    covariances, rest = take(rest, count * components**2)
    states, rest = take(rest, count * components * width)
    filters = Filters(
        mixture[0],
        mixture[1],
        covariances.reshape((count, components, components)),
        states.reshape((count, components, width)),
    )
    return filters, rest


@kernel
def start(structure: Any, filters: Filters) -> None:
    for j in range(len(filters.shares)):
        filters.shares[j], filters.errors[j] = structure.noises[j].share, 0.0


@kernel
def _kept(component: Any, day: Day) -> float:
    if day.gap == 1:
        return float(component.persistence)
    # With a real exponent the compiler would call pow on every day, at a tenth of a step's cost.
    return float(component.persistence ** int(day.gap))


@kernel
def _loading(component: Any, day: Day) -> float:
    return float(component.on_day_off if day.off else component.on_working_day)


@kernel
def predict(structure: Any, filters: Filters, day: Day, out: Array, room: Array) -> float:
    """Write what the filters expect of (x, y), and return the innovation's relative deviation."""
    count, size, width = filters.states.shape
    variance = 0.0
    for j in range(count):
        carried, own = room[j * size : (j + 1) * size], structure.noises[j].white
        for a in range(size):
            component = structure.components[j, a]
            kept, loading = _kept(component, day), _loading(component, day)
            carried[a] = loading * kept
            own += (loading**2 - carried[a] ** 2) * component.variance
        for a in range(size):
            for b in range(size):
                own += carried[a] * carried[b] * filters.covariances[j, a, b]
        variance += filters.shares[j] * own
        for a in range(size):
            carried[a] *= filters.shares[j]
    combine(out, room, filters.states.reshape((count * size, width)))
    return math.sqrt(variance)


@kernel
def error(
    structure: Any, filters: Filters, j: int, day: Day, values: Array, weights: Array
) -> float:
    """Filter j's innovation in y − weights · x."""
    left = values[-1] - dot(weights, values)
    for a in range(filters.states.shape[1]):
        component, state = structure.components[j, a], filters.states[j, a]
        expected = _kept(component, day) * (state[-1] - dot(weights, state))
        left -= _loading(component, day) * expected
    return float(left)


@kernel
def reweigh(
    structure: Any, filters: Filters, day: Day, values: Array, weights: Array, count: float
) -> None:
    """Mix the filters by the errors that each would have made, with these regression weights."""
    least, memory = math.inf, structure.tuning.memory
    for j in range(len(filters.shares)):
        squared = error(structure, filters, j, day, values, weights) ** 2
        filters.errors[j] = memory * filters.errors[j] + squared + 1e-300
        least = min(least, filters.errors[j])
    power, total = structure.tuning.temper * min(count, 1 / (1 - memory)), 0.0
    for j in range(len(filters.shares)):
        filters.shares[j] = structure.noises[j].share * (least / filters.errors[j]) ** power
        total += filters.shares[j]
    set_multiple(filters.shares, 1 / total, filters.shares)


@kernel
def update(structure: Any, filters: Filters, day: Day, values: Array, room: Array) -> None:
    """Each filter's time update and measurement update."""
    size = filters.states.shape[1]
    innovation, room = take(room, len(values))
    kept, gains = take(room, size)
    for j in range(len(filters.shares)):
        components, states = structure.components[j], filters.states[j]
        covariance, variance = filters.covariances[j], structure.noises[j].white
        for a in range(size):
            kept[a] = _kept(components[a], day)
            gains[a] = kept[a] * _loading(components[a], day)
        combine(innovation, gains, states)
        blend(innovation, -1.0, 1.0, values)
        for a in range(size):
            gain = 0.0
            for b in range(size):
                stationary = components[a].variance if a == b else 0.0
                covariance[a, b] = stationary + kept[a] * kept[b] * (covariance[a, b] - stationary)
                gain += covariance[a, b] * _loading(components[b], day)
            gains[a] = gain
            variance += _loading(components[a], day) * gain
        for a in range(size):
            gain = gains[a] / variance
            blend(states[a], kept[a], gain, innovation)
            for b in range(size):
                covariance[a, b] -= gain * gains[b]


@kernel
def loosen(filters: Filters, amount: float) -> None:
    """Let the next readings set the level afresh."""
    for j in range(len(filters.shares)):
        filters.covariances[j, LEVEL, LEVEL] += amount


def correlations(structure: Any, filters: Filters, gaps: Array, off: Array) -> Array:
    """Between the errors that the filters expect at some gaps from their last reading."""
    covariance, apart = np.zeros((len(gaps), len(gaps))), np.abs(gaps[:, None] - gaps)
    for j, share in enumerate(filters.shares):
        parts = structure.components[j]
        loadings = np.where(off[:, None] > 0, parts["on_day_off"], parts["on_working_day"])
        carried = loadings * parts["persistence"] ** gaps[:, None]
        own = carried @ (filters.covariances[j] - np.diag(parts["variance"])) @ carried.T
        for loading, part in zip(loadings.T, parts, strict=True):
            own += part["variance"] * np.outer(loading, loading) * part["persistence"] ** apart
        covariance += share * (own + structure.noises[j]["white"] * np.eye(len(gaps)))
    deviations = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(deviations, deviations))


def first_shares(structure: Any, errors: Array) -> Array:
    """The mean of the shares that the sources would give the filters. `errors` has a row for each.

    Part stays as it was, for a target that resembles none of the sources.
    """
    base, tuning = structure.noises["share"], structure.tuning
    likely = (errors.min(axis=1, keepdims=True) / errors) ** (tuning.temper * tuning.source_days)
    shares = np.mean(base * likely / (likely @ base)[:, None], axis=0)
    return np.asarray(KEPT_SHARE * base + (1 - KEPT_SHARE) * shares)
