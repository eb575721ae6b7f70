"""A step's forecast: the one as of midnight, moved by the day's errors so far."""

import math
from typing import NamedTuple

import numpy as np

from ...._core.gain_test.decide import UNDECIDED, Outcome, chosen_weights, decide
from ...._core.jit import Array, kernel
from ...._core.vectors import dot
from ...._steps import DAY_MINUTES
from ...distribution import calibration
from ...distribution.quantiles import Distribution
from ...inputs.features import write_features
from ...inputs.schema import DAY, DAY_OFF, LOAD, SLOT, TICK
from ...inputs.weather import WeatherState
from ...meter.load_scale import LoadScale, floor_of, load_scale, rescaled
from ...meter.state import in_model_units
from ...meter.stuck import is_dead
from .. import error_filters, input_uncertainty
from ..buffers import part_of, regressor_views
from ..error_filters import FilterStep
from ..interface import Contributions, Prediction
from . import tuning
from .buffers import HourlyModel
from .profiles import USUAL, write_row

LONG_AGO = 1e6  # A gap, in steps, over which the filters keep nothing.


class MidnightForecast(NamedTuple):
    """A step's forecast from whole days alone, as a share of the series' level."""

    offset: float  # What the forecast adds to the regressor's.
    forecast: float
    recency: float  # The part of it that comes from the last days' loads.
    noise: float
    deviation: float  # The noise, with what a guess at the weather adds.


class Correction(NamedTuple):
    """How a forecast as of midnight becomes the load's, at the lead at which it is asked."""

    scale: LoadScale  # It applies to the regressor's forecast.
    deviation: float  # In the model's units, or on the first day in the load's.
    widening: float


@kernel
def predict(
    model: HourlyModel, row: Array, weather: WeatherState, earlier: Distribution, explain: bool
) -> Prediction[MidnightForecast]:
    meter, midnight = model.common.meter, _as_of_midnight(model, row, weather)
    scale, deviation, widening = _correction(model, row, midnight)
    outcome = Outcome(math.nan, math.nan, math.nan, UNDECIDED, math.nan, math.nan, 0.0, 0.0)
    if explain or math.isnan(row[LOAD]):  # Learning does not need the switch, which is costly.
        outcome = rescaled(_switch(model, row, explain), scale, floor_of(meter))
    if meter.usual == 0 and not is_dead(meter):
        distribution = calibration.uncalibrated(meter, outcome.prediction, deviation)
    else:
        distribution = calibration.calibrated(meter, outcome.prediction, deviation, widening)
    return Prediction(outcome, distribution, midnight)


@kernel
def error_given(model: HourlyModel, row: Array, weather: WeatherState) -> tuple[float, float]:
    midnight = _as_of_midnight(model, row, weather)
    y = in_model_units(model.common.meter, row[LOAD]) / model.memory.profiles.totals.level
    return y - midnight.forecast, midnight.deviation


@kernel
def part_of_row(model: HourlyModel, row: Array) -> int:
    return int(part_of(int(row[SLOT]), tuning.PARTS, model.constants.sizes.slots))


@kernel
def _as_of_midnight(model: HourlyModel, row: Array, weather: WeatherState) -> MidnightForecast:
    """Forecast a step, and leave its features and the regression's row in the workspace."""
    memory, workspace, profiles = model.memory, model.workspace, model.memory.profiles
    columns, scales = model.constants.structure.columns, model.constants.scales
    write_features(workspace.values, columns, scales, row, weather, workspace.named)
    if model.common.meter.usual == 0:
        return MidnightForecast(0.0, 0.0, 0.0, 1.0, 1.0)
    slot, off, part = int(row[SLOT]), int(row[DAY_OFF]), part_of_row(model, row)
    weights = memory.weights[part]
    offset, recency = write_row(
        profiles, row[DAY], slot, off, workspace.values, weights, workspace.x, workspace.profiles
    )
    young = 1 / max(profiles.counts[USUAL + off, slot], 0.5)
    noise = memory.noises[off, slot] * memory.totals.volatility * math.sqrt(1 + young)
    variance = noise**2
    if input_uncertainty.is_uncertain(row, weather):
        usual = profiles.means[USUAL + off, slot]
        variance += input_uncertainty.added_variance(model, row, weather, weights, usual)
    forecast = offset + dot(memory.chosen[part], workspace.x)
    return MidnightForecast(offset, forecast, recency, noise, math.sqrt(variance))


