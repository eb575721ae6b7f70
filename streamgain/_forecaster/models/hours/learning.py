"""Taking a step's reading, and at the day's end judging and learning the whole day."""

import math
from typing import NamedTuple

from ...._core import model
from ...._core.fine_tune import fine_tuned_weights
from ...._core.gain_test.decide import chosen_weights, decide, takes_target
from ...._core.jit import Array, kernel
from ...._core.learn import learn
from ...._core.state import prior_view, views
from ...._core.upkeep import AUDIT_ROWS
from ...._core.vectors import add_multiple, combine, fill, set_multiple
from ...distribution import calibration as interval
from ...inputs.features import DAY, LOAD, OFF, SLOT, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from ...inputs.weather import (
    OTHER_UNIT_ALARM,
    Weather,
    from_forecast,
    learn_climate,
    learn_weather_error,
    other_unit_evidence,
)
from ...meter import verdict as meter
from .. import error_filters as level
from .. import guesses
from . import profiles
from .air import Air
from .buffers import Forecaster, part_of
from .prediction import LAGGED_GUESS, Expected, Shown, expect, steps_since_filtered
from .profiles import USUAL
from .tuning import PARTS

FORGETTING = 0.998  # Unless the user gives one. The profiles follow what changes faster. Tuned.
JUDGED_SHARE = 0.25  # A day with less of its readings says nothing of the meter's state.
LONE_ERROR = 5.0  # In deviations. The filters follow a larger error only once it comes again.
# Times the level, as of Wh sent for kWh. Only whole days can prove such a leap.
ABSURD_ERROR = 20.0
# The least weight of a day in a slot's noise, in all slots' at once, and in the daily cycle.
SLOT_RATE, VOLATILITY_RATE, CYCLE_RATE = 0.04, 0.1, 0.05
# Where the sources' noise is this share of the level, their shape counts as one day. Tuned.
SHAPE_SPREAD = 0.5
FIRST_STALENESS = 1.3
LEAST_NOISE = 1e-6
LARGEST_RATIO = 6.0  # Of an error to its deviation, so that one reading does not set the noise.
STEP_CALIBRATION = 6.0  # A day's steps move the width a step ahead as far as so many days would.


class Day(NamedTuple):
    """The open day's means."""

    readings: int
    load: float
    size: float  # Of the loads' sizes.
    forecast: float  # Over the level.


@kernel
def score_weather_forecast(f: Forecaster, row: Array, air: Air) -> None:
    """The averages of the temperature are taken to be off by about as much as this step's."""
    readings, climate, own = f.memory.meter, f.scales.climate, f.memory.climate
    if guesses.can_score(climate, readings, row):
        now, error = from_forecast(climate, own, row[TEMPERATURE_FORECAST])
        shift = now - air.temperature
        quick, slow = air.quick + shift, air.slow + LAGGED_GUESS * shift
        issued = expect(f, row, Air(air.tick, now, air.anomaly, quick, slow, air.stored, error))
        y = (row[LOAD] - readings.offset) / readings.unit / f.memory.profiles.totals.level
        half_width = interval.own_half_width(readings, issued.deviation)
        guesses.calibrate(own, y - issued.forecast, half_width, 1 / len(f.memory.steps))


@kernel
def take_reading(f: Forecaster, row: Array, air: Air, expected: Expected, shown: Shown) -> None:
    memory, clock, slot = f.memory, f.memory.clock, int(row[SLOT])
    clock.tick, clock.temperature, clock.anomaly, clock.quick = air[:4]
    clock.slow, clock.stored, clock.standard_error = air[4:]
    if row[DAY] > clock.day:
        clock.day, clock.off, clock.open, clock.filtered_tick = row[DAY], row[OFF], 1.0, 0.0
        fill(memory.sums.reshape(-1), 0.0)
    came, forecast, days = row[TEMPERATURE], row[TEMPERATURE_FORECAST], 1 / len(memory.steps)
    learn_weather_error(f.scales.climate, memory.climate, came, forecast, days)
    memory.meter.negative = 1.0 if row[LOAD] < 0 else memory.meter.negative
    if memory.meter.usual != 0 and clock.open and shown.factor != 0:
        _filter(f, row, expected, shown)
    step = memory.steps[slot]
    if step.day == row[DAY]:  # The hour that clocks repeat.
        step.load = (step.load + row[LOAD]) / 2
        return
    step.day, step.load = row[DAY], row[LOAD]
    step.temperature = math.nan if math.isnan(row[TEMPERATURE]) else air.temperature
    step.forecast, step.news = expected.forecast, expected.news
    step.noise, step.deviation = expected.noise, expected.deviation
    set_multiple(memory.values[slot], 1.0, f.room.values)
    sums = memory.sums[part_of(slot, len(memory.steps))]
    add_multiple(sums[:-1], 1.0, f.room.x)
    sums[-1] += expected.offset
    rate = guesses.INPUT_RATE / len(memory.steps)
    guesses.follow_inputs(memory.input_squares, f.room.values[len(f.structure.columns) :], rate)


