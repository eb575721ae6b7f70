"""What a forecaster holds within days, and views of all that its step reads and writes."""

from typing import Any, NamedTuple

import numpy as np

from ...._core.jit import Array, inline_kernel, kernel, record_type, take, take_matrix
from ...._core.state import work_size
from ...._core.vectors import fill
from ...inputs.features import FEATURE_COUNT, Scales
from ...inputs.weather import CLIMATE_STATE, OwnClimate, take_climate
from ...meter.verdict import METER
from .. import error_filters as level
from ..error_filters import Filters
from ..structure import View
from .air import Air
from .profiles import LAG_COUNT, Profiles, profiles_size, profiles_view
from .tuning import PARTS

CLOCK = record_type(
    **dict.fromkeys(Air._fields, np.float64),  # The last step learned.
    day=np.float64,  # That step's.
    off=np.float64,
    open=np.float64,  # 1 while that day may get more readings.
    other_unit=np.float64,  # Accumulated evidence that temperatures are in another unit.
    volatility=np.float64,  # A factor on every slot's noise.
    filtered_tick=np.float64,  # The last step that the filters saw...
    filtered=np.float64,  # ...how many they have seen...
    clipped=np.float64,  # ...and what was clipped off its error, in deviations.
    step_calibration=np.float64,  # The logarithm of a factor on the width a step ahead.
)
# A slot's latest reading. The last four are as of the midnight before it, and over the level.
STEP = record_type(
    day=np.float64,
    load=np.float64,
    temperature=np.float64,
    forecast=np.float64,
    news=np.float64,
    noise=np.float64,
    deviation=np.float64,  # With any guess at the weather.
)
_CLOCK_SIZE, _METER_SIZE, _STEP_SIZE = (kind.itemsize // 8 for kind in (CLOCK, METER, STEP))


class Typical(NamedTuple):
    """The sources' day, by slot."""

    load: Array
    noise: Array  # Over the level.
    cycle: Array  # The temperature, less the day's mean.


TYPICAL_ROWS = len(Typical._fields)


class Memory(NamedTuple):
    clock: Any
    meter: Any
    climate: OwnClimate
    cycle: Array
    input_squares: Array
    filters: Filters
    profiles: Profiles
    steps: Any
    values: Array  # Each slot's features and load on the open day.
    sums: Array  # By part of that day: the sum of its rows, and of their offsets.
    weights: Array  # By part: the fine-tuned model's, at which rows are linearised...
    chosen: Array  # ...and those of the model that was last chosen, whose errors are followed.
    noises: Array  # By slot, on working days and on days off.
    staleness: Array  # By slot: how much larger errors are without the last days' news.


class Room(NamedTuple):
    values: Array  # A step's features, then its load.
    weights: Array
    x: Array
    spare: Array
    every_feature: Array
    coming: Array  # For each slot.
    core: Array


class Forecaster(NamedTuple):
    structure: View
    scales: Scales
    typical: Typical
    priors: Array  # These two have a row for each part of the day.
    cores: Array
    memory: Memory
    room: Room


@kernel
def typical_view(buffer: Array) -> Typical:
    rows = take_matrix(buffer, TYPICAL_ROWS, len(buffer) // TYPICAL_ROWS)[0]
    return Typical(rows[0], rows[1], rows[2])


@kernel
def memory_size(structure: View, inputs: int, slots: int) -> int:
    width = len(structure.columns) + inputs + 1
    size = _CLOCK_SIZE + _METER_SIZE + CLIMATE_STATE + inputs + level.filters_size(structure, 1)
    size += profiles_size(slots, width) + slots * (_STEP_SIZE + width + 4)
    return int(size + PARTS * (3 * (width + LAG_COUNT) - 2))


@inline_kernel
def memory_view(buffer: Array, structure: View, inputs: int, slots: int) -> Memory:
    width = len(structure.columns) + inputs + 1
    clock, rest = take(buffer, _CLOCK_SIZE)
    readings, rest = take(rest, _METER_SIZE)
    climate, rest = take_climate(rest)
    cycle, rest = take(rest, slots)
    input_squares, rest = take(rest, inputs)
    filters, rest = level.take_filters(rest, structure, 1)
    profiles, rest = take(rest, profiles_size(slots, width))
    steps, rest = take(rest, slots * _STEP_SIZE)
    values, rest = take_matrix(rest, slots, width)
    sums, rest = take_matrix(rest, PARTS, width + LAG_COUNT)
    weights, rest = take_matrix(rest, PARTS, width + LAG_COUNT - 1)
    chosen, rest = take_matrix(rest, PARTS, width + LAG_COUNT - 1)
    noises, rest = take_matrix(rest, 2, slots)
    return Memory(
        clock.view(CLOCK)[0],
        readings.view(METER)[0],
        climate,
        cycle,
        input_squares,
        filters,
        profiles_view(profiles, slots, width),
        steps.view(STEP),
        values,
        sums,
        weights,
        chosen,
        noises,
        rest[:slots],
    )


@kernel
def room_size(priors: Array, width: int, slots: int) -> int:
    spare = 3 * width + level.MOST_COMPONENTS
    return int(
        width + 2 * (width + LAG_COUNT) + spare + FEATURE_COUNT + slots + work_size(priors[0])
    )


@kernel
def make_room(buffer: Array, width: int, slots: int) -> Room:
    values, rest = take(buffer, width)
    weights, rest = take(rest, width + LAG_COUNT - 1)
    x, rest = take(rest, width + LAG_COUNT - 1)
    spare, rest = take(rest, 3 * width + level.MOST_COMPONENTS)
    every_feature, rest = take(rest, FEATURE_COUNT)
    coming, rest = take(rest, slots)
    fill(buffer[: len(buffer) - len(rest)], 0.0)
    return Room(values, weights, x, spare, every_feature, coming, rest)


@kernel
def part_of(slot: Any, slots: int) -> Any:
    return slot * PARTS // slots
