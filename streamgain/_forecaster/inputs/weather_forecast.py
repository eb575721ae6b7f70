"""The record of a series' weather forecasts, and what a new one leads us to expect."""

import math
from typing import Any

import numpy as np

from ..._core.jit import Array, kernel, record_type
from . import tuning
from .climate import standardised
from .schema import TEMPERATURE, TEMPERATURE_FORECAST

# An error is the temperature that came less its forecast, in standard deviations.
FORECAST_RECORD = record_type(
    days=np.float64,  # A fading count of the days that had both.
    bias=np.float64,
    mean_square=np.float64,
    calibration=np.float64,  # The logarithm of a factor on the intervals that rest on a forecast.
)


@kernel
def stands_in(row: Array) -> bool:
    """Whether a step has only the forecast of its temperature."""
    return math.isnan(row[TEMPERATURE]) and not math.isnan(row[TEMPERATURE_FORECAST])


@kernel
def has_both(climate: Any, row: Array) -> bool:
    """Whether a step shows how far off its weather forecast was."""
    error = row[TEMPERATURE] - row[TEMPERATURE_FORECAST]
    return bool(climate.deviation > 0 and not math.isnan(error))


@kernel
def expected_temperature(climate: Any, record: Any, row: Array) -> tuple[float, float]:
    """The temperature that a step's weather forecast implies, and its standard error."""
    share = record.days / (record.days + tuning.FIRST_FORECAST_DAYS)
    seen = record.mean_square - share * record.bias**2
    variance = (1 - share) * tuning.FIRST_FORECAST_ERROR**2 + share * seen
    forecast = standardised(climate, row[TEMPERATURE_FORECAST])
    return forecast + share * record.bias, math.sqrt(variance)


@kernel
def learn_forecast_error(climate: Any, record: Any, row: Array, days: float) -> None:
    """Add a step that lasts so many `days` to the record, if it has both temperatures."""
    if has_both(climate, row):
        error = (row[TEMPERATURE] - row[TEMPERATURE_FORECAST]) / climate.deviation
        error = min(max(error, -tuning.LARGEST_FORECAST_ERROR), tuning.LARGEST_FORECAST_ERROR)
        record.days = min(record.days + days, tuning.FORECAST_MEMORY_DAYS)
        record.bias += days / record.days * (error - record.bias)
        record.mean_square += days / record.days * (error**2 - record.mean_square)
