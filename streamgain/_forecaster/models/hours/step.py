"""One step within a day: the one copy that loops, backtests, feeds and Spark all run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._core.gain_test.decide import chosen_weights, describe
from ...._core.jit import Array, entry_point, kernel
from ...._core.state import TOTALS, TOTALS_SIZE, views
from ...._core.vectors import set_multiple
from ...._steps import DAY_MINUTES
from ...inputs.features import DAY, EXTRAS, LOAD, SLOT, TICK, scales_view
from ...inputs.weather import OTHER_UNIT_ALARM, start_climate
from ...meter import verdict as meter
from ...priors.sources import LoadSources
from ...records import FORECAST
from .. import error_filters as level
from ..structure import structure_view
from .air import last_air, next_air
from .buffers import (
    TYPICAL_ROWS,
    Forecaster,
    Memory,
    make_room,
    memory_size,
    memory_view,
    part_of,
    room_size,
    typical_view,
)
from .learning import close_day, score_weather_forecast, take_reading
from .prediction import LONG_AGO, choose, expect, show
from .tuning import PARTS

# The correlation of two days' mean errors has a part that lasts, and one that fades by the day.
# They were set by judgement, and checked on weekly totals.
PERMANENT, TRANSIENT, TRANSIENT_KEPT = 0.2, 0.5, 0.7


class Subdaily:
    """The kernel for steps shorter than a day. See `step.Daily`."""

    def __init__(self, priors: list[Array], sources: LoadSources) -> None:
        structure = sources._structure.buffer
        self.constants: tuple[Array, ...] = (
            np.array(priors),
            structure,
            sources._scales,
            sources._typical,
        )
        self.entry: Callable[..., Any] = _run_entry
        self._layout = structure_view(structure), len(sources.extras), sources.grid.slots
        self._cycle = typical_view(sources._typical).cycle

    def new_memory(self) -> Array:
        buffer = np.zeros(memory_size(*self._layout))
        memory = self.memory(buffer)
        memory.meter.unit, memory.input_squares[:] = 1.0, 1.0
        memory.cycle[:] = self._cycle
        start_climate(memory.climate)
        level.start(self._layout[0], memory.filters)
        return buffer

    def memory(self, state: Array) -> Memory:
        return memory_view(state, *self._layout)

    def check(self, state: Array) -> None:
        memory = self.memory(state)
        clock = memory.clock
        if clock.off not in (0, 1) or (clock.open and clock.day not in memory.steps["day"]):
            raise ValueError("an index is out of range")

    def size(self) -> float:
        return float(typical_view(self.constants[-1]).load.mean())

    def contributions(self, state: Array, row: Array) -> tuple[Array, Array]:
        priors, _, scales, typical = self.constants
        (structure, inputs, slots), state = self._layout, state.copy()
        memory, width = self.memory(state), len(structure.columns) + inputs + 1
        cores = state[memory_size(*self._layout) :].reshape(PARTS, -1)
        room = make_room(np.zeros(room_size(priors, width, slots)), width, slots)
        f = Forecaster(
            structure, scales_view(scales), typical_view(typical), priors, cores, memory, room
        )
        if memory.clock.open and row[DAY] > memory.clock.day:
            close_day(f, False)
        air = next_air(f.scales.climate, memory.climate, memory.cycle, last_air(memory.clock), row)
        shown, part = show(f, row, expect(f, row, air)), part_of(int(row[SLOT]), slots)
        reason = choose(f, part, shown, 0.0, False).reason
        chosen_weights(*views(priors[part], cores[part], room.core), reason, room.weights)
        return room.x, shown.factor * room.weights

    def correlations(self, state: Array, rows: Array) -> Array:
        """Within a day they are the filters'. Days share a part of what a day's steps do."""
        memory, (structure, _, slots) = self.memory(state), self._layout
        gaps = (rows[:, TICK] - memory.clock.tick) * slots / DAY_MINUTES
        within = level.correlations(structure, memory.filters, gaps, 0 * gaps)
        day = np.arange(LONG_AGO, LONG_AGO + slots, dtype=float)
        shared = level.correlations(structure, memory.filters, day, 0 * day).mean()
        apart = np.abs(rows[:, DAY, None] - rows[:, DAY])
        return np.where(
            apart == 0, within, shared * (PERMANENT + TRANSIENT * TRANSIENT_KEPT**apart)
        )

    def last_tick(self, state: Array) -> int:
        return int(self.memory(state).clock.tick)


@entry_point
def _run_entry(
    priors: Array,
    structure: Array,
    scales: Array,
    typical: Array,
    state: Array,
    rows: Array,
    out: Array,
) -> tuple[int, bool, bool, float, float, float]:
    scratch = np.empty(_scratch_size(priors, structure, scales, typical))
    return _run(priors, structure, scales, typical, state, rows, out, scratch)


@kernel
def _scratch_size(priors: Array, structure_buffer: Array, scales: Array, typical: Array) -> int:
    structure, inputs = structure_view(structure_buffer), len(scales_view(scales).inputs)
    slots, width = len(typical) // TYPICAL_ROWS, len(structure.columns) + inputs + 1
    return memory_size(structure, inputs, slots) + room_size(priors, width, slots)


@kernel
def _run(
    priors: Array,
    structure_buffer: Array,
    scales_buffer: Array,
    typical_buffer: Array,
    state: Array,
    rows: Array,
    out: Array,
    scratch: Array,
) -> tuple[int, bool, bool, float, float, float]:
    structure, scales = structure_view(structure_buffer), scales_view(scales_buffer)
    typical, inputs = typical_view(typical_buffer), len(scales.inputs)
    slots, width = len(typical.load), EXTRAS + inputs
    size = memory_size(structure, inputs, slots)
    cores = state[size:].reshape((PARTS, (len(state) - size) // PARTS))
    room = make_room(scratch[size:], len(structure.columns) + inputs + 1, slots)
    own = memory_view(state, structure, inputs, slots)
    now = Forecaster(structure, scales, typical, priors, cores, own, room)
    # For forecasts beyond a day that is still open: a copy in which it has been closed.
    copy = memory_view(scratch, structure, inputs, slots)
    later, copied = Forecaster(structure, scales, typical, priors, cores, copy, room), False

    air, other_unit = last_air(own.clock), False
    prediction = half_width = floor = 0.0
    for i in range(len(rows) // width):
        row = rows[i * width : (i + 1) * width]
        learning, due = not math.isnan(row[LOAD]), False
        beyond = own.clock.open > 0 and row[DAY] > own.clock.day
        if learning or row[TICK] <= air.tick:
            air, copied = last_air(own.clock), False
        if not learning and beyond and not copied:
            set_multiple(scratch[:size], 1.0, state)
        f = later if beyond and not learning else now
        if beyond and not copied:
            due, copied = close_day(f, learning), not learning
        air = next_air(scales.climate, f.memory.climate, f.memory.cycle, air, row)
        if learning:
            score_weather_forecast(now, row, air)
        expected = expect(f, row, air)
        shown = show(f, row, expected)
        half_width, floor = shown.half_width, -math.inf if own.meter.negative else 0.0
        if len(out) or not learning:
            part = part_of(int(row[SLOT]), slots)
            outcome = choose(f, part, shown, floor, len(out) > 0)
            prediction = outcome.prediction
            if len(out):
                record = out.view(FORECAST)[i]
                describe(record, cores[part, :TOTALS_SIZE].view(TOTALS)[0], outcome)
                record.half_width, record.floor = half_width, floor
                record.dead = meter.is_dead(f.memory.meter)
        if learning:
            take_reading(now, row, air, expected, shown)
            if row[SLOT] == slots - 1 and own.clock.open:
                due |= close_day(now, learning)
            other_unit |= own.clock.other_unit >= OTHER_UNIT_ALARM
        if due:
            return i + 1, True, other_unit, prediction, half_width, floor
    return len(rows) // width, False, other_unit, prediction, half_width, floor
