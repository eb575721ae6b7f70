"""One day of a forecaster: the one copy that loops, backtests, feeds and Spark all run."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core import model
from .._core.decide import DECISION, Outcome, decide, describe
from .._core.fine_tune import fine_tuned_weights, uncertainty
from .._core.jit import (
    Array,
    entry_point,
    inline_kernel,
    kernel,
    record_type,
    take,
    take_matrix,
)
from .._core.learn import learn
from .._core.state import Prior, State, Work, prior_view, views, work_size
from .._core.upkeep import AUDIT_ROWS, audit
from .._core.vectors import dot, fill
from . import level, meter
from .features import (
    DAY,
    EXTRAS,
    FEATURE_COUNT,
    LOAD,
    TEMPERATURE,
    Scales,
    Weather,
    next_weather,
    other_unit_evidence,
    scales_view,
    write_features,
)
from .level import FILTER, FILTER_SIZE, NOISES, Filters
from .meter import METER

CLOCK = record_type(
    **dict.fromkeys(Weather._fields, np.float64),  # The last day learned.
    filtered_day=np.float64,  # The last day whose reading was believed.
    other_unit=np.float64,  # Accumulated evidence that temperatures are in another unit.
)
FORECAST = record_type(
    **{name: DECISION[name].type for name in DECISION.names or ()},
    half_width=np.float64,
    dead=np.int64,
)
CLOCK_SIZE, METER_SIZE = CLOCK.itemsize // 8, METER.itemsize // 8
OTHER_UNIT_ALARM = 15.0


class Memory(NamedTuple):
    """What a forecaster holds beside the regressor's state, which follows it in the buffer."""

    clock: Any
    meter: Any
    filters: Filters


class Rows(NamedTuple):
    """Room for one day. All but `weights` hold x, then y."""

    values: Array
    predicted: Array
    innovation: Array
    weights: Array


class Run(NamedTuple):
    rows_done: int
    audit_due: bool
    other_unit: bool
    prediction: float  # Of the last row.
    half_width: float


@kernel
def memory_size(dimension: int) -> int:
    return int(CLOCK_SIZE + METER_SIZE + len(NOISES) * (FILTER_SIZE + 2 * (dimension + 1)))


@inline_kernel
def memory_view(buffer: Array, dimension: int) -> Memory:
    clock, rest = take(buffer, CLOCK_SIZE)
    readings, rest = take(rest, METER_SIZE)
    scalars, rest = take(rest, len(NOISES) * FILTER_SIZE)
    passing, rest = take_matrix(rest, len(NOISES), dimension + 1)
    levels, rest = take_matrix(rest, len(NOISES), dimension + 1)
    filters = Filters(scalars.view(FILTER), passing, levels)
    return Memory(clock.view(CLOCK)[0], readings.view(METER)[0], filters)


def new_memory(dimension: int) -> Array:
    buffer = np.zeros(memory_size(dimension))
    memory = memory_view(buffer, dimension)
    memory.meter.unit = 1.0
    memory.filters.scalars["share"] = [noise.share for noise in NOISES]
    return buffer


def new_state(prior: Array) -> Array:
    dimension = prior_view(prior).settings.dimension
    return np.concatenate([new_memory(dimension), model.new_state(prior)])


