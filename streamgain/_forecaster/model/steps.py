"""From a row to a step's features, and to how far inputs that are not measured may move it."""

import math

from ..._core.jit import Array, kernel
from ..._core.vectors import dot, set_multiple
from ..inputs.features import FIRST_INPUT, SUN, as_feature, write_features, write_weather
from ..inputs.schema import (
    CLOUD,
    CLOUD_FORECAST,
    EXTRAS,
    INPUTS,
    IRRADIANCE,
    IRRADIANCE_FORECAST,
    SLOT,
)
from ..inputs.sun import sun_unit, sunshine
from ..inputs.tuning import INPUT_RATE
from ..inputs.weather import WeatherState, shifted
from .buffers import Model
from .regression import write_slot_weights


@kernel
def write_step(out: Array, model: Model, row: Array, weather: WeatherState) -> float:
    """Write a row's features, and return the variance of its sun's."""
    write_features(out, model.constants.scales, row, weather)
    sun, unit = sunshine(model.memory.sun, row), sun_unit(model.memory.sun)
    out[SUN] = sun.value / unit
    return sun.variance / unit**2


@kernel
def write_doubtful_step(out: Array, model: Model, row: Array, weather: WeatherState) -> float:
    """Write a row's features, and return the deviation that guessing them adds, over the level."""
    memory, sizes, work = model.memory, model.constants.sizes, model.workspace
    sun_variance = write_step(out, model, row, weather)
    error = weather.standard_error
    slot = int(row[SLOT])
    write_slot_weights(work.weights, memory.adjustment.weights, slot, sizes.slots)
    variance = work.weights[SUN] ** 2 * sun_variance
    if error > 0:
        set_multiple(work.x, 1.0, out)
        for shift in (-error, error):
            other = shifted(memory.weather, weather, shift, error)
            write_weather(work.x, model.constants.scales.climate, row, other)
            variance += (dot(work.weights, work.x) - dot(work.weights, out)) ** 2 / 2
    for i in range(sizes.inputs):
        if math.isnan(row[EXTRAS + 2 * i]):
            unknown = memory.input_squares[i] + memory.usual.features[slot, FIRST_INPUT + i] ** 2
            squared = unknown if math.isnan(row[EXTRAS + 2 * i + 1]) else memory.input_errors[i]
            variance += work.weights[FIRST_INPUT + i] ** 2 * squared
    return math.sqrt(variance)


@kernel
def follow_inputs(model: Model, row: Array, features: Array) -> None:
    """Learn the size of the further inputs, and of their forecasts' errors."""
    squares, errors = model.memory.input_squares, model.memory.input_errors
    rate = INPUT_RATE / model.constants.sizes.slots
    for i in range(len(squares)):
        value, forecast = features[FIRST_INPUT + i], row[EXTRAS + 2 * i + 1]
        squares[i] += rate * (value**2 - squares[i])
        if not math.isnan(row[EXTRAS + 2 * i] - forecast):
            error = value - as_feature(model.constants.scales.inputs[i], forecast)
            errors[i] += rate * (error**2 - errors[i])


@kernel
def write_foreseen(out: Array, row: Array) -> None:
    """A row as it was known beforehand: each input that has a forecast is left out."""
    set_multiple(out, 1.0, row)
    for measured in range(INPUTS, len(row), 2):
        if not math.isnan(row[measured + 1]):
            out[measured] = math.nan
    if not (math.isnan(row[IRRADIANCE_FORECAST]) and math.isnan(row[CLOUD_FORECAST])):
        out[IRRADIANCE] = out[CLOUD] = math.nan  # Either would give the other away.
