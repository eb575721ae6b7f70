"""The distribution of one step's load, and its quantiles and intervals."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
from scipy import special

from ..._core.jit import Array, floats, kernel
from ..._regressor.inputs import between
from .tuning import KNOT_LEVELS, NOMINAL, TAIL_DOF

KNOT_COUNT = len(KNOT_LEVELS)
LOW, MIDDLE, HIGH = 1, KNOT_COUNT // 2, KNOT_COUNT - 2  # The NOMINAL interval, and the median.
_STUDENT = special.stdtrit(TAIL_DOF, KNOT_LEVELS[MIDDLE + 1 :])
_SCALE = np.concatenate([-_STUDENT[::-1], [0.0], _STUDENT])
SYMMETRIC = tuple((_SCALE / _SCALE[HIGH]).tolist())  # Student's knots, in half-widths.
# What the upper half of Student's t adds to its mean, in half-widths.
_HALF_MEAN = TAIL_DOF**0.5 / (TAIL_DOF - 1) / special.beta(TAIL_DOF / 2, 0.5) / _SCALE[HIGH]
_SCORES = np.linspace(-5, 5, 201)  # Paths are drawn from the quantiles at these normal scores.
KNOT_NAMES = tuple(f"knot_{round(100 * level)}" for level in KNOT_LEVELS)


class Distribution(NamedTuple):
    """A mean, and the quantiles at KNOT_LEVELS, cut off at a floor.

    Between the knots and beyond them, the quantiles are linear in those of Student's t. So they
    never cross, and the tails are heavy. Each number may be an array, for many steps at once.
    """

    mean: Any
    floor: Any
    knots: Any  # A tuple.

    @classmethod
    def of_columns(cls, table: Any) -> Self:
        """From a table that has a column `forecast`, and those of `columns`."""
        mean, floor, *knots = (
            np.asarray(table[name]) for name in ("forecast", "floor", *KNOT_NAMES)
        )
        return cls(mean, floor, tuple(knots))

    @classmethod
    def of_records(cls, records: Any) -> Self:
        """From an array of DISTRIBUTION."""
        return cls(records["mean"], records["floor"], tuple(records[name] for name in KNOT_NAMES))

    @classmethod
    def of_numbers(cls, numbers: tuple[float, ...]) -> Self:
        """From the fields of one DISTRIBUTION."""
        return tuple.__new__(cls, (numbers[0], numbers[1], numbers[2:]))  # `_make` is slower.

    @classmethod
    def of_interval(cls, mean: Array, low: Array, high: Array, floor: Array) -> Self:
        """Two halves of Student's t, which reach to `low` and `high` and have that mean."""
        floor = np.where(np.minimum(low, mean) < floor, -np.inf, floor)
        # An interval that the floor cut off is taken to have reached as far down as it does up.
        low = np.where(low == floor, np.minimum(low, 2 * mean - high), low)
        median = np.clip((mean - _HALF_MEAN * (low + high)) / (1 - 2 * _HALF_MEAN), low, high)
        knots = (
            median + knot * (median - low if knot < 0 else high - median) for knot in SYMMETRIC
        )
        return cls(mean, floor, tuple(knots))

    def columns(self) -> Mapping[str, Any]:
        """What a table must keep beside the forecast, to give this distribution back."""
        return {"floor": self.floor, **dict(zip(KNOT_NAMES, self.knots, strict=True))}

    def quantile(self, level: float) -> Any:
        """It never falls as the level rises."""
        i, share = _place(level)
        below, above = self.knots[i], self.knots[i + 1]
        highest, lowest = (max, min) if type(below) is float else (np.maximum, np.minimum)
        found = below + share * (above - below)
        return highest(lowest(found, above) if share < 1 else highest(found, above), self.floor)

    def at_levels(self, levels: Array) -> Array:
        """Each step's quantile at a level of its own."""
        found = np.empty(len(levels))
        for level, places in pd.Series(levels).groupby(levels).indices.items():
            found[places] = self.taken(places).quantile(cast(float, level))
        return found

    def taken(self, places: Any) -> Self:
        """Some of many steps."""
        return type(self)(
            self.mean[places], self.floor[places], tuple(k[places] for k in self.knots)
        )

    def at_scores(self, scores: Array) -> Array:
        """The loads at some standard normal scores, which have a column for each step."""
        grid = np.maximum(_weights_at_scores() @ np.array(self.knots), self.floor)
        places = (scores.clip(_SCORES[0], _SCORES[-2]) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        below = places.astype(int)
        cells = below * grid.shape[1] + np.arange(grid.shape[1])
        return np.asarray(grid.take(cells) + (places - below) * np.diff(grid, axis=0).take(cells))

    def interval(self, coverage: float = NOMINAL) -> tuple[Any, Any]:
        low, high = ends_of(coverage)
        return self.quantile(low), self.quantile(high)


DISTRIBUTION = floats(" ".join(["mean", "floor", *KNOT_NAMES]))


@kernel
def from_knots(mean: float, floor: float, k: Array) -> Distribution:
    return Distribution(mean, floor, (k[0], k[1], k[2], k[3], k[4], k[5], k[6], k[7], k[8]))


@kernel
def symmetric(mean: Any, half_width: Any, floor: Any) -> Distribution:
    """Student's t, by the half-width of its interval at NOMINAL coverage."""
    return stretched(Distribution(0.0, floor, SYMMETRIC), mean, half_width)


@kernel
def stretched(distribution: Distribution, mean: Any, factor: Any) -> Distribution:
    """The same shape around another mean, and `factor` times as wide."""

    def moved(i: int) -> Any:
        return mean + factor * (distribution.knots[i] - distribution.mean)

    knots = moved(0), moved(1), moved(2), moved(3), moved(4), moved(5), moved(6), moved(7), moved(8)
    return Distribution(mean, distribution.floor, knots)


@kernel
def half_width_of(distribution: Distribution) -> Any:
    return (distribution.knots[HIGH] - distribution.knots[LOW]) / 2


@kernel
def write_distribution(out: Array, distribution: Distribution) -> None:
    """`out` is the numbers of a DISTRIBUTION."""
    out[0], out[1] = distribution.mean, distribution.floor
    for i in range(KNOT_COUNT):
        out[2 + i] = distribution.knots[i]


def checked_coverage(coverage: float) -> float:
    ends_of(coverage)
    return coverage


def checked_levels(levels: Any) -> tuple[float, ...]:
    if isinstance(levels, str) or not hasattr(levels, "__iter__"):
        raise TypeError(f"quantiles must be a list such as [0.1, 0.9], but is {levels!r:.40}.")
    return tuple(between(level, "Each quantile", 0, 1) for level in levels)


@functools.lru_cache(maxsize=64)
def ends_of(coverage: float) -> tuple[float, float]:
    """An interval's two levels. Rounding makes those of 0.9 exactly 0.05 and 0.95."""
    tail = max(round((1 - between(coverage, "coverage", 0, 1)) / 2, 15), 1e-15)
    return tail, 1 - tail


@functools.lru_cache(maxsize=256)
def _place(level: float) -> tuple[int, float]:
    """The knot below a level, and how far the level is from it toward the next."""
    if level in KNOT_LEVELS[:-1]:
        return KNOT_LEVELS.index(level), 0.0
    student = special.stdtrit(TAIL_DOF, max(level, 1e-30))
    i = min(max(int(_SCALE.searchsorted(student, "right")) - 1, 0), KNOT_COUNT - 2)
    return i, float((student - _SCALE[i]) / (_SCALE[i + 1] - _SCALE[i]))


@functools.cache
def _weights_at_scores() -> Array:
    """A row for each of _SCORES, with each knot's weight in the quantile there."""
    weights = np.zeros((len(_SCORES), KNOT_COUNT))
    for row, (i, share) in zip(weights, map(_place, special.ndtr(_SCORES).tolist()), strict=True):
        row[i : i + 2] = 1 - share, share
    return weights
