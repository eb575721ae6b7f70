"""The one compiled loop, which river loops, backtests, the feed and Spark all run.

It forecasts each row, and then learns the row if it has a load. `kind` is the package of the model
of days or of hours, as `models/interface.py` describes it. Now and then a regressor is due for an
audit, which checks its eigenbasis for rounding drift. That runs in Python, so the loop returns.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import model as regressor
from .._core.gain_test.decide import Outcome, describe
from .._core.jit import Array, entry_point, inline_kernel, kernel
from .._core.layout import numbers_in, size_of, take_view
from .._core.state import TOTALS, TOTALS_SIZE
from .._core.vectors import fill, set_multiple
from . import finishing
from .correction.adaptation import unit_of
from .correction.basis import Basis
from .correction.inputs import Inputs
from .distribution import calibration
from .distribution.quantiles import (
    DISTRIBUTION,
    Distribution,
    half_width_of,
    symmetric,
    write_distribution,
)
from .inputs import temperature_unit, weather_forecast
from .inputs.schema import DAY, DAY_OFF, LOAD, SLOT, TICK
from .inputs.sun import learn_sun
from .inputs.tuning import CLEAR_NOON, UNIT_ALARM
from .inputs.weather import WeatherState, as_forecast, last_weather, learn_weather, next_weather
from .meter.load_scale import note_sign
from .meter.state import RESTART, SHIFT, SKIP
from .meter.stuck import is_dead
from .meter.verdict import is_calm, judge
from .models import days, hours, sun_effect
from .models.buffers import (
    Common,
    Constants,
    Model,
    SharedWorkspace,
    part_of,
    regressor_views,
    sizes_view,
)
from .models.interface import Contributions, ModelKind, Prediction
from .records import FORECAST, FORECAST_LENGTH, LESSON

AnyModel = Model[Any, Any]
Progress = tuple[int, bool, bool, float]  # The fields of `records.Run`.
_DISTRIBUTION_START, _LESSON_LENGTH = FORECAST_LENGTH - numbers_in(DISTRIBUTION), numbers_in(LESSON)


@kernel
def _run(
    kind: ModelKind, constants: Array, state: Array, rows: Array, out: Array, scratch: Array
) -> Progress:
    """Run until the rows end or an audit is due.

    Unless it is empty, `out` gets their FORECASTs. If it has room only for DAY_AHEAD
    records, it gets those, which cost nothing more than the learning.
    """
    explain = len(out) > 0 and out.shape[1] >= FORECAST_LENGTH
    shared = take_view(Constants, constants, sizes_view(constants))[0]
    sizes, climate = shared.sizes, shared.scales.climate
    fill(scratch[: size_of(kind.Workspace, sizes)], 0.0)
    model = model_view(kind, shared, state, scratch)

    weather, due, other_unit = last_weather(model.common.weather), False, False
    done, width, distribution = 0, 0.0, symmetric(0.0, 0.0, 0.0)  # `width` is the last day's.
    while done < len(rows) // sizes.row and not due:
        row = rows[done * sizes.row : (done + 1) * sizes.row]
        learning = not math.isnan(row[LOAD])
        if learning or row[TICK] <= weather.tick:  # The row does not go on from the last forecast.
            weather, width = last_weather(model.common.weather), 0.0
        if learning and model.common.today.open > 0 and row[DAY] > model.common.today.day:
            due = _close_day(kind, model)

        last, weather = weather, next_weather(climate, model.common.weather, weather, row)
        if learning:
            _score_weather_forecast(kind, model, row, last, weather)
        prediction = kind.predict(model, row, weather, explain)
        if explain or not learning:
            outcome, distribution = finishing.finish(model, row, weather, prediction)
            if sizes.slots == 1 and weather.standard_error >= last.standard_error:
                distribution = finishing.no_surer_than(distribution, width)
            if explain:
                _write_forecast(out[done], model, row, outcome, distribution, prediction.basis)
                _write_lesson(out[done], model, prediction.basis)
        if learning:
            basis = kind.day_ahead(model, row, prediction)
            day_ahead = finishing.note_reading(model, row, weather, basis)
            if len(out) and not explain:
                out[done, 0] = basis.borrowed
                write_distribution(out[done, 1:], day_ahead)
            due |= _learn(kind, model, row, weather, prediction)
            weather = last_weather(model.common.weather)
        else:
            width = half_width_of(distribution)
        other_unit |= _suspects_other_unit(model, row)
        done += 1
    return done, due, other_unit, distribution.mean


@kernel
def _learn(
    kind: ModelKind, model: AnyModel, row: Array, weather: WeatherState, prediction: Prediction[Any]
) -> bool:
    """Take a reading, and close its day if it is the last. Return whether an audit is due."""
    common, slots = model.common, model.constants.sizes.slots
    new_day = row[DAY] > common.today.day
    if new_day:
        common.today.day, common.today.off, common.today.open = row[DAY], row[DAY_OFF], 1.0
    learn_weather(model.constants.scales.climate, common.weather, weather, row)
    kind.take_reading(model, row, weather, prediction, new_day)
    learn_sun(common.sun, row)
    sun_effect.check_peak(common.sun_effect, common.sun.totals.peak)
    return bool(row[SLOT] == slots - 1 and common.today.open > 0 and _close_day(kind, model))


@kernel
def _close_day(kind: ModelKind, model: AnyModel) -> bool:
    """Judge the open day, and let the model act on the verdict. Return whether an audit is due."""
    model.common.today.open = 0.0
    day = kind.end_day(model)
    verdict = judge(model.common.meter, day)
    if verdict == SKIP:
        return False
    if verdict == RESTART:
        finishing.restart(model)
        sun_effect.forget(model.common.sun_effect)
        for part in range(len(model.regressors)):
            fill(model.regressors[part], 0.0)
            prior, state, _ = regressor_views(model, part)
            regressor.start(prior, state)
    due = kind.learn_day(model, day, verdict)
    if verdict != SHIFT:
        finishing.learn_day(kind, model, day)
    note_sign(model.common.meter, day.lowest)
    return due


@kernel
def _score_weather_forecast(
    kind: ModelKind, model: AnyModel, row: Array, last: WeatherState, weather: WeatherState
) -> None:
    """Calibrate the intervals that rest on a weather forecast, by how this step's turned out."""
    climate, meter, memory = (
        model.constants.scales.climate,
        model.common.meter,
        model.common.weather,
    )
    if weather_forecast.has_both(climate, row) and meter.usual > 0 and is_calm(meter):
        foreseen = as_forecast(climate, memory, last, weather, row)
        error, deviation = kind.error_given(model, row, foreseen)
        record = memory.forecasts.totals
        missed = calibration.misses(meter, error, deviation, math.exp(record.calibration))
        change = calibration.nudge(missed) / model.constants.sizes.slots
        record.calibration = min(max(record.calibration + change, -1.0), 1.0)


