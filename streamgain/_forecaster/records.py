"""A step's forecast, as the loop writes it and as Python sees it."""

from typing import Any, NamedTuple

import numpy as np

from .._core.gain_test.decide import DECISION
from .._core.jit import record_type
from .._core.layout import numbers_in
from .._regressor import decision
from .distribution.quantiles import DISTRIBUTION, Distribution
from .distribution.tuning import NOMINAL

FORECAST = record_type(
    **{name: DECISION[name].type for name in DECISION.names or ()},
    dead=np.int64,  # 1 if the meter's repeated value is what is forecast.
    guessed=np.float64,  # The share by which unknown weather and sun widen the distribution.
    plain=np.float64,  # The mean of like days, with the step's effects and without the network.
    distribution=DISTRIBUTION,
)
FORECAST_LENGTH = numbers_in(FORECAST)
# What the column `model` may say. The last four are of joiners with no reading yet, and of totals.
# The feed's record stores a name by its place here, so only append to them.
MODEL_NAMES = ("fine_tuned", "target", "expected_load", "typical_size", "total", "bills")
# What was forecast for a reading a day ahead. `borrowed` is 1 if the fine-tuned model gave it.
DAY_AHEAD = record_type(borrowed=np.float64, distribution=DISTRIBUTION)


class Run(NamedTuple):
    """What the loop returns."""

    rows_done: int
    audit_due: bool
    other_unit: bool  # Whether the temperatures look to be in another unit than the sources'.
    prediction: float  # The last row's forecast.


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
    p_loss: float
    dead: int
    guessed: float
    plain: float
    parameters: tuple[float, ...]

    @property
    def distribution(self) -> Distribution:
        return Distribution.of_numbers(self.parameters)

    @property
    def model(self) -> str:
        return decision.model_name(self.reason)

    def row(self, stamp: str, when: Any, coverage: float = NOMINAL) -> dict[str, Any]:
        """The forecast as `LoadForecaster.forecast` and the feed give it."""
        low, high = self.distribution.interval(coverage)
        return {
            stamp: when,
            "forecast": self.prediction,
            "low": low,
            "high": high,
            "model": self.model,
            "p_value": self.p_value,
        }


class Forecasts(NamedTuple):
    """The forecasts of some rows."""

    records: Any  # An array of FORECAST or of DAY_AHEAD, with an entry for each row.
    other_unit: bool

    @property
    def distribution(self) -> Distribution:
        return Distribution.of_records(self.records["distribution"])

    def each(self) -> list[Forecast]:
        return list(map(Forecast._make, self.records.tolist()))
