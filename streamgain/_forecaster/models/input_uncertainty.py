"""What a temperature and further inputs that are not measured add to a forecast's variance."""

import math
from typing import Any

from ..._core.jit import Array, kernel
from ..._core.vectors import dot
from ..inputs.features import as_feature, write_features
from ..inputs.schema import EXTRAS
from ..inputs.tuning import INPUT_ERROR_RATE, INPUT_RATE
from ..inputs.weather import WeatherState, shifted
from ..inputs.weather_forecast import stands_in
from .buffers import Model


@kernel
def is_uncertain(row: Array, weather: WeatherState) -> bool:
    return bool(weather.standard_error != 0 or math.isnan(row[EXTRAS::2].sum()))


@kernel
def added_variance(
    model: Model[Any, Any], row: Array, weather: WeatherState, weights: Array, expected: Array
) -> float:
    """The variance for the step whose features are in the workspace.

    `expected` holds the value that the model expects of each feature, from the series' past.
    """
    constants, workspace, variance = model.constants, model.workspace, 0.0
    columns, error = constants.structure.columns, weather.standard_error
    weights = weights[: constants.sizes.width - 2]
    for shift in (-error, error):
        other = shifted(model.common.weather, weather, shift, error)
        write_features(workspace.shifted, columns, constants.scales, row, other, workspace.named)
        variance += (dot(weights, workspace.shifted) - dot(weights, workspace.values)) ** 2 / 2
    for i in range(constants.sizes.inputs):
        j, unknown = len(columns) + i, math.isnan(row[EXTRAS + 2 * i + 1])
        if math.isnan(row[EXTRAS + 2 * i]):
            spread = model.common.input_squares[i] + expected[j] ** 2
            variance += weights[j] ** 2 * (spread if unknown else model.common.input_errors[i])
    return variance


@kernel
def follow_inputs(model: Model[Any, Any], row: Array) -> None:
    """Learn the size of the workspace's further inputs, and of their forecasts' errors."""
    sizes, squares, errors = (
        model.constants.sizes,
        model.common.input_squares,
        model.common.input_errors,
    )
    for i in range(sizes.inputs):
        value = model.workspace.values[sizes.features + i]
        squares[i] += INPUT_RATE / sizes.slots * (value**2 - squares[i])
        forecast = row[EXTRAS + 2 * i + 1]
        if not math.isnan(row[EXTRAS + 2 * i] - forecast):
            error = value - as_feature(model.constants.scales.inputs[i], forecast)
            errors[i] += INPUT_ERROR_RATE / sizes.slots * (error**2 - errors[i])


@kernel
def forecast_widening(model: Model[Any, Any], row: Array) -> float:
    """A weather forecast's errors are not independent of ours, so their sum is calibrated."""
    return math.exp(model.common.weather.forecasts.totals.calibration) if stands_in(row) else 1.0
