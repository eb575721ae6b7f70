"""A step's forecast: the one as of midnight, moved by the day's errors so far."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._core.gain_test.decide import HIGH_LEVERAGE, UNDECIDED, Outcome, chosen_weights, decide
from ...._core.jit import Array, kernel
from ...._core.vectors import dot, set_multiple
from ...._steps import DAY_MINUTES
from ...correction.basis import Basis, no_basis
from ...distribution import calibration
from ...distribution.tuning import NOMINAL_WIDTH
from ...inputs.features import write_features
from ...inputs.schema import DAY, DAY_OFF, HOLIDAY, LOAD, SLOT, TICK
from ...inputs.sun import sunshine
from ...inputs.weather import WeatherState
from ...meter.load_scale import LoadScale, floor_of, follows_model, rescaled
from ...meter.state import in_model_units
from ...meter.stuck import is_dead
from .. import input_uncertainty, sun_effect
from ..buffers import lean_to_control, part_of, regressor_views
from ..interface import Contributions, Prediction
from . import tuning
from .buffers import HourlyModel
from .lead import Lead, MidnightForecast, correction, open_day_errors, step_scale, variance_growth
from .profiles import USUAL, write_row
from .weekdays import weekly_error


@kernel
def predict(
    model: HourlyModel, row: Array, weather: WeatherState, explain: bool
) -> Prediction[MidnightForecast]:
    meter, midnight = model.common.meter, _as_of_midnight(model, row, weather)
    scale, deviation, widening = correction(model, row, midnight)
    half_width = NOMINAL_WIDTH * deviation  # A series' first day has no record to go by.
    if meter.usual != 0 or is_dead(meter):
        half_width = calibration.calibrated(meter, deviation, widening)
    # Learning does not need the switch, which is costly.
    if not (explain or math.isnan(row[LOAD])):
        unknown = Outcome(math.nan, math.nan, math.nan, UNDECIDED, math.nan, math.nan, 0.0, 0.0)
        return Prediction(unknown, half_width, no_basis(math.nan, half_width, True), midnight)
    found, share = _switch(model, row, midnight.noise, explain), model.common.guard.share
    offset = scale.offset + scale.factor * share * midnight.control
    outcome = rescaled(found, LoadScale(scale.factor * (1 - share), offset), floor_of(meter))
    since = (row[TICK] - model.common.weather.last.tick) / DAY_MINUTES
    move = scale.offset - _midnight_offset(model, row, midnight)
    lead = Lead(since, row[DAY] == model.common.today.day, move, *open_day_errors(model))
    return Prediction(
        outcome,
        half_width,
        _basis(model, row, midnight, outcome.prediction, half_width, lead),
        midnight,
    )


@kernel
def day_ahead(model: HourlyModel, row: Array, prediction: Prediction[MidnightForecast]) -> Basis:
    meter, midnight, totals = model.common.meter, prediction.details, model.memory.profiles.totals
    factor, offset = step_scale(model, int(row[SLOT]), int(row[DAY_OFF]))
    forecast = max(offset + factor * totals.level * midnight.forecast, floor_of(meter))
    since = row[DAY] - totals.day - 1 + (row[SLOT] + 1) / model.constants.sizes.slots
    half_width = calibration.calibrated(meter, totals.level * midnight.deviation, 1.0)
    return _basis(model, row, midnight, forecast, half_width, Lead(since, False, 0.0, 0.0, 0.0))


@kernel
def _midnight_offset(model: HourlyModel, row: Array, midnight: MidnightForecast) -> float:
    factor, offset = step_scale(model, int(row[SLOT]), int(row[DAY_OFF]))
    return float(offset + factor * model.memory.profiles.totals.level * midnight.offset)


@kernel
def _basis(
    model: HourlyModel,
    row: Array,
    midnight: MidnightForecast,
    forecast: float,
    half_width: float,
    lead: Lead,
) -> Basis:
    meter, slot = model.common.meter, int(row[SLOT])
    if meter.usual == 0 or not follows_model(meter):
        return no_basis(forecast, half_width, midnight.borrowed)
    scale = step_scale(model, slot, int(row[DAY_OFF]))
    level = scale.factor * model.memory.profiles.totals.level
    return Basis(
        forecast=forecast,
        half_width=half_width,
        noise=level * midnight.noise,
        scale=scale,
        level=level,
        gap=level * midnight.gap,
        guessed=midnight.deviation / midnight.noise - 1,
        weather=level * midnight.weather,
        sun=scale.factor * model.common.sun_effect.slopes[slot] * midnight.sun_surprise,
        lead=lead.days,
        same_day=1.0 * lead.same_day,
        move=lead.move,
        last_error=lead.last_error,
        mean_error=lead.mean_error,
        borrowed=midnight.borrowed,
    )


@kernel
def error_given(model: HourlyModel, row: Array, weather: WeatherState) -> tuple[float, float]:
    midnight = _as_of_midnight(model, row, weather)
    shift = model.memory.step_records[int(row[DAY_OFF]), int(row[SLOT])].shift
    y = in_model_units(model.common.meter, row[LOAD]) - shift
    return y / model.memory.profiles.totals.level - midnight.forecast, midnight.deviation


@kernel
def part_of_row(model: HourlyModel, row: Array) -> int:
    return int(part_of(int(row[SLOT]), tuning.PARTS, model.constants.sizes.slots))


@kernel
def _as_of_midnight(model: HourlyModel, row: Array, weather: WeatherState) -> MidnightForecast:
    """Forecast a step, and leave its features and the regression's row in the workspace."""
    memory, workspace, profiles = model.memory, model.workspace, model.memory.profiles
    columns, scales = model.constants.structure.columns, model.constants.scales
    write_features(workspace.values, columns, scales, row, weather, workspace.named)
    sun = sunshine(model.common.sun, row)
    workspace.values[-2] = sun.value
    if model.common.meter.usual == 0:
        return MidnightForecast(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, True)
    slot, off, part = int(row[SLOT]), int(row[DAY_OFF]), part_of_row(model, row)
    weights, effect, x = workspace.weights, model.common.sun_effect, workspace.x
    set_multiple(weights, 1.0, memory.weights[part])
    lean_to_control(model, part, weights)
    offset, recency, departure, surprise = write_row(
        profiles,
        row[DAY],
        slot,
        off,
        workspace.values,
        weights,
        effect.slopes[slot],
        x,
        workspace.profiles,
    )
    young = 1 / max(profiles.counts[USUAL + off, slot], 0.5)
    noise = memory.noises[off, slot] * memory.totals.volatility * math.sqrt(1 + young)
    variance = noise**2
    variance += (
        sun_effect.added_variance(effect, slot, sun.variance, surprise) / profiles.totals.level**2
    )
    if input_uncertainty.is_uncertain(row, weather):
        usual = profiles.means[USUAL + off, slot]
        variance += input_uncertainty.added_variance(model, row, weather, weights, usual)
    weekly = 0.0 if row[HOLIDAY] else noise * weekly_error(model, row[DAY], slot)
    fine_tuned, chosen = dot(memory.weights[part], x), dot(memory.chosen[part], x)
    borrowed = fine_tuned if _is_wild(chosen - fine_tuned, noise) else chosen
    control = dot(model.common.control_weights[part], x)
    return MidnightForecast(
        offset=offset + weekly,
        forecast=offset + weekly + borrowed + model.common.guard.share * (control - borrowed),
        recency=recency,
        weekly=weekly,
        sun=departure,
        sun_surprise=surprise,
        noise=noise,
        deviation=math.sqrt(variance),
        control=control,
        gap=control - borrowed,
        weather=dot(weights[: len(workspace.values) - 2], x),
        borrowed=borrowed == fine_tuned,
    )


