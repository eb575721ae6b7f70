"""What a guessed temperature, and inputs that are absent, add to a forecast's variance."""

import math
from typing import Any

from ..._core.jit import Array, kernel
from ..._core.vectors import dot
from ..distribution import calibration as interval
from ..inputs.features import EXTRAS, TEMPERATURE, TEMPERATURE_FORECAST, Scales, write_features
from ..inputs.weather import OwnClimate, Weather
from ..meter import verdict as meter

INPUT_RATE = 0.03  # A day's weight in the moving average of each further input's square.


@kernel
def any_guess(row: Array, weather: Weather) -> bool:
    return bool(weather.standard_error != 0 or math.isnan(row[EXTRAS:].sum()))


@kernel
def width_factor(own: OwnClimate, row: Array) -> float:
    """A weather forecast's errors are not independent of ours, so their sum is calibrated."""
    stands_in = math.isnan(row[TEMPERATURE]) and not math.isnan(row[TEMPERATURE_FORECAST])
    return math.exp(own.calibration[0]) if stands_in else 1.0


@kernel
def can_score(climate: Any, readings: Any, row: Array) -> bool:
    """Whether a reading can tell how the forecast made with the weather's would have done."""
    both = not math.isnan(row[TEMPERATURE] - row[TEMPERATURE_FORECAST])
    return bool(both and climate.deviation > 0 and readings.usual > 0 and meter.is_calm(readings))


@kernel
def calibrate(own: OwnClimate, error: float, half_width: float, days: float) -> None:
    missed = 1.0 if abs(error) > half_width * math.exp(own.calibration[0]) else 0.0
    own.calibration[0] = min(
        max(own.calibration[0] + days * interval.calibrated(0.0, missed), -1.0), 1.0
    )


@kernel
def of_temperature(
    columns: Any, scales: Scales, row: Array, weather: Weather, lagged: float, room: Any
) -> float:
    """For the features and weights in `room`. The lag is off too, by the `lagged` share."""
    day, today, yesterday, stored, error = weather
    weights = room.weights[: len(columns) + len(scales.inputs)]
    variance = 0.0
    for shift in (-error, error):
        other = Weather(day, today + shift, yesterday + lagged * shift, stored, error)
        write_features(room.spare, columns, scales, row, other, room.every_feature)
        variance += (dot(weights, room.spare) - dot(weights, room.values)) ** 2 / 2
    return variance


@kernel
def of_inputs(row: Array, weights: Array, squares: Array, expected: Array) -> float:
    """The arrays start at the first further input."""
    variance = 0.0
    for i in range(len(squares)):
        if math.isnan(row[EXTRAS + i]):
            variance += weights[i] ** 2 * (squares[i] + expected[i] ** 2)
    return variance


@kernel
def follow_inputs(squares: Array, values: Array, rate: float) -> None:
    for i in range(len(squares)):
        squares[i] += rate * (values[i] ** 2 - squares[i])
