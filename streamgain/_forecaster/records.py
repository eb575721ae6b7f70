"""A day's forecast as Python sees it."""

import functools
from typing import Any, NamedTuple

from scipy import special

from .._regressor import decision, inputs
from . import calendar
from .meter import NOMINAL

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
    dead: int

    @property
    def model(self) -> str:
        return decision.model_name(self.reason)

    def row(self, day: int, factor: float = 1.0) -> dict[str, Any]:
        """As `LoadForecaster.forecast` and the feed give it."""
        return {
            "date": calendar.date_of(day),
            "forecast": self.prediction,
            "low": self.prediction - factor * self.half_width,
            "high": self.prediction + factor * self.half_width,
            "model": self.model,
            "p_value": self.p_value,
        }


@functools.lru_cache(maxsize=64)
def width_factor(coverage: float) -> float:
    """An interval's width over that of the one which is calibrated online."""
    coverage = inputs.between(coverage, "coverage", 0, 1)
    quantile, nominal = special.stdtrit(_TAIL_DOF, [(1 + coverage) / 2, (1 + NOMINAL) / 2])
    return float(quantile / nominal)
