"""Kalman filters for a drifting level plus autocorrelated noise.

Features and load pass through the same filter, and the regression is on what it did not foresee.
That is generalised least squares, and leaves errors close to the independent ones that the test
assumes. How persistent the errors are differs by series, so three filters run side by side, and
are mixed by their past errors.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.jit import Array, kernel, record_type
from .._core.lanes import WIDTH, load, store
from .._core.vectors import add_multiple, dot, fill


class Noise(NamedTuple):
    """An error model. Its variances are relative, as only their ratios matter."""

    share: float  # Its weight before any reading.
    white: float
    passing: float  # An AR(1) part...
    persistence: float  # ...and its coefficient.
    level: float


NOISES = (
    Noise(share=0.7, white=0.2, passing=0.8, persistence=0.45, level=1.0),
    Noise(share=0.15, white=0.85, passing=0.05, persistence=0.45, level=0.2),
    Noise(share=0.15, white=0.1, passing=1.3, persistence=0.75, level=3.0),
)
LEVEL_PERSISTENCE = 0.995
ERROR_MEMORY = 0.995
TEMPER = 0.5

FILTER = record_type(
    passing_variance=np.float64,
    level_variance=np.float64,
    covariance=np.float64,
    errors=np.float64,
    share=np.float64,
)
FILTER_SIZE = FILTER.itemsize // 8


class Filters(NamedTuple):
    """One entry or row a filter, as of the last day that it saw. Rows hold x, then y."""

    scalars: Any
    passing: Array
    level: Array


@kernel
def _kept(noise: Noise, gap: float) -> tuple[float, float]:
    if gap == 1:
        return noise.persistence, LEVEL_PERSISTENCE
    return noise.persistence**gap, LEVEL_PERSISTENCE**gap


@kernel
def _variances(own: Any, noise: Noise, passing: float, level: float) -> tuple[float, float, float]:
    """The state's variances and covariance, once only these shares of it are left."""
    return (
        noise.passing + passing**2 * (own.passing_variance - noise.passing),
        noise.level + level**2 * (own.level_variance - noise.level),
        passing * level * own.covariance,
    )


@kernel
def predict(filters: Filters, gap: float, out: Array) -> float:
    """Write what the filters expect of (x, y) `gap` days on, and return its error's deviation."""
    fill(out, 0.0)
    variance = 0.0
    for j in range(len(filters.scalars)):
        own, noise = filters.scalars[j], NOISES[j]
        passing, level = _kept(noise, gap)
        add_multiple(out, own.share * passing, filters.passing[j])
        add_multiple(out, own.share * level, filters.level[j])
        first, second, both = _variances(own, noise, passing, level)
        variance += own.share * (first + second + 2 * both + noise.white)
    return math.sqrt(variance)


@kernel
def reweigh(filters: Filters, gap: float, values: Array, weights: Array, count: float) -> None:
    """Mix the filters by the errors that each would have made, with these regression weights."""
    residual, least = values[-1] - dot(weights, values), math.inf
    for j in range(len(filters.scalars)):
        passing, level = _kept(NOISES[j], gap)
        error = residual - passing * (filters.passing[j, -1] - dot(weights, filters.passing[j]))
        error -= level * (filters.level[j, -1] - dot(weights, filters.level[j]))
        filters.scalars[j].errors = ERROR_MEMORY * filters.scalars[j].errors + error**2 + 1e-300
        least = min(least, filters.scalars[j].errors)
    power, total = TEMPER * min(count, 1 / (1 - ERROR_MEMORY)), 0.0
    for j in range(len(filters.scalars)):
        filters.scalars[j].share = NOISES[j].share * (least / filters.scalars[j].errors) ** power
        total += filters.scalars[j].share
    for j in range(len(filters.scalars)):
        filters.scalars[j].share /= total


@kernel
def observe(filters: Filters, gap: float, values: Array) -> None:
    for j in range(len(filters.scalars)):
        own, noise = filters.scalars[j], NOISES[j]
        passing_kept, level_kept = _kept(noise, gap)
        first, second, both = _variances(own, noise, passing_kept, level_kept)
        total = first + second + 2 * both + noise.white
        passing_gain, level_gain = (first + both) / total, (second + both) / total
        own.passing_variance = first - passing_gain**2 * total
        own.level_variance = second - level_gain**2 * total
        own.covariance = both - passing_gain * level_gain * total
        for i in range(0, len(values), WIDTH):
            passing = passing_kept * load(filters.passing[j], i)
            level = level_kept * load(filters.level[j], i)
            innovation = load(values, i) - passing - level
            store(filters.passing[j], i, passing + passing_gain * innovation)
            store(filters.level[j], i, level + level_gain * innovation)


@kernel
def loosen(filters: Filters) -> None:
    """Let the next readings set the level afresh."""
    for j in range(len(filters.scalars)):
        filters.scalars[j].level_variance += 1.0