@kernel
def _filter(f: Forecaster, row: Array, expected: Expected, shown: Shown) -> None:
    memory, clock, error = f.memory, f.memory.clock, f.room.coming[:1]
    since = steps_since_filtered(f, row[TICK])
    left = level.predict(f.structure, memory.filters, since, error, f.room.spare)
    factor, offset = meter.to_load(memory.meter)
    size = memory.profiles.totals.level
    unit = memory.meter.unit * size * expected.deviation
    innovation = (row[LOAD] - offset - factor * size * expected.forecast) / unit - error[0]
    if since.gap == 1 and memory.meter.outage_days == 0:
        missed = 1.0 if abs(innovation) * unit > shown.half_width else 0.0
        change = interval.calibrated(0.0, missed) * STEP_CALIBRATION / len(memory.steps)
        clock.step_calibration = min(max(clock.step_calibration + change, -2.0), 2.0)
    limit = LONE_ERROR * max(left, 0.5)
    clipped = min(max(innovation, -limit), limit)
    excess = innovation - clipped if abs(innovation) * expected.deviation < ABSURD_ERROR else 0.0
    again, clock.clipped = excess * clock.clipped > 0, excess
    error[0] += clipped
    clock.filtered += 1
    level.reweigh(f.structure, memory.filters, since, error, error[:0], clock.filtered)
    error[0] += excess * again
    level.update(f.structure, memory.filters, since, error, f.room.spare)
    clock.filtered_tick = row[TICK]


@kernel
def close_day(f: Forecaster, regress: bool) -> bool:
    """Without `regress` the cores are left alone. True if one of them is due for an audit."""
    memory, readings, day = f.memory, f.memory.meter, _summary(f)
    _learn_weather(f)
    _expect_the_rest(f)
    memory.clock.open = 0.0
    size, share = memory.profiles.totals.level, day.readings / len(memory.steps)
    forecast, y = size * day.forecast, (day.load - readings.offset) / readings.unit
    deviation = interval.noise_at(readings, forecast) / share**0.25 if readings.usual else 0.0
    reading = meter.Reading(
        memory.clock.day, memory.clock.off > 0, day.load, y, forecast, deviation
    )
    judged = share >= JUDGED_SHARE or readings.usual == 0
    if judged:
        action = meter.judge(readings, reading)
    else:
        action = meter.LEARN if meter.is_calm(readings) else meter.SKIP
    if action == meter.SKIP or action == meter.SHIFT:
        return False
    if action == meter.RESTART:
        _restart(f, day, regress)
    _write_loads(f, action == meter.LEARN)
    due = False
    if action == meter.RESTART:
        profiles.start(memory.profiles, memory.values, f.typical.load)
    else:
        missed = _follow_noise(f)
        if judged:
            limit = f.structure.tuning.error_limit * deviation
            error, usual = min(abs(y - forecast), limit), day.size / readings.unit
            interval.record_error(readings, usual, error, deviation, missed)
        for part in range(PARTS if regress else 0):
            due |= _regress(f, part)
    off, room = int(memory.clock.off), f.room
    profiles.learn_day(
        memory.profiles, memory.clock.day, off, memory.values, room.coming, room.spare
    )
    if action == meter.RESTART:
        days = (f.typical.noise.mean() / SHAPE_SPREAD) ** 2
        profiles.draw_toward(memory.profiles, off, f.typical.load, days)
    return due


@kernel
def _summary(f: Forecaster) -> Day:
    count, load, size, forecast = 0, 0.0, 0.0, 0.0
    for slot in range(len(f.memory.steps)):
        step = f.memory.steps[slot]
        if step.day == f.memory.clock.day:
            count, load = count + 1, load + step.load
            size, forecast = size + abs(step.load), forecast + step.forecast
    return Day(count, load / count, size / count, forecast / count)


@kernel
def _learn_weather(f: Forecaster) -> None:
    memory, climate, slots = f.memory, f.scales.climate, len(f.memory.steps)
    count, mean, day = 0, 0.0, memory.clock.day
    for slot in range(slots):
        step = memory.steps[slot]
        if step.day == day and not math.isnan(step.temperature):
            count, mean = count + 1, mean + step.temperature - memory.cycle[slot]
    if climate.deviation == 0 or count < JUDGED_SHARE * slots:
        return
    mean /= count
    for slot in range(slots):
        step = memory.steps[slot]
        if step.day == day and not math.isnan(step.temperature):
            memory.cycle[slot] += CYCLE_RATE * (step.temperature - mean - memory.cycle[slot])
    learn_climate(climate, memory.climate, Weather(day, mean, mean, mean, 0.0))
    evidence = other_unit_evidence(climate, day, climate.centre + climate.deviation * mean)
    memory.clock.other_unit = min(max(memory.clock.other_unit + evidence, 0.0), OTHER_UNIT_ALARM)


@kernel
def _expect_the_rest(f: Forecaster) -> None:
    """Leave in the room the errors that the filters expect after the day's last reading."""
    memory, room, slots = f.memory, f.room, len(f.memory.steps)
    fill(room.coming, 0.0)
    last = slots - 1
    while memory.steps[last].day != memory.clock.day:
        last -= 1
    size = memory.profiles.totals.level * memory.clock.volatility
    for slot in range(last + 1, slots if memory.clock.filtered_tick else 0):
        ahead, out = level.Day(float(slot - last), False), room.coming[slot : slot + 1]
        level.predict(f.structure, memory.filters, ahead, out, room.spare)
        out[0] *= size * memory.noises[int(memory.clock.off), slot]


