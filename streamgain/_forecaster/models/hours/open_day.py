"""The day that is being read: keeping its steps, filtering their errors, and summing it up."""

import math

from ...._core.jit import Array, kernel
from ...._core.vectors import add_multiple, fill, set_multiple
from ...distribution import calibration
from ...inputs.climate import learn_climate
from ...inputs.schema import DAY, DAY_OFF, LOAD, SLOT, TEMPERATURE, TICK
from ...inputs.temperature_unit import updated_odds
from ...inputs.tuning import CYCLE_RATE
from ...inputs.weather import WeatherState
from ...meter.state import DaySummary
from ...meter.stuck import is_dead
from ...meter.tuning import JUDGED_SHARE
from .. import error_filters, input_uncertainty
from ..interface import Prediction
from . import tuning
from .buffers import HourlyModel
from .lead import MidnightForecast, expect_day_errors, expect_error, filter_step, step_scale
from .prediction import part_of_row
from .screening import summarise


@kernel
def take_reading(
    model: HourlyModel,
    row: Array,
    weather: WeatherState,
    prediction: Prediction[MidnightForecast],
    new_day: bool,
) -> None:
    memory, meter, midnight = model.memory, model.common.meter, prediction.details
    if new_day:
        memory.totals.filtered_tick = memory.totals.largest = 0.0
        memory.totals.error_sum = memory.totals.error_count = 0.0
        fill(memory.row_sums.reshape(-1), 0.0)
        fill(memory.offset_sums, 0.0)
    if meter.usual != 0 and model.common.today.open and not is_dead(meter):
        _filter_error(model, row, prediction)
    slot, part = int(row[SLOT]), part_of_row(model, row)
    step = memory.steps[slot]
    if step.day == row[DAY]:  # This is the hour that clocks repeat.
        step.load = (step.load + row[LOAD]) / 2
        return
    step.day, step.load = row[DAY], row[LOAD]
    step.temperature = math.nan if math.isnan(row[TEMPERATURE]) else weather.temperature
    step.forecast, step.recency, step.weekly = midnight.forecast, midnight.recency, midnight.weekly
    step.sun_surprise = midnight.sun_surprise
    step.noise, step.deviation = midnight.noise, midnight.deviation
    set_multiple(memory.values[slot], 1.0, model.workspace.values)
    add_multiple(memory.row_sums[part], 1.0, model.workspace.x)
    memory.offset_sums[part] += midnight.offset - midnight.weekly
    input_uncertainty.follow_inputs(model, row)


@kernel
def _filter_error(model: HourlyModel, row: Array, prediction: Prediction[MidnightForecast]) -> None:
    """Pass the error of midnight's forecast through the filters, for the rest of the day."""
    totals, meter, midnight = model.memory.totals, model.common.meter, prediction.details
    step, level = filter_step(model, row[TICK]), model.memory.profiles.totals.level
    expected, left = expect_error(model, step, midnight.deviation)
    factor, offset = step_scale(model, int(row[SLOT]), int(row[DAY_OFF]))
    unit = meter.unit * level * midnight.deviation
    innovation = (row[LOAD] - offset - factor * level * midnight.forecast) / unit - expected
    if step.gap == 1 and meter.outage_days == 0:
        missed = 1.0 if abs(innovation * unit) > prediction.half_width else 0.0
        change = calibration.nudge(missed) * tuning.STEP_CALIBRATION / model.constants.sizes.slots
        totals.step_calibration = min(max(totals.step_calibration + change, -2.0), 2.0)
    limit = tuning.LONE_ERROR * max(left, 0.5)
    clipped = min(max(innovation, -limit), limit)
    absurd = abs(innovation) * midnight.deviation >= tuning.ABSURD_ERROR
    excess = 0.0 if absurd else innovation - clipped
    again, totals.clipped = excess * totals.clipped > 0, excess
    totals.filtered, totals.filtered_tick = totals.filtered + 1, row[TICK]

    structure, filters, error = (
        model.constants.structure,
        model.common.filters,
        model.workspace.error,
    )
    error[0] = expected + clipped
    error_filters.reweigh(structure, filters, step, error, error[:0], totals.filtered)
    error[0] += excess * again
    totals.last_error, totals.error_count = error[0], totals.error_count + 1
    totals.error_sum += error[0]
    totals.largest = max(abs(error[0]) * midnight.deviation, tuning.LARGEST_KEPT * totals.largest)
    error_filters.update(structure, filters, step, error, model.workspace.filters)


@kernel
def end_day(model: HourlyModel) -> DaySummary:
    _learn_weather(model)
    expect_day_errors(model)
    return summarise(model)


@kernel
def _learn_weather(model: HourlyModel) -> None:
    """Learn the day's mean temperature, and its cycle."""
    steps, day = model.memory.steps, model.common.today.day
    climate, weather = model.constants.scales.climate, model.common.weather
    count, mean, cycle = 0, 0.0, weather.local.cycle
    for slot in range(len(steps)):
        if steps[slot].day == day and not math.isnan(steps[slot].temperature):
            count, mean = count + 1, mean + steps[slot].temperature - cycle[slot]
    if climate.deviation == 0 or count < JUDGED_SHARE * len(steps):
        return
    mean, squares = mean / count, 0.0
    for slot in range(len(steps)):
        if steps[slot].day == day and not math.isnan(steps[slot].temperature):
            departure = steps[slot].temperature - mean - cycle[slot]
            cycle[slot] += CYCLE_RATE * departure
            squares += departure**2 / count
    weather.local.anomalies.within += CYCLE_RATE * (squares - weather.local.anomalies.within)
    learn_climate(climate, weather.local, day, mean)
    degrees = climate.centre + climate.deviation * mean
    weather.last.other_unit = updated_odds(climate, weather.last.other_unit, day, degrees)