@kernel
def _switch(model: HourlyModel, row: Array, explain: bool) -> Outcome:
    """Let the test choose a model for the regression's row, which is in the workspace."""
    prior, state, work = regressor_views(model, part_of_row(model, row))
    return decide(prior, state, work, model.workspace.x, explain)


@kernel
def filter_step(model: HourlyModel, tick: float) -> FilterStep:
    """Midnight's forecast has taken in the day before, so the filters start each day afresh."""
    last = model.memory.totals.filtered_tick
    gap = (tick - last) * model.constants.sizes.slots / DAY_MINUTES
    return FilterStep(max(gap, 1.0) if model.common.today.open and last else LONG_AGO, False)


@kernel
def expect_error(model: HourlyModel, step: FilterStep) -> tuple[float, float]:
    """The error that the filters expect at a step, and what is left of its deviation.

    Both are in units of the deviation as of midnight.
    """
    structure, workspace = model.constants.structure, model.workspace
    left = error_filters.predict(
        structure, model.common.filters, step, workspace.error, workspace.filters
    )
    return workspace.error[0], left


@kernel
def _correction(model: HourlyModel, row: Array, midnight: MidnightForecast) -> Correction:
    memory, meter, slot = model.memory, model.common.meter, int(row[SLOT])
    level = memory.profiles.totals.level
    if is_dead(meter):
        return Correction(LoadScale(0.0, memory.steps[slot].load), level * midnight.deviation, 1.0)
    if meter.usual == 0:
        return _first_day(model, slot)
    factor, offset = load_scale(meter)
    offset += factor * level * midnight.offset
    variance, log_widening = midnight.deviation**2, 0.0
    if model.common.today.open:
        step = filter_step(model, row[TICK])
        error, left = expect_error(model, step)
        offset += meter.unit * level * midnight.deviation * error
        # What was clipped off the last error is as likely to last as not.
        variance *= left**2 + (memory.totals.clipped / 2) ** 2 / step.gap
        near = 1 / step.gap
        log_widening = near * memory.totals.step_calibration + (1 - near) * tuning.LEAD_WIDENING
    else:
        variance += midnight.noise**2 * _staleness(model, row)
    widening = math.exp(log_widening) * input_uncertainty.forecast_widening(model, row)
    return Correction(LoadScale(factor * level, offset), level * math.sqrt(variance), widening)


@kernel
def _staleness(model: HourlyModel, row: Array) -> float:
    """The share by which the variance grows, where the readings end before the last midnight."""
    memory, since = model.memory, (row[TICK] - model.common.weather.last.tick) / DAY_MINUTES
    days = max(since - (row[SLOT] + 1) / model.constants.sizes.slots, 0.0)
    days = max(days, row[DAY] - memory.profiles.totals.day - 1)
    lost = max(memory.staleness[int(row[SLOT])] ** 2 - 1, 0.0) * (1 - tuning.RECENCY_KEPT**days)
    return float((1 + lost) * (1 + tuning.DRIFT * min(days, tuning.DRIFT_DAYS)) - 1)


@kernel
def _first_day(model: HourlyModel, slot: int) -> Correction:
    """The first day follows the sources' profile, at the size of the readings so far."""
    typical, steps, meter = model.constants.typical, model.memory.steps, model.common.meter
    seen = expected = 0.0
    for i in range(len(steps) if model.common.today.open else 0):
        if steps[i].day == model.common.today.day:
            seen, expected = seen + steps[i].load, expected + typical.load[i]
    forecast = typical.load[slot] * (seen / expected if expected else meter.unit)
    noise = tuning.FIRST_DAY_NOISE * typical.noise[slot] if seen else meter.noise or 1.0
    return Correction(LoadScale(0.0, forecast), noise * abs(forecast), 1.0)


def contributions(model: HourlyModel, row: Array, weather: WeatherState) -> Contributions:
    """The usual profile includes what the day's errors so far add to it."""
    workspace = model.workspace
    factor, offset = _correction(model, row, _as_of_midnight(model, row, weather)).scale
    reason = _switch(model, row, False).reason
    chosen_weights(*regressor_views(model, part_of_row(model, row)), reason, workspace.weights)
    return Contributions(workspace.x, factor * workspace.weights, "usual_profile", offset)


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
