"""What a guessed temperature, and further inputs that are absent, add to a forecast's variance."""

import math
from typing import Any

from ..._core.jit import Array, kernel
from ..._core.vectors import dot
from ..inputs.features import write_features
from ..inputs.schema import EXTRAS
from ..inputs.tuning import INPUT_RATE
from ..inputs.weather import WeatherState, shifted
from ..inputs.weather_forecast import stands_in
from .buffers import Model


@kernel
def is_uncertain(row: Array, weather: WeatherState) -> bool:
    return bool(weather.standard_error != 0 or math.isnan(row[EXTRAS:].sum()))


@kernel
def added_variance(
    model: Model[Any, Any], row: Array, weather: WeatherState, weights: Array, expected: Array
) -> float:
    """The variance for the step whose features are in the workspace.

    `expected` holds the value that the model expects of each feature, from the series' past.
    """
    constants, workspace, variance = model.constants, model.workspace, 0.0
    columns, error = constants.structure.columns, weather.standard_error
    weights = weights[: constants.sizes.width - 1]
    for shift in (-error, error):
        other = shifted(model.common.weather, weather, shift, error)
        write_features(workspace.shifted, columns, constants.scales, row, other, workspace.named)
        variance += (dot(weights, workspace.shifted) - dot(weights, workspace.values)) ** 2 / 2
    for i in range(constants.sizes.inputs):
        if math.isnan(row[EXTRAS + i]):
            j = len(columns) + i
            variance += weights[j] ** 2 * (model.common.input_squares[i] + expected[j] ** 2)
    return variance


@kernel
def follow_inputs(model: Model[Any, Any]) -> None:
    """Learn the size of the further inputs that are in the workspace."""
    sizes, squares = model.constants.sizes, model.common.input_squares
    for i in range(sizes.inputs):
        value = model.workspace.values[sizes.features + i]
        squares[i] += INPUT_RATE / sizes.slots * (value**2 - squares[i])


@kernel
def forecast_widening(model: Model[Any, Any], row: Array) -> float:
    """A weather forecast's errors are not independent of ours, so their sum is calibrated."""
    return math.exp(model.common.weather.forecasts.totals.calibration) if stands_in(row) else 1.0
