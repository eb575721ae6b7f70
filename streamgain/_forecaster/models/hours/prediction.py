"""A step's forecast: the one issued at midnight, moved by the day's errors so far."""

import math
from typing import NamedTuple

from ...._core.gain_test.decide import Outcome, decide
from ...._core.jit import Array, kernel
from ...._core.state import views
from ...._core.vectors import dot, set_multiple
from ...._steps import DAY_MINUTES
from ...distribution import calibration as interval
from ...inputs.features import DAY, OFF, SLOT, TICK, write_features
from ...meter import verdict as meter
from .. import error_filters as level
from .. import guesses
from ..days.prediction import moved
from .air import Air, as_weather
from .buffers import Forecaster, part_of
from .profiles import USUAL, write_row

# These were tuned for the intervals' coverage at each lead.
LAGGED_GUESS = 0.7  # The share of a guessed temperature's error that its slow average has too.
NEWS_KEPT = 0.15  # What is left of the variance that the last readings explain, a day later.
DRIFT, DRIFT_DAYS = 0.04, 60.0  # The share by which the variance grows a day, and for how long.
LEAD_WIDENING = 0.08  # Errors within a day persist less evenly than the filters take them to.
FIRST_DAY_NOISE = 2.5  # Times the sources', while the series' own profile is unknown.
LONG_AGO = 1e6  # Steps: a gap over which the filters keep nothing.


class Expected(NamedTuple):
    """As of midnight, and over the level. The step's row is in the room."""

    offset: float
    forecast: float
    news: float
    noise: float
    deviation: float


class Shown(NamedTuple):
    """The load's forecast is `offset + factor ·` the regressor's."""

    factor: float
    offset: float
    half_width: float


@kernel
def expect(f: Forecaster, row: Array, air: Air) -> Expected:
    memory, room, columns = f.memory, f.room, f.structure.columns
    slot, off = int(row[SLOT]), int(row[OFF])
    weather = as_weather(air, row[DAY], room.every_feature)
    write_features(room.values, columns, f.scales, row, weather, room.every_feature)
    if memory.meter.usual == 0:
        return Expected(0.0, 0.0, 0.0, 1.0, 1.0)
    part, profiles = part_of(slot, len(memory.steps)), memory.profiles
    weights = memory.weights[part]
    offset, news = write_row(
        profiles, row[DAY], slot, off, room.values, weights, room.x, room.spare
    )
    young = 1 / max(profiles.counts[USUAL + off, slot], 0.5)
    noise = memory.noises[off, slot] * memory.clock.volatility * math.sqrt(1 + young)
    variance = noise**2
    if guesses.any_guess(row, weather):
        set_multiple(room.weights, 1.0, weights)
        variance += guesses.of_temperature(columns, f.scales, row, weather, LAGGED_GUESS, room)
        usual = profiles.means[USUAL + off, slot, len(columns) :]
        variance += guesses.of_inputs(row, weights[len(columns) :], memory.input_squares, usual)
    return Expected(
        offset, offset + dot(memory.chosen[part], room.x), news, noise, math.sqrt(variance)
    )


@kernel
def steps_since_filtered(f: Forecaster, tick: float) -> level.Day:
    """Midnight's forecast has taken in the day before, so the filters start each day afresh."""
    clock = f.memory.clock
    gap = (tick - clock.filtered_tick) * len(f.memory.steps) / DAY_MINUTES
    return level.Day(max(gap, 1.0) if clock.open and clock.filtered_tick else LONG_AGO, False)


@kernel
def show(f: Forecaster, row: Array, expected: Expected) -> Shown:
    memory, readings, slot = f.memory, f.memory.meter, int(row[SLOT])
    if meter.is_dead(readings):
        return Shown(0.0, memory.steps[slot].load, _half_width(f, expected.deviation, 1.0))
    if readings.usual == 0:
        return _first_day(f, slot)
    factor, offset = meter.to_load(readings)
    size, variance = memory.profiles.totals.level, expected.deviation**2
    offset, calibration = offset + factor * size * expected.offset, 0.0
    if memory.clock.open:
        since = steps_since_filtered(f, row[TICK])
        left = level.predict(f.structure, memory.filters, since, f.room.coming[:1], f.room.spare)
        offset += readings.unit * size * expected.deviation * f.room.coming[0]
        # What was clipped off the last error is as likely to last as not.
        variance *= left**2 + (memory.clock.clipped / 2) ** 2 / since.gap
        near = 1 / since.gap
        calibration = near * memory.clock.step_calibration + (1 - near) * LEAD_WIDENING
    else:
        variance += expected.noise**2 * _staleness(f, row)
    widening = math.exp(calibration) * guesses.width_factor(memory.climate, row)
    half_width = _half_width(f, math.sqrt(variance), widening)
    return Shown(factor * size, offset, half_width)


@kernel
def _half_width(f: Forecaster, deviation: float, factor: float) -> float:
    return factor * interval.half_width(f.memory.meter, f.memory.profiles.totals.level * deviation)


@kernel
def _staleness(f: Forecaster, row: Array) -> float:
    """The share by which the variance grows, where the readings end before the last midnight."""
    memory, slots = f.memory, len(f.memory.steps)
    days = max((row[TICK] - memory.clock.tick) / DAY_MINUTES - (row[SLOT] + 1) / slots, 0.0)
    days = max(days, row[DAY] - memory.profiles.totals.day - 1)
    lost = max(memory.staleness[int(row[SLOT])] ** 2 - 1, 0.0) * (1 - NEWS_KEPT**days)
    return float((1 + lost) * (1 + DRIFT * min(days, DRIFT_DAYS)) - 1)


@kernel
def _first_day(f: Forecaster, slot: int) -> Shown:
    """The sources' profile, at the size of the readings so far."""
    typical, memory = f.typical, f.memory
    own = theirs = 0.0
    for i in range(len(memory.steps) if memory.clock.open else 0):
        if memory.steps[i].day == memory.clock.day:
            own, theirs = own + memory.steps[i].load, theirs + typical.load[i]
    forecast = typical.load[slot] * (own / theirs if theirs else memory.meter.unit)
    noise = FIRST_DAY_NOISE * typical.noise[slot] if own else memory.meter.noise or 1.0
    return Shown(0.0, forecast, interval.NOMINAL_WIDTH * noise * abs(forecast))


@kernel
def choose(f: Forecaster, part: int, shown: Shown, floor: float, explain: bool) -> Outcome:
    """The switch, for the row in the room."""
    prior, state, work = views(f.priors[part], f.cores[part], f.room.core)
    return moved(decide(prior, state, work, f.room.x, explain), shown.factor, shown.offset, floor)
