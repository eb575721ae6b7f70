"""A day's forecast, and the standard deviation of its error."""

import math
from typing import NamedTuple

from ...._core.fine_tune import fine_tuned_weights, uncertainty
from ...._core.gain_test.decide import Outcome, chosen_weights, decide
from ...._core.jit import Array, kernel
from ...._core.state import prior_view
from ...distribution import calibration
from ...distribution.quantiles import Distribution
from ...inputs.features import write_features
from ...inputs.schema import DAY, DAY_OFF, LOAD
from ...inputs.sun import sunshine
from ...inputs.weather import WeatherState
from ...meter.load_scale import LoadScale, floor_of, load_scale, rescaled
from ...meter.state import in_model_units
from .. import error_filters, input_uncertainty, sun_effect
from ..buffers import regressor_views
from ..interface import Contributions, Prediction
from .buffers import DailyModel, filter_step, write_innovation


class DayForecast(NamedTuple):
    """A day's forecast in the model's units."""

    outcome: Outcome
    deviation: float
    noise: float  # What the day's row is divided by in the regression. It is about 1.


@kernel
def predict(
    model: DailyModel, row: Array, weather: WeatherState, earlier: Distribution, explain: bool
) -> Prediction[DayForecast]:
    meter, forecast = model.common.meter, _forecast(model, row, weather, explain)
    outcome = rescaled(forecast.outcome, load_scale(meter), floor_of(meter))
    widening = input_uncertainty.forecast_widening(model, row)
    distribution = calibration.calibrated(meter, outcome.prediction, forecast.deviation, widening)
    # A later day is never shown as surer than an earlier one.
    return Prediction(outcome, calibration.no_surer_than(distribution, earlier), forecast)


@kernel
def error_given(model: DailyModel, row: Array, weather: WeatherState) -> tuple[float, float]:
    forecast = _forecast(model, row, weather, False)
    y = in_model_units(model.common.meter, row[LOAD])
    return y - forecast.outcome.prediction, forecast.deviation


@kernel
def _forecast(model: DailyModel, row: Array, weather: WeatherState, explain: bool) -> DayForecast:
    """Forecast a day, and leave its features and their innovations in the workspace."""
    structure, meter, workspace = model.constants.structure, model.common.meter, model.workspace
    prior, state, work = regressor_views(model, 0)
    scales, step = model.constants.scales, filter_step(model, row[DAY], row[DAY_OFF] > 0)
    write_features(workspace.values, structure.columns, scales, row, weather, workspace.named)
    sun, effect = sunshine(model.common.sun, row), model.common.sun_effect
    workspace.values[-2] = sun.value
    noise = error_filters.predict(
        structure, model.common.filters, step, workspace.predicted, workspace.filters
    )
    write_innovation(workspace, noise, effect.slopes[0])
    surprise = workspace.values[-2] - workspace.predicted[-2]
    outcome = decide(prior, state, work, workspace.innovation[:-2], explain)
    outcome = rescaled(
        outcome, LoadScale(noise, workspace.predicted[-1] + effect.slopes[0] * surprise), -math.inf
    )
    if state.totals.rows == 0:  # At most the user's guess tells the series' size.
        return DayForecast(outcome, prior.settings.source_size * (meter.noise or 1.0), noise)
    usual_error = calibration.noise_at(meter, outcome.prediction)
    variance = (usual_error * noise) ** 2 * (1 + uncertainty(state, work, outcome.k))
    guessed = sun_effect.added_variance(effect, 0, sun.variance, surprise)
    if input_uncertainty.is_uncertain(row, weather):
        fine_tuned_weights(prior, state, work, workspace.weights[:-1])
        guessed += input_uncertainty.added_variance(
            model, row, weather, workspace.weights, workspace.predicted
        )
    noise = math.sqrt(noise**2 + guessed / usual_error**2)
    return DayForecast(outcome, math.sqrt(variance + guessed), noise)


def contributions(model: DailyModel, row: Array, weather: WeatherState) -> Contributions:
    """The level is the load that the filters expect, less what its features would explain."""
    workspace, (factor, offset) = model.workspace, load_scale(model.common.meter)
    reason = _forecast(model, row, weather, False).outcome.reason
    weights, slope = workspace.weights[:-1], factor * model.common.sun_effect.slopes[0]
    chosen_weights(*regressor_views(model, 0), reason, weights)
    level = offset + factor * (workspace.predicted[-1] - weights @ workspace.predicted[:-2])
    sun = workspace.values[-2] - workspace.predicted[-2]
    return Contributions(workspace.values[:-2], factor * weights, "level", level, (sun, slope))


def correlations(model: DailyModel, rows: Array) -> Array:
    structure, gaps = model.constants.structure, rows[:, DAY] - model.memory.totals.filtered_day
    return error_filters.correlations(structure, model.common.filters, gaps, rows[:, DAY_OFF])


def first_load(model: DailyModel) -> float:
    return float(prior_view(model.constants.priors[0]).settings.source_size)
