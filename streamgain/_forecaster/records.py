"""A step's forecast, as the kernels write it and as Python sees it."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._core.gain_test.decide import DECISION
from .._core.jit import record_type
from .._regressor import decision, inputs
from .distribution.calibration import NOMINAL

_TAIL_DOF = 6  # Load errors have heavier tails than the normal distribution.


FORECAST = record_type(
    **{name: DECISION[name].type for name in DECISION.names or ()},
    half_width=np.float64,
    floor=np.float64,
    dead=np.int64,
)


class Run(NamedTuple):
    """What a kernel returns."""

    rows_done: int
    audit_due: bool
    other_unit: bool
    prediction: float  # These three are the last row's.
    half_width: float
    floor: float


class Forecast(NamedTuple):
    """The fields of FORECAST, in its order."""

    prediction: float
    target: float
    fine_tuned: float
    reason: int
    psi: float
    p_value: float
    k: float
    alpha: float
    rho: float
    half_width: float  # Of the interval at NOMINAL coverage.
    floor: float  # 0 for a series that has never been negative, or else −∞.
    dead: int

    @property
    def model(self) -> str:
        return decision.model_name(self.reason)

    def quantiles(self, levels: tuple[float, ...]) -> dict[float, float]:
        return {level: float(quantile(self, level)) for level in levels}

    def row(self, stamp: str, when: Any, factor: float = 1.0) -> dict[str, Any]:
        """As `LoadForecaster.forecast` and the feed give it."""
        low, high = bounds(self, factor)
        return {
            stamp: when,
            "forecast": self.prediction,
            "low": low,
            "high": high,
            "model": self.model,
            "p_value": self.p_value,
        }


def bounds(forecast: Any, factor: float) -> tuple[float, float]:
    """The interval of a `Forecast` or a `Run`, for a `width_factor`."""
    reach = factor * forecast.half_width
    return max(forecast.prediction - reach, forecast.floor), forecast.prediction + reach


@functools.lru_cache(maxsize=64)
def width_factor(coverage: float) -> float:
    """An interval's width over that of the one which is calibrated online."""
    coverage = inputs.between(coverage, "coverage", 0, 1)
    quantile, nominal = special.stdtrit(_TAIL_DOF, [(1 + coverage) / 2, (1 + NOMINAL) / 2])
    return float(quantile / nominal)


def checked_levels(levels: Any) -> tuple[float, ...]:
    if isinstance(levels, str) or not hasattr(levels, "__iter__"):
        raise TypeError(f"quantiles must be a list such as [0.1, 0.9], but is {levels!r:.40}.")
    return tuple(inputs.between(level, "Each quantile", 0, 1) for level in levels)


@functools.lru_cache(maxsize=256)
def _quantile_factor(level: float) -> float:
    return 0.0 if level == 0.5 else math.copysign(width_factor(abs(2 * level - 1)), level - 0.5)


def quantile(forecast: Any, level: float) -> Any:
    """Of a `Forecast`, or of arrays under the same names. It never falls as the level rises."""
    reach = _quantile_factor(level) * forecast.half_width
    return np.maximum(forecast.prediction + reach, forecast.floor)