@kernel
def _write_loads(f: Forecaster, limited: bool) -> None:
    """Put the day's loads beside its features, in the model's units. A missing one is NaN."""
    memory, readings, size = f.memory, f.memory.meter, f.memory.profiles.totals.level
    for slot in range(len(memory.steps)):
        step = memory.steps[slot]
        y = (step.load - readings.offset) / readings.unit
        if limited:
            limit = f.structure.tuning.error_limit * step.deviation
            y = min(max(y, size * (step.forecast - limit)), size * (step.forecast + limit))
        memory.values[slot, -1] = y if step.day == memory.clock.day else math.nan


@kernel
def _follow_noise(f: Forecaster) -> float:
    """Returns the share of the day's loads that were outside midnight's intervals."""
    memory, off, size = f.memory, int(f.memory.clock.off), f.memory.profiles.totals.level
    count, total, missed, ratios = 0, 0.0, 0, f.room.coming
    for slot in range(len(memory.steps)):
        step, y = memory.steps[slot], memory.values[slot, -1] / size
        if not math.isnan(y):
            error = y - step.forecast
            missed += abs(error) > interval.own_half_width(memory.meter, step.deviation)
            own, stale = _ratio(error, step.deviation), _ratio(error + step.news, step.deviation)
            memory.staleness[slot] += SLOT_RATE * (1 + stale - own - memory.staleness[slot])
            ratios[slot], count, total = own, count + 1, total + own
    rate = max(1 / (2 + memory.meter.count), VOLATILITY_RATE) * count / len(memory.steps)
    growth = 1 + rate * (total / count - 1)
    memory.clock.volatility = max(memory.clock.volatility * growth, LEAST_NOISE)
    for slot in range(len(memory.steps)):
        if not math.isnan(memory.values[slot, -1]):
            rate = max(1 / (8 + memory.profiles.counts[USUAL + off, slot]), SLOT_RATE)
            noise = memory.noises[off, slot] * (1 + rate * (ratios[slot] / growth - 1))
            memory.noises[off, slot] = max(noise, LEAST_NOISE)
    return missed / count


@kernel
def _ratio(error: float, deviation: float) -> float:
    """1 on average, if the deviation is right and errors are normal."""
    return min(abs(error) / deviation * math.sqrt(math.pi / 2), LARGEST_RATIO)


@kernel
def _regress(f: Forecaster, part: int) -> bool:
    """Learn the mean of the part's rows. A guess at the weather makes it count for less."""
    memory, x, width = f.memory, f.room.x, len(f.memory.steps) // PARTS
    count, y, trust = 0, -memory.sums[part, -1], 0.0
    for slot in range(part * width, (part + 1) * width):
        if not math.isnan(memory.values[slot, -1]):
            count, y = count + 1, y + memory.values[slot, -1] / memory.profiles.totals.level
            trust += memory.steps[slot].noise / memory.steps[slot].deviation
    if count == 0:
        return False
    factor = trust / count**2
    set_multiple(x, factor, memory.sums[part])
    prior, state, work = views(f.priors[part], f.cores[part], f.room.core)
    forgetting = prior.settings.forgetting
    learn(prior, state, work, x, factor * y, FORGETTING if forgetting < 0 else forgetting)
    _refresh_weights(f, part)
    return bool(state.totals.rows % AUDIT_ROWS == 0)


@kernel
def _restart(f: Forecaster, day: Day, regress: bool) -> None:
    """Forget all loads: this day is the first."""
    memory, noise = f.memory, f.typical.noise.mean()
    meter.start(memory.meter, day.size, day.size, noise)
    memory.clock.volatility, memory.clock.step_calibration = 1.0, 0.0
    fill(memory.staleness, FIRST_STALENESS)
    fill(f.room.coming, 0.0)
    for off in range(2):
        set_multiple(memory.noises[off], 1.0, f.typical.noise)
    for part in range(PARTS):
        prior = prior_view(f.priors[part])
        combine(f.room.weights, prior.member_shares, prior.members)
        combine(memory.weights[part], f.room.weights, prior.transform)
        set_multiple(memory.chosen[part], 1.0, memory.weights[part])
    for part in range(PARTS if regress else 0):
        fill(f.cores[part], 0.0)
        model.start(*views(f.priors[part], f.cores[part], f.room.core)[:2])


@kernel
def _refresh_weights(f: Forecaster, part: int) -> None:
    """The choice is that for the row in the room."""
    prior, state, work = views(f.priors[part], f.cores[part], f.room.core)
    reason = decide(prior, state, work, f.room.x, False).reason
    fine_tuned_weights(prior, state, work, f.memory.weights[part])
    set_multiple(f.memory.chosen[part], 1.0, f.memory.weights[part])
    if takes_target(reason):
        chosen_weights(prior, state, work, reason, f.memory.chosen[part])
