"""The distribution of one step's load, and its quantiles and intervals."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from ..._core.jit import kernel, record_type
from ..._regressor.inputs import between
from .tuning import NOMINAL, TAIL_DOF


class Distribution(NamedTuple):
    """Student's t, cut off at a floor. The fields are floats, or arrays for many steps at once."""

    centre: Any
    half_width: Any  # Of the interval at NOMINAL coverage.
    floor: Any

    @classmethod
    def of_columns(cls, table: Any) -> Self:
        """From a table that has a column `forecast`, and those of `columns`."""
        return cls(*(np.asarray(table[name]) for name in ("forecast", *cls._fields[1:])))

    @classmethod
    def of_records(cls, records: Any) -> Self:
        """From an array of DISTRIBUTION."""
        return cls(*(records[name] for name in cls._fields))

    def columns(self) -> Mapping[str, Any]:
        """What a table must keep beside the forecast, to give this distribution back."""
        return dict(zip(self._fields[1:], self[1:], strict=True))

    def quantile(self, level: float) -> Any:
        """It never falls as the level rises."""
        return np.maximum(self.centre + _quantile_factor(level) * self.half_width, self.floor)

    def interval(self, coverage: float = NOMINAL) -> tuple[Any, Any]:
        centre, half_width, floor = self
        reach = _width_factor(coverage) * half_width
        highest = max if type(centre) is float else np.maximum  # numpy is slow on one number.
        return highest(centre - reach, floor), centre + reach

    def covers(self, load: float) -> bool:
        """Whether a load is within the reach of the interval at NOMINAL coverage."""
        return not is_outside(self, load - self.centre)


DISTRIBUTION = record_type(**dict.fromkeys(Distribution._fields, np.float64))


@kernel
def is_outside(distribution: Distribution, error: float) -> bool:
    """Whether an error is beyond the interval at NOMINAL coverage."""
    return bool(abs(error) > distribution.half_width)


@kernel
def write_distribution(record: Any, distribution: Distribution) -> None:
    record.centre, record.half_width, record.floor = distribution


def checked_coverage(coverage: float) -> float:
    _width_factor(coverage)
    return coverage


def checked_levels(levels: Any) -> tuple[float, ...]:
    if isinstance(levels, str) or not hasattr(levels, "__iter__"):
        raise TypeError(f"quantiles must be a list such as [0.1, 0.9], but is {levels!r:.40}.")
    return tuple(between(level, "Each quantile", 0, 1) for level in levels)


@functools.lru_cache(maxsize=64)
def _width_factor(coverage: float) -> float:
    """An interval's width over that of the one which is calibrated online."""
    coverage = between(coverage, "coverage", 0, 1)
    quantile, nominal = special.stdtrit(TAIL_DOF, [(1 + coverage) / 2, (1 + NOMINAL) / 2])
    return float(quantile / nominal)


@functools.lru_cache(maxsize=256)
def _quantile_factor(level: float) -> float:
    return 0.0 if level == 0.5 else math.copysign(_width_factor(abs(2 * level - 1)), level - 0.5)
