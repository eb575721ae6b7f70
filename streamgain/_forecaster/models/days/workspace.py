"""Views of all that a forecaster's step reads and writes."""

from typing import NamedTuple

from ...._core.jit import Array, inline_kernel, kernel, take, take_matrix
from ...._core.state import Prior, State, Work, views, work_size
from ...._core.vectors import fill
from ...inputs.features import DAY, FEATURE_COUNT, OFF, Scales, scales_view
from .. import error_filters as level
from ..structure import View, structure_view
from .buffers import Memory, memory_size, memory_view

ROOM_ROWS, ROOM_BEYOND = 5, FEATURE_COUNT + level.MOST_COMPONENTS


class Room(NamedTuple):
    """For one day's work. The first three hold x, then y."""

    values: Array
    predicted: Array  # By the filters.
    innovation: Array
    weights: Array
    spare: Array
    every_feature: Array


class Forecaster(NamedTuple):
    structure: View
    scales: Scales
    memory: Memory
    room: Room
    prior: Prior
    state: State
    work: Work
    core: Array  # The buffer of `state`.


@kernel
def scratch_size(prior: Array, structure: Array, scales: Array) -> int:
    width = len(structure) + len(scales)  # More than there are features.
    return int(work_size(prior) + ROOM_ROWS * width + ROOM_BEYOND)


@inline_kernel
def forecaster_view(
    prior_buffer: Array,
    structure_buffer: Array,
    scales_buffer: Array,
    buffer: Array,
    scratch: Array,
) -> Forecaster:
    structure, scales = structure_view(structure_buffer), scales_view(scales_buffer)
    inputs = len(scales.inputs)
    memory, core = memory_view(buffer, structure, inputs), buffer[memory_size(structure, inputs) :]
    room, scratch = _make_room(scratch, len(structure.columns) + inputs + 1)
    prior, state, work = views(prior_buffer, core, scratch)
    return Forecaster(structure, scales, memory, room, prior, state, work, core)


@kernel
def _make_room(buffer: Array, width: int) -> tuple[Room, Array]:
    fill(buffer[: ROOM_ROWS * width + ROOM_BEYOND], 0.0)
    rows, rest = take_matrix(buffer, ROOM_ROWS - 1, width)
    spare, rest = take(rest, width + level.MOST_COMPONENTS)
    every_feature, rest = take(rest, FEATURE_COUNT)
    return Room(rows[0], rows[1], rows[2], rows[3][:-1], spare, every_feature), rest


@kernel
def filter_day(f: Forecaster, row: Array) -> level.Day:
    return level.Day(row[DAY] - f.memory.clock.filtered_day, row[OFF] > 0)


@kernel
def write_innovation(room: Room, noise: float) -> None:
    for i in range(len(room.values)):
        room.innovation[i] = (room.values[i] - room.predicted[i]) / noise