@kernel
def _suspects_other_unit(model: AnyModel, row: Array) -> bool:
    """The evidence is in daily means, so a coming step adds to it only if it is a whole day."""
    odds, climate = model.common.weather.last.other_unit, model.constants.scales.climate
    if math.isnan(row[LOAD]) and model.constants.sizes.slots == 1:
        degrees = temperature_unit.best_known(row)
        odds = temperature_unit.updated_odds(climate, odds, row[DAY], degrees)
    return bool(odds >= UNIT_ALARM)


@kernel
def _write_forecast(
    out: Array,
    model: AnyModel,
    row: Array,
    outcome: Outcome,
    distribution: Distribution,
    basis: Basis,
) -> None:
    sizes, record = model.constants.sizes, out[:FORECAST_LENGTH].view(FORECAST)[0]
    state = model.regressors[part_of(int(row[SLOT]), sizes.parts, sizes.slots)]
    describe(record, state[:TOTALS_SIZE].view(TOTALS)[0], outcome)
    write_distribution(out[_DISTRIBUTION_START:], distribution)
    record.dead, record.guessed = is_dead(model.common.meter), basis.guessed


@kernel
def _write_lesson(out: Array, model: AnyModel, basis: Basis) -> None:
    """Where `out` has the room, a LESSON follows the FORECAST."""
    if len(out) > FORECAST_LENGTH:
        lesson = out[FORECAST_LENGTH : FORECAST_LENGTH + _LESSON_LENGTH].view(LESSON)[0]
        lesson.forecast, lesson.half_width = basis.forecast, basis.half_width
        lesson.unit = unit_of(basis) if finishing.is_corrected(model, basis) else 0.0
        set_multiple(out[FORECAST_LENGTH + _LESSON_LENGTH :], 1.0, model.shared.network.inputs)


@kernel
def memory_size(kind: ModelKind, sizes: Any) -> int:
    """How many numbers of a state come before its regressors."""
    return size_of(Common, sizes) + size_of(kind.Memory, sizes)


@kernel
def scratch_size(kind: ModelKind, constants: Array) -> int:
    """The scratch buffer holds the model's workspace, the regressors', and the shared one."""
    sizes = sizes_view(constants)
    return int(size_of(kind.Workspace, sizes) + sizes.work + size_of(SharedWorkspace, sizes))


@inline_kernel
def model_view(kind: ModelKind, constants: Constants, state: Array, scratch: Array) -> AnyModel:
    sizes = constants.sizes
    common, rest = take_view(Common, state, sizes)
    remembered: Any = take_view(kind.Memory, rest, sizes)[0]
    regressors = state[memory_size(kind, sizes) :].reshape((sizes.parts, sizes.regressor))
    workspace: Any
    workspace, rest = take_view(kind.Workspace, scratch, sizes)
    shared, inputs = (
        take_view(SharedWorkspace, rest[sizes.work :], sizes)[0],
        take_view(Inputs, rest[sizes.work :], sizes)[0],
    )
    return Model(
        constants, common, remembered, regressors, workspace, rest[: sizes.work], shared, inputs
    )


def contributions(kind: ModelKind, model: AnyModel, row: Array) -> Contributions:
    """What each feature adds to a row's forecast. The kernels run as Python."""
    climate, memory = model.constants.scales.climate, model.common.weather
    found = kind.contributions(model, row, next_weather(climate, memory, last_weather(memory), row))
    unit = 1.0 if model.common.sun.totals.has_irradiance else CLEAR_NOON
    return found._replace(sun=(found.sun[0] / unit, found.sun[1] * unit))


# Each model has an entry point, so that a program compiles only the model that it uses.


@entry_point
def _run_days(constants: Array, state: Array, rows: Array, out: Array) -> Progress:
    return _run(days, constants, state, rows, out, np.empty(scratch_size(days, constants)))


@entry_point
def _run_hours(constants: Array, state: Array, rows: Array, out: Array) -> Progress:
    return _run(hours, constants, state, rows, out, np.empty(scratch_size(hours, constants)))


ENTRY_POINTS: dict[ModelKind, Callable[..., Progress]] = {days: _run_days, hours: _run_hours}