def run(prior: Array, scales: Array, state: Array, days: Array, out: Array) -> Run:
    """Forecast each row of `days`, laid end to end, and then learn it if it has a load.

    Rows without a load change nothing, but feed the lags of those like them that follow. Unless
    `out` is empty, it receives a FORECAST for each row. The caller has checked the rows.
    """
    result = Run._make(_run_entry(prior, scales, state, days, out))
    while result.audit_due:
        dimension = prior_view(prior).settings.dimension
        audit(prior, state[memory_size(dimension) :])
        days = days[result.rows_done * (EXTRAS + dimension - FEATURE_COUNT) :]
        out = out[result.rows_done * FORECAST.itemsize // 8 :]
        other_unit = result.other_unit
        result = Run._make(_run_entry(prior, scales, state, days, out))
        result = result._replace(other_unit=other_unit or result.other_unit)
    return result


@entry_point
def _run_entry(
    prior: Array, scales: Array, state: Array, days: Array, out: Array
) -> tuple[int, bool, bool, float, float]:
    scratch = np.empty(work_size(prior) + 4 * (FEATURE_COUNT + len(scales) + 1))
    return _run(prior, scales, state, days, out, scratch)


@kernel
def _run(
    prior_buffer: Array,
    scales_buffer: Array,
    buffer: Array,
    days: Array,
    out: Array,
    scratch: Array,
) -> tuple[int, bool, bool, float, float]:
    scales = scales_view(scales_buffer)
    dimension, width = FEATURE_COUNT + len(scales.extra_means), EXTRAS + len(scales.extra_means)
    memory = memory_view(buffer, dimension)
    fill(scratch[: 4 * (dimension + 1)], 0.0)
    room, scratch = take_matrix(scratch, 4, dimension + 1)
    rows = Rows(room[0], room[1], room[2], room[3][:dimension])
    prior, state, work = views(prior_buffer, buffer[memory_size(dimension) :], scratch)
    clock, readings = memory.clock, memory.meter

    weather, other_unit, prediction, half_width, floor = _last_weather(clock), False, 0.0, 0.0, 0.0
    for i in range(len(days) // width):
        row = days[i * width : (i + 1) * width]
        learning = not math.isnan(row[LOAD])
        if learning:
            weather, floor = _last_weather(clock), 0.0
        weather = next_weather(scales.climate, weather, row[DAY], row[TEMPERATURE])
        evidence = clock.other_unit + other_unit_evidence(
            scales.climate, row[DAY], row[TEMPERATURE]
        )
        other_unit |= evidence > OTHER_UNIT_ALARM

        outcome, deviation, noise = _forecast(
            prior, state, work, scales, memory, rows, row, weather, len(out) > 0
        )
        shown = _in_load_units(readings, outcome)
        prediction = shown.prediction
        half_width = max(readings.unit * meter.half_width(readings, deviation), floor)
        if len(out):
            record = out.view(FORECAST)[i]
            describe(record, state.totals, shown)
            record.half_width, record.dead = half_width, readings.repeats >= meter.DEAD_DAYS
        if not learning:
            floor = 1.001 * half_width  # A later day is never shown as surer than an earlier one.
            continue
        clock.day, clock.today, clock.yesterday, clock.stored, clock.standard_error = weather
        clock.other_unit = min(max(evidence, 0.0), OTHER_UNIT_ALARM)
        if _believe(prior, memory, rows, row, outcome.prediction, deviation):
            _learn(prior, state, work, memory, rows, noise)
            if state.totals.rows % AUDIT_ROWS == 0:
                return i + 1, True, other_unit, prediction, half_width
    return len(days) // width, False, other_unit, prediction, half_width


@kernel
def _last_weather(clock: Any) -> Weather:
    return Weather(clock.day, clock.today, clock.yesterday, clock.stored, clock.standard_error)


@kernel
def _forecast(
    prior: Prior,
    state: State,
    work: Work,
    scales: Scales,
    memory: Memory,
    rows: Rows,
    row: Array,
    weather: Weather,
    explain: bool,
) -> tuple[Outcome, float, float]:
    """The day's outcome and its standard error, in the model's units, and its relative noise."""
    write_features(rows.values, scales, row, weather, weather.today)
    noise = level.predict(memory.filters, row[DAY] - memory.clock.filtered_day, rows.predicted)
    for i in range(len(rows.weights)):
        rows.innovation[i] = (rows.values[i] - rows.predicted[i]) / noise
    outcome = decide(prior, state, work, rows.innovation[:-1], explain)
    outcome = _moved(outcome, noise, rows.predicted[-1])
    if state.totals.rows == 0:  # Nothing tells the series' size yet.
        return outcome, prior.settings.source_size, noise
    own = memory.meter.noise * meter.relative_noise(memory.meter, outcome.prediction)
    deviation = own * noise * math.sqrt(1 + uncertainty(state, work, outcome.k))
    if weather.standard_error > 0:  # Add what the guessed temperature could be worth.
        fine_tuned_weights(prior, state, work, rows.weights)
        write_features(
            rows.innovation, scales, row, weather, weather.today + weather.standard_error
        )
        warmer = dot(rows.weights, rows.innovation) - dot(rows.weights, rows.values)
        write_features(
            rows.innovation, scales, row, weather, weather.today - weather.standard_error
        )
        colder = dot(rows.weights, rows.innovation) - dot(rows.weights, rows.values)
        guessed = (warmer**2 + colder**2) / 2
        deviation, noise = math.sqrt(deviation**2 + guessed), math.sqrt(noise**2 + guessed / own**2)
    return outcome, deviation, noise


@kernel
def _moved(outcome: Outcome, factor: float, offset: float) -> Outcome:
    return Outcome(
        offset + factor * outcome.prediction,
        offset + factor * outcome.target,
        offset + factor * outcome.fine_tuned,
        outcome.reason,
        outcome.psi,
        outcome.p_value,
        outcome.k,
        outcome.rho,
    )


@kernel
def _in_load_units(readings: Any, outcome: Outcome) -> Outcome:
    if readings.repeats >= meter.DEAD_DAYS:
        return _moved(outcome, 0.0, readings.last_load)
    return _moved(outcome, readings.unit, readings.offset + readings.unit * meter.hedge(readings))


@kernel
def _believe(
    prior: Prior, memory: Memory, rows: Rows, row: Array, forecast: float, deviation: float
) -> bool:
    """Whether to learn the day's load. If so, leave it in `rows.values`, in the model's units."""
    readings = memory.meter
    if meter.is_stuck(readings, row[LOAD]):
        return False
    if readings.usual == 0:
        if abs(row[LOAD]) < 1 / model.LARGEST:  # A meter that is not yet live.
            return False
        relative_noise = math.sqrt(prior.settings.source_noise) / prior.settings.source_size
        meter.start(readings, row[LOAD], forecast, relative_noise)
        rows.values[-1] = row[LOAD] - readings.offset
        return True
    y = (row[LOAD] - readings.offset) / readings.unit
    verdict = meter.judge(readings, y, forecast, deviation)
    if verdict == meter.SHIFT:
        level.loosen(memory.filters)
    if verdict in (meter.HOLD, meter.SHIFT):
        return False
    error, limit = y - forecast, meter.OUTLYING * deviation
    if verdict == meter.LEARN:
        error = min(max(error, -limit), limit)
    rows.values[-1] = forecast + error
    meter.record_error(readings, forecast + error, error, deviation)
    return True


@kernel
def _learn(
    prior: Prior, state: State, work: Work, memory: Memory, rows: Rows, noise: float
) -> None:
    gap = memory.clock.day - memory.clock.filtered_day
    if state.totals.rows > 0:
        fine_tuned_weights(prior, state, work, rows.weights)
        level.reweigh(memory.filters, gap, rows.values, rows.weights, state.totals.rows)
    for i in range(len(rows.values)):
        rows.innovation[i] = (rows.values[i] - rows.predicted[i]) / noise
    learn(prior, state, work, rows.innovation[:-1], rows.innovation[-1])
    level.observe(memory.filters, gap, rows.values)
    memory.clock.filtered_day = memory.clock.day


@entry_point
def design(scales: Array, memory: Array, days: Array, plain: Array, filtered: Array) -> None:
    """Write each day's (x, y) as it is, and as the first filter leaves it."""
    _design(scales, memory, days, plain, filtered)


@kernel
def _design(
    scales_buffer: Array, buffer: Array, days: Array, plain: Array, filtered: Array
) -> None:
    scales, memory = scales_view(scales_buffer), memory_view(buffer, plain.shape[1] - 1)
    filters = Filters(memory.filters.scalars[:1], memory.filters.passing, memory.filters.level)
    filters.scalars[0].share = 1.0
    weather = _last_weather(memory.clock)
    for i in range(len(days)):
        gap = days[i, DAY] - weather.day
        weather = next_weather(scales.climate, weather, days[i, DAY], days[i, TEMPERATURE])
        write_features(plain[i], scales, days[i], weather, weather.today)
        plain[i, -1] = days[i, LOAD]
        noise = level.predict(filters, gap, filtered[i])
        for j in range(plain.shape[1]):
            filtered[i, j] = (plain[i, j] - filtered[i, j]) / noise
        level.observe(filters, gap, plain[i])
