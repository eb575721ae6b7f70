"""The one compiled loop, which river loops, backtests, the feed and Spark all run.

It learns each row that has a load, and forecasts each that has none. Now and then a regressor is
due for an audit, which checks its eigenbasis for rounding drift. That runs in Python, so the loop
returns.
"""

import math

import numpy as np

from .._core.gain_test.decide import describe, takes_target
from .._core.jit import Array, change_over_if_ready, entry_point, kernel
from .._core.layout import numbers_in, take_view
from .._core.state import TOTALS, TOTALS_SIZE
from .._core.vectors import dot, fill, set_multiple
from .distribution.quantiles import DISTRIBUTION, write_distribution
from .inputs import temperature_unit
from .inputs.schema import DAY, LOAD, SLOT, TICK
from .inputs.tuning import UNIT_ALARM
from .inputs.weather import WeatherState, last_weather, next_weather
from .model import learning, scoring
from .model.buffers import Model, model_view, scratch_size
from .model.forecasting import Prediction, has_readings, predict
from .model.network import Network
from .model.parts import write_parts
from .model.regression import part_of, write_slot_weights
from .model.screen import is_dead
from .model.steps import write_doubtful_step
from .model.terms import Step
from .model.window import AT_MIDNIGHT, NOW
from .records import FORECAST, FORECAST_LENGTH

# What `out` gets for each row. NOTHING suits one step, whose forecast is returned.
NOTHING, ASKED_FORECASTS, ALL_FORECASTS, DAY_AHEAD_FORECASTS, ASKED_PARTS = range(5)
# With this added to it, no day is scored. That spoils the intervals, and leaves the means alone.
UNSCORED = 8
Progress = tuple[int, bool, bool, float]  # The fields of `records.Run`.
_DISTRIBUTION_START = FORECAST_LENGTH - numbers_in(DISTRIBUTION)


@entry_point
def run_rows(
    constants: Array, weights: Array, state: Array, rows: Array, wanted: int, out: Array
) -> Progress:
    """Run until the rows end or an audit is due."""
    return _run(constants, weights, state, rows, wanted, out, np.empty(scratch_size(constants)))


@kernel
def _run(
    constants: Array,
    weights: Array,
    state: Array,
    rows: Array,
    wanted: int,
    out: Array,
    scratch: Array,
) -> Progress:
    model = model_view(constants, state, scratch)
    is_scored, wanted = wanted < UNSCORED, wanted % UNSCORED
    sizes, climate = model.constants.sizes, model.constants.scales.climate
    network, weather = take_view(Network, weights, sizes)[0], last_weather(model.memory.weather)
    _forget_survey(model)
    fill(model.workspace.issued.days, 0.0)
    done, due, other_unit, forecast = 0, False, False, math.nan
    while done < len(rows) // sizes.row and not due:
        change_over_if_ready()
        row = model.workspace.row  # On a read-only row, each kernel would be compiled again.
        set_multiple(row, 1.0, rows[done * sizes.row :])
        has_load = not math.isnan(row[LOAD])
        if has_load or row[TICK] <= weather.tick:  # The row does not go on from the last forecast.
            weather = last_weather(model.memory.weather)
        if has_load and learning.begins_later_day(model, row):
            due = _close_day(model, network, wanted, is_scored)
        if wanted == ALL_FORECASTS or not has_load:
            weather = next_weather(climate, model.memory.weather, weather, row)
            step = _step(model, row, weather)
            prediction = predict(model, network, step, NOW, wanted != NOTHING)
            forecast = prediction.distribution.mean
            if wanted == ASKED_PARTS:
                write_parts(out[done], model, network, step, forecast)
            elif wanted != NOTHING:
                _write_forecast(out[done], model, step, prediction)
        if has_load:
            _keep_reading(model, row)
            if wanted == DAY_AHEAD_FORECASTS:
                _write_day_ahead(out[done], model, network, row)
            if learning.ends_day(model, row):
                due |= _close_day(model, network, wanted, is_scored)
            weather = last_weather(model.memory.weather)
        other_unit |= _suspects_other_unit(model, row)
        done += 1
    return done, due, other_unit, forecast


@kernel
def _step(model: Model, row: Array, weather: WeatherState) -> Step:
    features = model.workspace.features
    doubt = write_doubtful_step(features, model, row, weather)
    return Step(row, int(row[SLOT]), features, weather.temperature, doubt)


@kernel
def _keep_reading(model: Model, row: Array) -> None:
    learning.note_foreseen(model, row)
    learning.keep_reading(model, row)
    if model.workspace.survey.issue.newest == NOW:
        _forget_survey(model)


@kernel
def _forget_survey(model: Model) -> None:
    model.workspace.survey.issue.day = 0.0


@kernel
def _close_day(model: Model, network: Network, wanted: int, is_scored: bool) -> bool:
    """The evidence doubles a day's cost, and no state that gives FORECASTs is asked for it."""
    if is_scored:
        scoring.score_day(model, network, wanted in (NOTHING, DAY_AHEAD_FORECASTS))
    fill(model.workspace.issued.days, 0.0)
    return learning.learn_day(model)


@kernel
def _suspects_other_unit(model: Model, row: Array) -> bool:
    """The evidence is in daily means, so a coming step adds to it only if it is a whole day."""
    odds, climate = model.memory.weather.last.other_unit, model.constants.scales.climate
    if math.isnan(row[LOAD]) and model.constants.sizes.slots == 1:
        degrees = temperature_unit.best_known(row)
        odds = temperature_unit.updated_odds(climate, odds, row[DAY], degrees)
    return bool(odds >= UNIT_ALARM)


@kernel
def _write_forecast(out: Array, model: Model, step: Step, prediction: Prediction) -> None:
    record, state = out.view(FORECAST)[0], model.regressors[part_of(model, step.slot)]
    describe(record, state[:TOTALS_SIZE].view(TOTALS)[0], prediction.outcome)
    write_distribution(out[_DISTRIBUTION_START:], prediction.distribution)
    record.dead, record.guessed = is_dead(model.memory.window, NOW), prediction.guessed
    record.plain, memory, work = prediction.outcome.fine_tuned, model.memory, model.workspace
    if has_readings(model, NOW) and not record.dead:
        write_slot_weights(
            work.weights, memory.adjustment.weights, step.slot, len(work.survey.plain)
        )
        share = work.survey.plain[step.slot] + dot(work.weights, step.features)
        record.plain = memory.window.totals.level * share


@kernel
def _write_day_ahead(out: Array, model: Model, network: Network, row: Array) -> None:
    """A series' first day had no forecast that knew it."""
    fill(out, math.nan)
    out[0] = 1.0
    if model.memory.window.totals.read and has_readings(model, AT_MIDNIGHT):
        prediction = scoring.day_ahead(model, network, int(row[SLOT]))
        out[0] = not takes_target(prediction.outcome.reason)
        write_distribution(out[1:], prediction.distribution)
