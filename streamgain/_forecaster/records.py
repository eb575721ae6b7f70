"""A day's forecast as Python sees it."""

import functools
from typing import Any, NamedTuple

from scipy import special

from .._regressor import decision, inputs
from . import calendar
from .interval import NOMINAL

_TAIL_DOF = 6  # Load errors have heavier tails than the normal distribution.


class Forecast(NamedTuple):
    """The fields of `step.FORECAST`, in its order."""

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

    def row(self, day: int, factor: float = 1.0) -> dict[str, Any]:
        """As `LoadForecaster.forecast` and the feed give it."""
        low, high = bounds(self, factor)
        return {
            "date": calendar.date_of(day),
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