@kernel
def _switch(model: HourlyModel, row: Array, noise: float, explain: bool) -> Outcome:
    """Let the test choose a model for the regression's row, which is in the workspace."""
    prior, state, work = regressor_views(model, part_of_row(model, row))
    found = decide(prior, state, work, model.workspace.x, explain)
    if _is_wild(found.prediction - found.fine_tuned, noise):
        return Outcome(found.fine_tuned, found.target, found.fine_tuned, HIGH_LEVERAGE, *found[4:])
    return found


@kernel
def _is_wild(gap: float, noise: float) -> bool:
    """Whether the target model is too far from the fine-tuned one to be believed at a step."""
    return abs(gap) > tuning.WILD_TARGET * noise


def contributions(model: HourlyModel, row: Array, weather: WeatherState) -> Contributions:
    """The usual profile includes what the day's errors so far add to it."""
    workspace = model.workspace
    midnight = _as_of_midnight(model, row, weather)
    factor, offset = correction(model, row, midnight).scale
    reason = _switch(model, row, midnight.noise, False).reason
    chosen_weights(*regressor_views(model, part_of_row(model, row)), reason, workspace.weights)
    lean_to_control(model, part_of_row(model, row), workspace.weights)
    slope = model.common.sun_effect.slopes[int(row[SLOT])]
    slope *= factor / model.memory.profiles.totals.level if slope else 0.0
    rest, weights = offset - slope * midnight.sun, factor * workspace.weights
    return Contributions(workspace.x, weights, "usual_profile", rest, (midnight.sun, slope))


def correlations(model: HourlyModel, rows: Array) -> Array:
    """A later day's error is its own surprise, plus a share of each unread day's before it.

    The shares follow from how this series' errors grow with the lead, as in a moving average.
    """
    last = int(tuning.DRIFT_DAYS)
    staleness = float(np.sqrt(np.mean(model.memory.staleness**2)))
    growth = [variance_growth(staleness, days) for days in range(last + 1)]
    shares = np.sqrt(np.append(np.diff(growth, prepend=-1.0), np.zeros(last + 1)))
    sums = np.cumsum(shares[: last + 1] * sliding_window_view(shares, last + 1), axis=1)
    days = rows[:, DAY].astype(int)
    unread = (days - int(model.memory.profiles.totals.day or days[0] - 1) - 1).clip(0, last)
    apart = np.abs(days[:, None] - days).clip(max=last + 1)
    covariance = sums[apart, np.minimum.outer(unread, unread)]
    return np.asarray(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))


def first_load(model: HourlyModel) -> float:
    return float(model.constants.typical.load.mean())
