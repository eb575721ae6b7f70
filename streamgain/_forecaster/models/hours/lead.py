"""The correction of a forecast as of midnight, for the lead at which it is asked.

A step of the open day moves by the error that the filters expect of it. A step of a later day moves
as far as the open day's errors will move it once that day is learned, so a day that has barely
begun counts for little.
"""

import math
from typing import NamedTuple

from ...._core.jit import Array, kernel
from ...._core.vectors import fill, set_multiple
from ...._steps import DAY_MINUTES
from ...inputs.schema import DAY, DAY_OFF, SLOT, TICK
from ...meter.load_scale import LoadScale, doubt, load_scale
from ...meter.stuck import is_dead
from .. import error_filters, input_uncertainty
from ..buffers import lean_to_control, part_of
from ..error_filters import FilterStep
from . import tuning
from .buffers import HourlyModel
from .profiles import carried_over
from .screening import towers

LONG_AGO = 1e6  # A gap, in steps, over which the filters keep nothing.


class MidnightForecast(NamedTuple):
    """A step's forecast from whole days alone, as a share of the series' level."""

    offset: float  # What the forecast adds to the regressor's.
    forecast: float
    recency: float  # The part of it that comes from the last days' loads.
    weekly: float  # The part that comes from this weekday's past errors.
    sun: float  # As `profiles.Baseline` has these two.
    sun_surprise: float
    noise: float
    deviation: float  # The noise, with what a guess at the weather adds.
    control: float  # What the control's weights give in place of the regressor's...
    gap: float  # ...and by how much that is higher.
    weather: float  # The part of the forecast that comes from the features.
    borrowed: bool  # Whether the weights that the test last chose are the fine-tuned ones.


class Lead(NamedTuple):
    """How a step stands to the last reading, as `Basis` has it."""

    days: float
    same_day: bool
    move: float
    last_error: float
    mean_error: float


class Correction(NamedTuple):
    """How a forecast as of midnight becomes the load's, at the lead at which it is asked."""

    scale: LoadScale  # It applies to the regressor's forecast.
    deviation: float  # In the model's units, or on the first day in the load's.
    widening: float


@kernel
def filter_step(model: HourlyModel, tick: float) -> FilterStep:
    """Midnight's forecast has taken in the day before, so the filters start each day afresh."""
    last = model.memory.totals.filtered_tick
    gap = (tick - last) * model.constants.sizes.slots / DAY_MINUTES
    return FilterStep(max(gap, 1.0) if model.common.today.open and last else LONG_AGO, False)


@kernel
def expect_error(model: HourlyModel, step: FilterStep, deviation: float) -> tuple[float, float]:
    """The error that the filters expect at a step, and what is left of its deviation.

    Both are in units of the `deviation` as of midnight. That may be many times the last step's, so
    the error is kept near the size of those that the day has shown.
    """
    structure, workspace = model.constants.structure, model.workspace
    left = error_filters.predict(
        structure, model.common.filters, step, workspace.error, workspace.filters
    )
    limit = max(model.memory.totals.largest / deviation, tuning.PLAUSIBLE_ERROR)
    return min(max(workspace.error[0], -limit), limit), left


@kernel
def step_scale(model: HourlyModel, slot: int, off: int) -> LoadScale:
    """From the model's forecast of a step to the load's, with any lasting change of that step."""
    factor, offset = load_scale(model.common.meter)
    return LoadScale(factor, offset + factor * model.memory.step_records[off, slot].shift)


@kernel
def correction(model: HourlyModel, row: Array, midnight: MidnightForecast) -> Correction:
    memory, meter, slot = model.memory, model.common.meter, int(row[SLOT])
    level = memory.profiles.totals.level
    if is_dead(meter):
        return Correction(LoadScale(0.0, memory.steps[slot].load), level * midnight.deviation, 1.0)
    if meter.usual == 0:
        return _first_day(model, slot)
    factor, offset = step_scale(model, slot, int(row[DAY_OFF]))
    offset += factor * level * midnight.offset
    variance, log_widening = midnight.deviation**2 + (tuning.DOUBT * doubt(meter) / level) ** 2, 0.0
    if model.common.today.open and row[DAY] == model.common.today.day:
        step = filter_step(model, row[TICK])
        error, left = expect_error(model, step, midnight.deviation)
        offset += meter.unit * level * midnight.deviation * error
        # What was clipped off the last error is as likely to last as not.
        variance *= left**2 + (memory.totals.clipped / 2) ** 2 / step.gap
        near = 1 / step.gap
        log_widening = near * memory.totals.step_calibration + (1 - near) * tuning.LEAD_WIDENING
    else:
        if model.common.today.open:
            offset += meter.unit * level * _carried(model, row)
        variance += midnight.noise**2 * _staleness(model, row)
    widening = math.exp(log_widening) * input_uncertainty.forecast_widening(model, row)
    return Correction(LoadScale(factor * level, offset), level * math.sqrt(variance), widening)


