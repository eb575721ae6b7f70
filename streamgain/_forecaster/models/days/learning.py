"""Taking a day's reading, just after its forecast was made."""

import math

from ...._core import model
from ...._core.gain_test.decide import chosen_weights
from ...._core.jit import Array, kernel
from ...._core.learn import learn
from ...._core.vectors import dot, fill, multiply
from ...distribution import calibration as interval
from ...inputs.features import DAY, LOAD, OFF, TEMPERATURE_FORECAST
from ...inputs.weather import Weather, next_weather
from ...meter import verdict as meter
from .. import error_filters as level
from .. import guesses
from ..guesses import INPUT_RATE, follow_inputs
from . import forgetting
from .prediction import Prediction, predict
from .workspace import Forecaster, filter_day, write_innovation

# Squared errors, in deviations, from which the level is loosened, and beyond which no further.
LOOSENING_FROM, LOOSENING_UP_TO = 4.0, 34.0


@kernel
def score_weather_forecast(f: Forecaster, row: Array, last: Weather) -> None:
    readings, climate, own = f.memory.meter, f.scales.climate, f.memory.climate
    if guesses.can_score(climate, readings, row):
        weather = next_weather(climate, own, last, row[DAY], math.nan, row[TEMPERATURE_FORECAST])
        issued = predict(f, row, weather, False)
        error = (row[LOAD] - readings.offset) / readings.unit - issued.outcome.prediction
        guesses.calibrate(own, error, interval.own_half_width(readings, issued.deviation), 1.0)


@kernel
def take_reading(f: Forecaster, row: Array, expected: Prediction) -> bool:
    """Do with the day's load what the meter's state calls for. True if it was learned."""
    readings = f.memory.meter
    y = (row[LOAD] - readings.offset) / readings.unit
    reading = meter.Reading(
        row[DAY], row[OFF] > 0, row[LOAD], y, expected.outcome.prediction, expected.deviation
    )
    action = meter.judge(readings, reading)
    if action == meter.SKIP:
        return False
    if action == meter.SHIFT:
        level.loosen(f.memory.filters, 1.0)
        return False
    if action == meter.RESTART:
        _restart(f, row)
        _learn(f, row, 0.0)
        return True
    _weigh_error(f, row, reading, expected, action == meter.LEARN)
    error = (y - reading.forecast) / reading.deviation
    _learn(f, row, error)
    excess = min(max(error**2, LOOSENING_FROM), LOOSENING_UP_TO) - LOOSENING_FROM
    level.loosen(f.memory.filters, f.structure.tuning.loosening * excess)
    return True


@kernel
def _weigh_error(
    f: Forecaster, row: Array, reading: meter.Reading, expected: Prediction, limited: bool
) -> None:
    """Score the interval and the filters, and leave the day's row in the room, ready to learn."""
    room, deviation, error = f.room, reading.deviation, reading.y - reading.forecast
    if limited:
        limit = f.structure.tuning.error_limit * deviation
        error = min(max(error, -limit), limit)
    room.values[-1] = reading.forecast + error
    missed = 1.0 if abs(error) > interval.own_half_width(f.memory.meter, deviation) else 0.0
    interval.record_error(f.memory.meter, room.values[-1], error, deviation, missed)
    chosen_weights(f.prior, f.state, f.work, expected.outcome.reason, room.weights)
    day, count = filter_day(f, row), f.state.totals.rows
    level.reweigh(f.structure, f.memory.filters, day, room.values, room.weights, count)
    write_innovation(room, expected.noise)


@kernel
def _learn(f: Forecaster, row: Array, error: float) -> None:
    """The error is in standard deviations."""
    room, memory, factor = f.room, f.memory, f.prior.settings.forgetting
    if factor < 0:
        factor = forgetting.next_factor(memory.forgetting, f.state, f.work, error)
    learn(f.prior, f.state, f.work, room.innovation[:-1], room.innovation[-1], factor)
    level.update(f.structure, memory.filters, filter_day(f, row), room.values, room.spare)
    memory.clock.filtered_day = row[DAY]
    memory.meter.days_off += row[OFF]
    follow_inputs(memory.input_squares, room.values[len(f.structure.columns) :], INPUT_RATE)


@kernel
def _restart(f: Forecaster, row: Array) -> None:
    """Forget all loads, and leave this day in the room as the first."""
    settings, room, memory = f.prior.settings, f.room, f.memory
    fill(f.core, 0.0)
    model.start(f.prior, f.state)
    level.start(f.structure, memory.filters)
    fill(memory.forgetting.gradient, 0.0)
    memory.clock.filtered_day = memory.forgetting.rate[0] = 0.0
    noise = level.predict(
        f.structure, memory.filters, filter_day(f, row), room.predicted, room.spare
    )
    multiply(f.work.z, f.prior.transform, room.values[:-1])
    relative_noise = interval.FIRST_NOISE * math.sqrt(settings.source_noise) / settings.source_size
    meter.start(memory.meter, row[LOAD], dot(f.work.z, f.state.source), relative_noise)
    room.values[-1] = row[LOAD] - memory.meter.offset
    write_innovation(room, noise)
