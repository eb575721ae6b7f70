"""Learning a day's reading, just after its forecast was made."""

import math

from ...._core.gain_test.decide import chosen_weights
from ...._core.jit import Array, kernel
from ...._core.learn import learn
from ...._core.state import Prior, State, Work
from ...._core.upkeep import AUDIT_ROWS
from ...._core.vectors import dot, fill, multiply
from ...distribution import calibration
from ...distribution.tuning import FIRST_NOISE
from ...inputs.climate import learn_climate
from ...inputs.schema import DAY, LOAD, TEMPERATURE
from ...inputs.temperature_unit import best_known, updated_odds
from ...inputs.weather import WeatherState
from ...meter.state import LEARN, RESTART, SHIFT, DaySummary, in_model_units, start_meter
from .. import error_filters, input_uncertainty, sun_effect
from ..buffers import fit_control, lean_to_control, regressor_views
from ..interface import Prediction
from . import forgetting, tuning
from .buffers import DailyModel, filter_step, write_innovation
from .prediction import DayForecast


@kernel
def take_reading(
    model: DailyModel,
    row: Array,
    weather: WeatherState,
    prediction: Prediction[DayForecast],
    new_day: bool,
) -> None:
    pending, forecast = model.workspace.pending, prediction.details
    pending.load, pending.forecast = row[LOAD], forecast.outcome.prediction
    pending.deviation, pending.noise = forecast.deviation, forecast.noise
    pending.reason = forecast.outcome.reason
    input_uncertainty.follow_inputs(model, row)
    climate, memory = model.constants.scales.climate, model.common.weather
    memory.last.other_unit = updated_odds(
        climate, memory.last.other_unit, row[DAY], best_known(row)
    )
    if climate.deviation > 0 and not math.isnan(row[TEMPERATURE]):
        learn_climate(climate, memory.local, row[DAY], weather.temperature)


@kernel
def end_day(model: DailyModel) -> DaySummary:
    today, meter, pending = model.common.today, model.common.meter, model.workspace.pending
    return DaySummary(
        day=today.day,
        off=today.off > 0,
        share=1.0,
        steps=1,
        as_read=pending.load,
        load=pending.load,
        lowest=pending.load,
        size=abs(pending.load),
        y=in_model_units(meter, pending.load),
        forecast=pending.forecast,
        expected_size=abs(pending.forecast + meter.offset / meter.unit),
        deviation=pending.deviation,
        misfit=0.0,
    )


@kernel
def learn_day(model: DailyModel, day: DaySummary, verdict: int) -> bool:
    structure, filters, workspace = model.constants.structure, model.common.filters, model.workspace
    if verdict == SHIFT:
        error_filters.loosen(filters, 1.0)
        return False
    prior, state, work = regressor_views(model, 0)
    error = 0.0  # In standard deviations.
    if verdict == RESTART:
        _restart(model, prior, state, work, day)
    else:
        _weigh_error(model, prior, state, work, day, verdict == LEARN)
        error = (day.y - day.forecast) / day.deviation

    factor = prior.settings.forgetting
    if factor < 0:
        factor = forgetting.next_factor(model.memory, state, work, error)
    learn(prior, state, work, workspace.innovation[:-2], workspace.innovation[-1], factor)
    fit_control(model, 0)
    step = filter_step(model, day.day, day.off)
    error_filters.update(structure, filters, step, workspace.values, workspace.filters)
    excess = min(max(error**2, tuning.LOOSENING_FROM), tuning.LOOSENING_UP_TO)
    error_filters.loosen(filters, structure.tuning.loosening * (excess - tuning.LOOSENING_FROM))
    model.memory.totals.filtered_day = day.day
    model.common.meter.days_off += day.off
    return bool(state.totals.rows % AUDIT_ROWS == 0)


@kernel
def believed_load(model: DailyModel, slot: int) -> float:
    return float(model.workspace.values[-1])


@kernel
def _weigh_error(
    model: DailyModel, prior: Prior, state: State, work: Work, day: DaySummary, clip: bool
) -> None:
    """Score the interval and the filters, and leave the day's row ready to be learned."""
    structure, meter, workspace = model.constants.structure, model.common.meter, model.workspace
    error, step = day.y - day.forecast, filter_step(model, day.day, day.off)
    if clip:
        limit = structure.tuning.error_limit * day.deviation
        error = min(max(error, -limit), limit)
    values, weights = workspace.values, workspace.weights
    values[-1] = day.forecast + error
    missed = calibration.misses(meter, error, day.deviation, 1.0)
    calibration.record_error(meter, values[-1], error, day.deviation, missed)
    chosen_weights(prior, state, work, workspace.pending.reason, weights[:-1])
    lean_to_control(model, 0, weights[:-1])
    effect = model.common.sun_effect
    weights[-1] = effect.slopes[0]
    error_filters.reweigh(structure, model.common.filters, step, values, weights, state.totals.rows)
    write_innovation(workspace, workspace.pending.noise, effect.slopes[0])
    if model.common.sun.totals.peak > 0:
        surprise = values[-2] - workspace.predicted[-2]
        sun_effect.begin_day(effect, meter.usual, model.common.sun.totals.peak, meter.negative > 0)
        sun_effect.learn_step(effect, 0, surprise, error, day.deviation**2, workspace.sun)
        sun_effect.end_day(effect, workspace.sun)


@kernel
def _restart(model: DailyModel, prior: Prior, state: State, work: Work, day: DaySummary) -> None:
    """Forget all loads, and leave this day's row ready to be learned as the first."""
    structure, filters, workspace = model.constants.structure, model.common.filters, model.workspace
    error_filters.start(structure, filters)
    fill(model.memory.forgetting_gradient, 0.0)
    model.memory.totals.filtered_day = model.memory.totals.forgetting_rate = 0.0
    step = filter_step(model, day.day, day.off)
    noise = error_filters.predict(structure, filters, step, workspace.predicted, workspace.filters)
    multiply(work.z, prior.transform, workspace.values[:-2])
    first_noise = FIRST_NOISE * math.sqrt(prior.settings.source_noise) / prior.settings.source_size
    start_meter(model.common.meter, day.load, dot(work.z, state.source), first_noise)
    workspace.values[-1] = day.load - model.common.meter.offset
    write_innovation(workspace, noise, 0.0)
