"""One day of a forecaster: the one copy that loops, backtests, feeds and Spark all run."""

import math
from typing import NamedTuple

import numpy as np

from .._core.decide import DECISION, describe
from .._core.jit import Array, entry_point, kernel, record_type
from .._core.upkeep import AUDIT_ROWS, audit
from . import interval, meter
from .features import DAY, EXTRAS, LOAD, TEMPERATURE, scales_view
from .learn import take_reading
from .memory import last_weather, memory_size
from .predict import moved, predict
from .structure import structure_view
from .weather import learn_climate, next_weather, other_unit_evidence
from .workspace import forecaster_view, scratch_size

FORECAST = record_type(
    **{name: DECISION[name].type for name in DECISION.names or ()},
    half_width=np.float64,
    floor=np.float64,
    dead=np.int64,
)
OTHER_UNIT_ALARM = 15.0  # In log odds.


class Run(NamedTuple):
    rows_done: int
    audit_due: bool
    other_unit: bool
    prediction: float  # These three are the last row's.
    half_width: float
    floor: float


def run(
    prior: Array, structure: Array, scales: Array, state: Array, days: Array, out: Array
) -> Run:
    """Forecast each row of `days`, laid end to end, and then learn it if it has a load.

    Rows without a load change nothing, but feed the lags of those like them that follow. Unless
    `out` is empty, it receives a FORECAST for each row. The caller has checked the rows.
    """
    # Run._make would cost a fortieth of a step.
    result = tuple.__new__(Run, _run_entry(prior, structure, scales, state, days, out))
    while result.audit_due:
        inputs = len(scales_view(scales).inputs)
        audit(prior, state[memory_size(structure_view(structure), inputs) :])
        days = days[result.rows_done * (EXTRAS + inputs) :]
        out = out[result.rows_done * FORECAST.itemsize // 8 :]
        other_unit = result.other_unit
        result = Run._make(_run_entry(prior, structure, scales, state, days, out))
        result = result._replace(other_unit=other_unit or result.other_unit)
    return result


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
        if learning:
            weather, least = last_weather(clock), 0.0
        weather = next_weather(climate, memory.climate, weather, row[DAY], row[TEMPERATURE])
        evidence = clock.other_unit + other_unit_evidence(climate, row[DAY], row[TEMPERATURE])
        other_unit |= evidence > OTHER_UNIT_ALARM

        expected = predict(f, row, weather, len(out) > 0)
        factor, offset = meter.to_load(readings)
        floor = -math.inf if readings.negative else 0.0
        shown = moved(expected.outcome, factor, offset, floor)
        prediction = shown.prediction
        half_width = max(interval.half_width(readings, expected.deviation), least)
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
        if take_reading(f, row, expected) and f.state.totals.rows % AUDIT_ROWS == 0:
            return i + 1, True, other_unit, prediction, half_width, floor
    return len(days) // width, False, other_unit, prediction, half_width, floor
