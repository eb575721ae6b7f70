"""What a forecaster holds beside the regressor's state, which follows it in one flat buffer."""

from typing import Any, NamedTuple

import numpy as np

from ...._core.jit import Array, inline_kernel, kernel, record_type, take
from ...inputs.weather import CLIMATE_STATE, OwnClimate, Weather, start_climate, take_climate
from ...meter.verdict import METER
from .. import error_filters as level
from ..error_filters import Filters
from ..structure import View
from .forgetting import Forgetting

CLOCK = record_type(
    **dict.fromkeys(Weather._fields, np.float64),  # The last day learned.
    filtered_day=np.float64,  # The last day whose reading was believed.
    other_unit=np.float64,  # Accumulated evidence that temperatures are in another unit.
)
_CLOCK_SIZE, _METER_SIZE = CLOCK.itemsize // 8, METER.itemsize // 8


class Memory(NamedTuple):
    clock: Any
    meter: Any
    climate: OwnClimate
    input_squares: Array  # A moving average of each further input's square.
    forgetting: Forgetting
    filters: Filters


@kernel
def memory_size(structure: View, inputs: int) -> int:
    width = len(structure.columns) + inputs + 1
    of_filters = level.filters_size(structure, width)
    return int(_CLOCK_SIZE + _METER_SIZE + CLIMATE_STATE + inputs + width + of_filters)


@inline_kernel
def memory_view(buffer: Array, structure: View, inputs: int) -> Memory:
    width = len(structure.columns) + inputs + 1
    clock, rest = take(buffer, _CLOCK_SIZE)
    readings, rest = take(rest, _METER_SIZE)
    climate, rest = take_climate(rest)
    input_squares, rest = take(rest, inputs)
    rate, rest = take(rest, 1)
    gradient, rest = take(rest, width - 1)
    filters, forgetting = level.take_filters(rest, structure, width)[0], Forgetting(rate, gradient)
    return Memory(
        clock.view(CLOCK)[0], readings.view(METER)[0], climate, input_squares, forgetting, filters
    )


def new_memory(structure: View, inputs: int) -> Array:
    buffer = np.zeros(memory_size(structure, inputs))
    memory = memory_view(buffer, structure, inputs)
    memory.meter.unit, memory.input_squares[:] = 1.0, 1.0
    start_climate(memory.climate)
    level.start(structure, memory.filters)
    return buffer


@kernel
def last_weather(clock: Any) -> Weather:
    return Weather(clock.day, clock.today, clock.yesterday, clock.stored, clock.standard_error)
