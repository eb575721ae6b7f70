"""A step's forecast: the one as of midnight, moved by the day's errors so far."""

import math

import numpy as np

from ...._core.gain_test.decide import HIGH_LEVERAGE, UNDECIDED, Outcome, chosen_weights, decide
from ...._core.jit import Array, kernel
from ...._core.vectors import dot
from ...._steps import DAY_MINUTES
from ...distribution import calibration
from ...distribution.quantiles import Distribution
from ...inputs.features import write_features
from ...inputs.schema import DAY, DAY_OFF, HOLIDAY, LOAD, SLOT, TICK
from ...inputs.sun import sunshine
from ...inputs.weather import WeatherState
from ...meter.load_scale import floor_of, rescaled
from ...meter.state import in_model_units
from ...meter.stuck import is_dead
from .. import error_filters, input_uncertainty, sun_effect
from ..buffers import part_of, regressor_views
from ..interface import Contributions, Prediction
from . import tuning
from .buffers import HourlyModel
from .lead import LONG_AGO, MidnightForecast, correction
from .profiles import USUAL, write_row
from .weekdays import weekly_error


@kernel
def predict(
    model: HourlyModel, row: Array, weather: WeatherState, earlier: Distribution, explain: bool
) -> Prediction[MidnightForecast]:
    meter, midnight = model.common.meter, _as_of_midnight(model, row, weather)
    scale, deviation, widening = correction(model, row, midnight)
    outcome = Outcome(math.nan, math.nan, math.nan, UNDECIDED, math.nan, math.nan, 0.0, 0.0)
    if explain or math.isnan(row[LOAD]):  # Learning does not need the switch, which is costly.
        outcome = rescaled(_switch(model, row, midnight.noise, explain), scale, floor_of(meter))
    if meter.usual == 0 and not is_dead(meter):
        distribution = calibration.uncalibrated(meter, outcome.prediction, deviation)
    else:
        distribution = calibration.calibrated(meter, outcome.prediction, deviation, widening)
    return Prediction(outcome, distribution, midnight)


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
        return MidnightForecast(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0)
    slot, off, part = int(row[SLOT]), int(row[DAY_OFF]), part_of_row(model, row)
    weights, effect, x = memory.weights[part], model.common.sun_effect, workspace.x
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
    fine_tuned, chosen = dot(weights, workspace.x), dot(memory.chosen[part], workspace.x)
    forecast = offset + weekly + (fine_tuned if _is_wild(chosen - fine_tuned, noise) else chosen)
    return MidnightForecast(
        offset + weekly, forecast, recency, weekly, departure, surprise, noise, math.sqrt(variance)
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
    slope = model.common.sun_effect.slopes[int(row[SLOT])]
    slope *= factor / model.memory.profiles.totals.level if slope else 0.0
    rest, weights = offset - slope * midnight.sun, factor * workspace.weights
    return Contributions(workspace.x, weights, "usual_profile", rest, (midnight.sun, slope))


def correlations(model: HourlyModel, rows: Array) -> Array:
    """Within a day they are the filters'. Two days share a part of what a day's steps do."""
    structure, filters = model.constants.structure, model.common.filters
    slots = model.constants.sizes.slots
    gaps = (rows[:, TICK] - model.common.weather.last.tick) * slots / DAY_MINUTES
    within = error_filters.correlations(structure, filters, gaps, 0 * gaps)
    day = np.arange(LONG_AGO, LONG_AGO + slots, dtype=float)
    shared = error_filters.correlations(structure, filters, day, 0 * day).mean()
    apart = np.abs(rows[:, DAY, None] - rows[:, DAY])
    transient = tuning.TRANSIENT_CORRELATION * tuning.TRANSIENT_KEPT**apart
    return np.where(apart == 0, within, shared * (tuning.PERMANENT_CORRELATION + transient))


def first_load(model: HourlyModel) -> float:
    return float(model.constants.typical.load.mean())