@kernel
def open_day_errors(model: HourlyModel) -> tuple[float, float]:
    """The open day's last error and its mean one, in deviations, as the filters took them."""
    totals = model.memory.totals
    if not (model.common.today.open and totals.error_count):
        return 0.0, 0.0
    return totals.last_error, totals.error_sum / totals.error_count


@kernel
def _staleness(model: HourlyModel, row: Array) -> float:
    """The share by which the variance grows, where the readings end before the last midnight."""
    memory, since = model.memory, (row[TICK] - model.common.weather.last.tick) / DAY_MINUTES
    days = max(since - (row[SLOT] + 1) / model.constants.sizes.slots, 0.0)
    days = max(days, row[DAY] - memory.profiles.totals.day - 1 - model.common.today.open)
    return variance_growth(memory.staleness[int(row[SLOT])], days)


@kernel
def variance_growth(staleness: float, days: float) -> float:
    """The share by which the variance grows when so many days before a step's own are unread."""
    lost = max(staleness**2 - 1, 0.0) * (1 - tuning.RECENCY_KEPT**days)
    return float((1 + lost) * (1 + tuning.DRIFT * min(days, tuning.DRIFT_DAYS)) - 1)


@kernel
def _first_day(model: HourlyModel, slot: int) -> Correction:
    """The first day follows the sources' profile, at the size of the readings so far."""
    typical, steps, meter = model.constants.typical, model.memory.steps, model.common.meter
    seen = expected = 0.0
    for i in range(len(steps) if model.common.today.open else 0):
        if steps[i].day == model.common.today.day and not towers(model, i):
            seen, expected = seen + steps[i].load, expected + typical.load[i]
    forecast = typical.load[slot] * (seen / expected if expected else meter.unit)
    noise = tuning.FIRST_DAY_NOISE * typical.noise[slot] if seen else meter.noise or 1.0
    return Correction(LoadScale(0.0, forecast), noise * abs(forecast), 1.0)


@kernel
def expect_day_errors(model: HourlyModel) -> None:
    """Leave the open day's errors in the workspace, as shares of the level.

    After its last reading they are those that the filters expect.
    """
    memory, today, errors = model.memory, model.common.today, model.workspace.day_errors
    fill(errors, 0.0)
    if not memory.totals.filtered_tick:
        return
    level, last, off = memory.profiles.totals.level, 0, int(today.off)
    for slot in range(len(errors)):
        step = memory.steps[slot]
        if step.day == today.day:
            factor, offset = step_scale(model, slot, off)
            error = (step.load - offset - factor * level * step.forecast) / (
                model.common.meter.unit * level
            )
            limit = tuning.CARRIED_LIMIT * step.deviation
            errors[slot], last = min(max(error, -limit), limit), slot
    trust = tuning.UNREAD_TRUST + tuning.UNREAD_TRUST_GAINED * last / len(errors)
    for slot in range(last + 1, len(errors)):
        noise = memory.totals.volatility * memory.noises[off, slot]
        errors[slot] = (
            trust * noise * expect_error(model, FilterStep(float(slot - last), False), noise)[0]
        )


@kernel
def _carried(model: HourlyModel, row: Array) -> float:
    """What the open day's errors add to a later day's step, as a share of the level."""
    workspace, today, slot = model.workspace, model.common.today, int(row[SLOT])
    if workspace.errors_as_of[0] != model.common.weather.last.tick:
        workspace.errors_as_of[0] = model.common.weather.last.tick
        expect_day_errors(model)
    part, weights = part_of(slot, tuning.PARTS, model.constants.sizes.slots), workspace.weights
    set_multiple(weights, 1.0, model.memory.chosen[part])
    lean_to_control(model, part, weights)
    off, errors = int(row[DAY_OFF]), workspace.day_errors
    effect = carried_over(model.memory.profiles, errors, slot, off, off == today.off, weights)
    return float(effect * tuning.FADE ** int(row[DAY] - today.day - 1))
