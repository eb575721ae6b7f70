"""One day of a forecaster: the one copy that loops, backtests, feeds and Spark all run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._core.gain_test.decide import chosen_weights, describe
from ...._core.jit import Array, entry_point, kernel
from ...._core.state import prior_view
from ...._core.upkeep import AUDIT_ROWS
from ...distribution import calibration as interval
from ...inputs.features import DAY, EXTRAS, LOAD, OFF, TEMPERATURE, TEMPERATURE_FORECAST
from ...inputs.weather import (
    OTHER_UNIT_ALARM,
    learn_climate,
    learn_weather_error,
    next_weather,
    other_unit_evidence,
)
from ...meter import verdict as meter
from ...priors.sources import LoadSources
from ...records import FORECAST
from .. import error_filters as level
from .. import guesses
from ..structure import structure_view
from .buffers import Memory, last_weather, memory_view, new_memory
from .learning import score_weather_forecast, take_reading
from .prediction import moved, predict
from .workspace import forecaster_view, scratch_size


class Daily:
    """The kernel for days, as an `Engine` drives it. A state is a memory and then each core."""

    def __init__(self, priors: list[Array], sources: LoadSources) -> None:
        self.constants: tuple[Array, ...] = priors[0], sources._structure.buffer, sources._scales
        self.entry: Callable[..., Any] = _run_entry
        self._layout = structure_view(sources._structure.buffer), len(sources.extras)

    def new_memory(self) -> Array:
        return new_memory(*self._layout)

    def memory(self, state: Array) -> Memory:
        return memory_view(state, *self._layout)

    def check(self, state: Array) -> None:
        """Refuse a stored memory that would send compiled code astray. This one has no index."""

    def size(self) -> float:
        """The load that is forecast before any reading."""
        return float(prior_view(self.constants[0]).settings.source_size)

    def contributions(self, state: Array, row: Array) -> tuple[Array, Array]:
        """Each feature's value, and its weight in the load's units. The kernels run as Python."""
        prior, structure, scales = self.constants
        f = forecaster_view(
            prior, structure, scales, state, np.zeros(scratch_size(*self.constants))
        )
        temperatures = row[TEMPERATURE], row[TEMPERATURE_FORECAST]
        last = last_weather(f.memory.clock)
        weather = next_weather(f.scales.climate, f.memory.climate, last, row[DAY], *temperatures)
        reason = predict(f, row, weather, False).outcome.reason
        chosen_weights(f.prior, f.state, f.work, reason, f.room.weights)
        return f.room.values[:-1], meter.to_load(f.memory.meter)[0] * f.room.weights

    def correlations(self, state: Array, rows: Array) -> Array:
        """Between the errors of some days' forecasts."""
        memory = self.memory(state)
        gaps = rows[:, DAY] - memory.clock.filtered_day
        return level.correlations(self._layout[0], memory.filters, gaps, rows[:, OFF])

    def last_tick(self, state: Array) -> int:
        return int(self.memory(state).clock.day)


@entry_point
def _run_entry(
    prior: Array, structure: Array, scales: Array, state: Array, days: Array, out: Array
) -> tuple[int, bool, bool, float, float, float]:
    scratch = np.empty(scratch_size(prior, structure, scales))
    return _run(prior, structure, scales, state, days, out, scratch)


@kernel
def _run(
    prior: Array,
    structure: Array,
    scales: Array,
    state: Array,
    days: Array,
    out: Array,
    scratch: Array,
) -> tuple[int, bool, bool, float, float, float]:
    f = forecaster_view(prior, structure, scales, state, scratch)
    memory, climate, width = f.memory, f.scales.climate, EXTRAS + len(f.scales.inputs)
    clock, readings = memory.clock, memory.meter
    weather, other_unit = last_weather(clock), False
    prediction = half_width = floor = least = 0.0
    for i in range(len(days) // width):
        row = days[i * width : (i + 1) * width]
        learning = not math.isnan(row[LOAD])
        if learning or row[DAY] <= weather.day:
            weather, least = last_weather(clock), 0.0
        if learning:
            score_weather_forecast(f, row, weather)
        weather = next_weather(
            climate, memory.climate, weather, row[DAY], row[TEMPERATURE], row[TEMPERATURE_FORECAST]
        )
        degrees = row[TEMPERATURE_FORECAST if math.isnan(row[TEMPERATURE]) else TEMPERATURE]
        evidence = clock.other_unit + other_unit_evidence(climate, row[DAY], degrees)
        other_unit |= evidence > OTHER_UNIT_ALARM

        expected = predict(f, row, weather, len(out) > 0)
        factor, offset = meter.to_load(readings)
        floor = -math.inf if readings.negative else 0.0
        shown = moved(expected.outcome, factor, offset, floor)
        prediction = shown.prediction
        half_width = interval.half_width(readings, expected.deviation)
        half_width = max(half_width * guesses.width_factor(memory.climate, row), least)
        if len(out):
            record = out.view(FORECAST)[i]
            describe(record, f.state.totals, shown)
            record.half_width, record.floor = half_width, floor
            record.dead = meter.is_dead(readings)
        if not learning:
            least = 1.001 * half_width  # A later day is never shown as surer than an earlier one.
            continue
        clock.day, clock.today, clock.yesterday, clock.stored, clock.standard_error = weather
        clock.other_unit = min(max(evidence, 0.0), OTHER_UNIT_ALARM)
        if climate.deviation > 0 and not math.isnan(row[TEMPERATURE]):
            learn_climate(climate, memory.climate, weather)
        learn_weather_error(
            climate, memory.climate, row[TEMPERATURE], row[TEMPERATURE_FORECAST], 1.0
        )
        if take_reading(f, row, expected) and f.state.totals.rows % AUDIT_ROWS == 0:
            return i + 1, True, other_unit, prediction, half_width, floor
    return len(days) // width, False, other_unit, prediction, half_width, floor
