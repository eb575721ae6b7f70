"""A day's forecast in the model's units, and the standard deviation of its error."""

import math
from typing import NamedTuple

from ...._core.fine_tune import fine_tuned_weights, uncertainty
from ...._core.gain_test.decide import Outcome, decide
from ...._core.jit import Array, kernel
from ...distribution import calibration as interval
from ...inputs.features import write_features
from ...inputs.weather import Weather
from .. import error_filters as level
from .. import guesses
from .workspace import Forecaster, filter_day, write_innovation


class Prediction(NamedTuple):
    outcome: Outcome
    deviation: float  # Of its error.
    noise: float  # Relative: what the day's row is divided by in the regression.


@kernel
def predict(f: Forecaster, row: Array, weather: Weather, explain: bool) -> Prediction:
    room = f.room
    write_features(room.values, f.structure.columns, f.scales, row, weather, room.every_feature)
    noise = level.predict(
        f.structure, f.memory.filters, filter_day(f, row), room.predicted, room.spare
    )
    write_innovation(room, noise)
    outcome = decide(f.prior, f.state, f.work, room.innovation[:-1], explain)
    outcome = moved(outcome, noise, room.predicted[-1], -math.inf)
    if f.state.totals.rows == 0:  # At most the user's guess tells the series' size.
        return Prediction(
            outcome, f.prior.settings.source_size * (f.memory.meter.noise or 1.0), noise
        )
    own = interval.noise_at(f.memory.meter, outcome.prediction)
    variance = (own * noise) ** 2 * (1 + uncertainty(f.state, f.work, outcome.k))
    guessed = _guessed_variance(f, row, weather)
    noise = math.sqrt(noise**2 + guessed / own**2)
    return Prediction(outcome, math.sqrt(variance + guessed), noise)


@kernel
def _guessed_variance(f: Forecaster, row: Array, weather: Weather) -> float:
    if not guesses.any_guess(row, weather):
        return 0.0
    room, columns, first = f.room, f.structure.columns, len(f.structure.columns)
    fine_tuned_weights(f.prior, f.state, f.work, room.weights)
    return guesses.of_temperature(columns, f.scales, row, weather, 0.0, room) + guesses.of_inputs(
        row, room.weights[first:], f.memory.input_squares, room.predicted[first:]
    )


@kernel
def moved(outcome: Outcome, factor: float, offset: float, floor: float) -> Outcome:
    return Outcome(
        max(offset + factor * outcome.prediction, floor),
        max(offset + factor * outcome.target, floor),
        max(offset + factor * outcome.fine_tuned, floor),
        outcome.reason,
        outcome.psi,
        outcome.p_value,
        outcome.k,
        outcome.rho,
    )
