"""A day's forecast, and the standard deviation of its error."""

import math
from typing import NamedTuple

from ...._core.fine_tune import fine_tuned_weights, uncertainty
from ...._core.gain_test.decide import Outcome, chosen_weights, decide, takes_target
from ...._core.jit import Array, kernel
from ...._core.state import prior_view
from ...._core.vectors import dot
from ...correction.basis import Basis, no_basis
from ...distribution import calibration
from ...inputs.features import write_features
from ...inputs.schema import DAY, DAY_OFF, LOAD
from ...inputs.sun import sunshine
from ...inputs.weather import WeatherState
from ...meter.load_scale import LoadScale, floor_of, follows_model, load_scale, rescaled
from ...meter.state import in_model_units
from .. import error_filters, input_uncertainty, sun_effect
from ..buffers import lean_to_control, regressor_views
from ..interface import Contributions, Prediction
from .buffers import DailyModel, filter_step, write_innovation


class DayForecast(NamedTuple):
    """A day's forecast in the model's units."""

    outcome: Outcome
    deviation: float
    noise: float  # What the day's row is divided by in the regression. It is about 1.
    gap: float  # As `Basis` has these two.
    guessed: float


@kernel
def predict(
    model: DailyModel, row: Array, weather: WeatherState, explain: bool
) -> Prediction[DayForecast]:
    meter, forecast = model.common.meter, _forecast(model, row, weather, explain)
    scale = load_scale(meter)
    outcome = rescaled(forecast.outcome, scale, floor_of(meter))
    widening = input_uncertainty.forecast_widening(model, row)
    half_width = calibration.calibrated(meter, forecast.deviation, widening)
    basis = no_basis(outcome.prediction, half_width, not takes_target(outcome.reason))
    if meter.usual > 0 and follows_model(meter):
        unit, slope = scale.factor, model.common.sun_effect.slopes[0]
        basis = Basis(
            forecast=outcome.prediction,
            half_width=half_width,
            noise=unit * calibration.noise_at(meter, forecast.outcome.prediction),
            scale=scale,
            level=unit * meter.usual,
            gap=unit * forecast.gap,
            guessed=forecast.guessed,
            weather=unit * (forecast.outcome.prediction - model.workspace.predicted[-1]),
            sun=unit * slope * (model.workspace.values[-2] - model.workspace.predicted[-2]),
            lead=row[DAY] - model.memory.totals.filtered_day,
            same_day=0.0,
            move=0.0,
            last_error=0.0,
            mean_error=0.0,
            borrowed=basis.borrowed,
        )
    return Prediction(outcome, half_width, basis, forecast)


@kernel
def day_ahead(model: DailyModel, row: Array, prediction: Prediction[DayForecast]) -> Basis:
    return prediction.basis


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
    expected = workspace.predicted[-1] + effect.slopes[0] * surprise
    if state.totals.rows == 0:  # At most the user's guess tells the series' size.
        deviation = prior.settings.source_size * (meter.noise or 1.0)
        return DayForecast(
            rescaled(outcome, LoadScale(noise, expected), -math.inf), deviation, noise, 0.0, 0.0
        )
    control, share = (
        dot(model.common.control_weights[0], workspace.innovation),
        model.common.guard.share,
    )
    gap = noise * (control - outcome.prediction)
    outcome = rescaled(
        outcome, LoadScale(noise * (1 - share), expected + noise * share * control), -math.inf
    )
    usual_error = calibration.noise_at(meter, outcome.prediction)
    variance = (usual_error * noise) ** 2 * (1 + uncertainty(state, work, outcome.k))
    guessed = sun_effect.added_variance(effect, 0, sun.variance, surprise)
    if input_uncertainty.is_uncertain(row, weather):
        fine_tuned_weights(prior, state, work, workspace.weights[:-1])
        lean_to_control(model, 0, workspace.weights[:-1])
        guessed += input_uncertainty.added_variance(
            model, row, weather, workspace.weights, workspace.predicted
        )
    noise = math.sqrt(noise**2 + guessed / usual_error**2)
    return DayForecast(
        outcome, math.sqrt(variance + guessed), noise, gap, math.sqrt(1 + guessed / variance) - 1
    )


def contributions(model: DailyModel, row: Array, weather: WeatherState) -> Contributions:
    """The level is the load that the filters expect, less what its features would explain."""
    workspace, (factor, offset) = model.workspace, load_scale(model.common.meter)
    reason = _forecast(model, row, weather, False).outcome.reason
    weights, slope = workspace.weights[:-1], factor * model.common.sun_effect.slopes[0]
    chosen_weights(*regressor_views(model, 0), reason, weights)
    lean_to_control(model, 0, weights)
    level = offset + factor * (workspace.predicted[-1] - weights @ workspace.predicted[:-2])
    sun = workspace.values[-2] - workspace.predicted[-2]
    return Contributions(workspace.values[:-2], factor * weights, "level", level, (sun, slope))


def correlations(model: DailyModel, rows: Array) -> Array:
    """They are the filters', which are mixed by their record on this series."""
    structure, gaps = model.constants.structure, rows[:, DAY] - model.memory.totals.filtered_day
    return error_filters.correlations(structure, model.common.filters, gaps, rows[:, DAY_OFF])


def first_load(model: DailyModel) -> float:
    return float(prior_view(model.constants.priors[0]).settings.source_size)
