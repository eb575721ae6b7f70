"""The regressors' features: the calendar's, the weather's, the sunshine, and the further inputs."""

import math
from typing import NamedTuple

from ..._core.jit import Array, kernel
from ..._core.lanes import Lanes, sqrt
from . import tuning
from .climate import Climate, season
from .scales import InputScale, Scales
from .schema import BRIDGE, DAY, DAY_OFF, EXTRAS, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, YEAR_END
from .weather import Lags, WeatherState


class Calendar(NamedTuple):
    """These features, and the weather's, are of one step or of the lanes of many days."""

    weekday_1: Lanes
    weekday_5: Lanes
    weekday_6: Lanes
    weekday_7: Lanes  # The last day of the country's weekend.
    holiday: Lanes
    near_holiday: Lanes
    bridge_day: Lanes
    year_end_workday: Lanes


class Weather(NamedTuple):
    """Heating and cooling are degrees below and above a knot, in the climate's deviations."""

    heating: Lanes  # Within days, these four are of the last two hours or so.
    cooling: Lanes
    deep_cold: Lanes
    great_heat: Lanes
    heating_yesterday: Lanes  # Within days, these two are of the last ten hours or so.
    cooling_yesterday: Lanes
    heating_stored: Lanes  # These two are of the last few days.
    cooling_stored: Lanes
    cold_spell: Lanes
    hot_spell: Lanes
    second_hot_day: Lanes
    heating_off_day: Lanes
    cooling_off_day: Lanes
    heating_by_sine: Lanes
    heating_by_cosine: Lanes
    cooling_by_sine: Lanes
    cooling_by_cosine: Lanes
    sudden_cold: Lanes  # What the step's own temperature would add to `heating`...
    sudden_heat: Lanes  # ...and to `cooling`.


FEATURE_NAMES = (*Calendar._fields, *Weather._fields, "sun")
# The places at which the weather's features, the sun and the further inputs begin.
FIRST_WEATHER = len(Calendar._fields)
WEATHER_COUNT = len(Weather._fields)
SUN = FIRST_WEATHER + WEATHER_COUNT
FIRST_INPUT = SUN + 1
_HEATING_BEFORE, _COOLING_BEFORE = map(
    FEATURE_NAMES.index, ("heating_yesterday", "cooling_yesterday")
)


@kernel
def write_features(out: Array, scales: Scales, row: Array, weather: WeatherState) -> None:
    """Write all but the sun's."""
    flags = row[DAY_OFF], row[HOLIDAY], row[NEAR_HOLIDAY], row[BRIDGE], row[YEAR_END], row[WEEKDAY]
    for i, value in enumerate(calendar_features(*flags)):
        out[i] = value
    write_weather(out, scales.climate, row, weather)
    for i in range(len(scales.inputs)):
        value, forecast = row[EXTRAS + 2 * i], row[EXTRAS + 2 * i + 1]
        out[FIRST_INPUT + i] = as_feature(
            scales.inputs[i], forecast if math.isnan(value) else value
        )


@kernel
def calendar_features(
    off: Lanes, holiday: Lanes, near_holiday: Lanes, bridge: Lanes, year_end: Lanes, day: Lanes
) -> Calendar:
    working = 1.0 - off
    return Calendar(
        weekday_1=working * (day == 1.0),
        weekday_5=working * (day == 5.0),
        weekday_6=1.0 * (day == 6.0),
        weekday_7=1.0 * (day == 7.0),
        holiday=holiday,
        near_holiday=near_holiday,
        bridge_day=bridge,
        year_end_workday=working * year_end,
    )


@kernel
def write_weather(out: Array, climate: Climate, row: Array, weather: WeatherState) -> None:
    lags, error = Lags(weather.current, weather.recent, weather.stored), weather.standard_error
    features = weather_features(
        climate, row[DAY_OFF], season(row[DAY]), weather.temperature, lags, error, error > 0
    )
    for i, value in enumerate(features):
        out[FIRST_WEATHER + i] = value


@kernel
def weather_features(
    climate: Climate,
    off: Lanes,
    waves: tuple[Lanes, Lanes],
    temperature: Lanes,
    lags: Lags,
    error: Lanes,
    any_guessed: bool,
) -> Weather:
    """Where the temperature is a guess, a feature is its mean over the guess's errors."""
    reach, used = tuning.GUESS_SPREAD * error, 1.0 if climate.deviation > 0 else 0.0

    def above(excess: Lanes) -> Lanes:
        if any_guessed:
            return (_hinge(excess - reach) + _hinge(excess + reach)) / 2.0
        return used * _hinge(excess)

    heating, cooling = above(climate.mild - lags.current), above(lags.current - climate.warm)
    heating_stored = above(climate.mild - lags.stored)
    cooling_stored = above(lags.stored - climate.warm)
    cooling_yesterday = above(lags.recent - climate.warm)
    return Weather(
        heating=heating,
        cooling=cooling,
        deep_cold=above(climate.cold - lags.current),
        great_heat=above(lags.current - climate.warm - tuning.GREAT_HEAT),
        heating_yesterday=above(climate.mild - lags.recent),
        cooling_yesterday=cooling_yesterday,
        heating_stored=heating_stored,
        cooling_stored=cooling_stored,
        cold_spell=heating * heating_stored,
        hot_spell=cooling * cooling_stored,
        second_hot_day=cooling * cooling_yesterday,
        heating_off_day=off * heating,
        cooling_off_day=off * cooling,
        heating_by_sine=heating * waves[0],
        heating_by_cosine=heating * waves[1],
        cooling_by_sine=cooling * waves[0],
        cooling_by_cosine=cooling * waves[1],
        sudden_cold=above(climate.mild - temperature) - heating,
        sudden_heat=above(temperature - climate.warm) - cooling,
    )


@kernel
def lagged_warmth(features: Array) -> float:
    """It rises with the temperature of the hours before, or on days with yesterday's."""
    return float(features[_COOLING_BEFORE] - features[_HEATING_BEFORE])


@kernel
def _hinge(excess: Lanes) -> Lanes:
    return (excess + sqrt(excess * excess + tuning.SOFTNESS**2)) / 2.0


@kernel
def as_feature(scale: InputScale, value: float) -> float:
    """A further input as a feature. An absent one counts as the mean."""
    if scale.deviation == 0 or math.isnan(value):
        return 0.0
    z = (value - scale.centre) / scale.deviation
    inside = min(max(z, scale.low), scale.high)
    if z == inside:
        return float(z)
    # No weight is trusted far outside what it was fitted on, but the order of values is kept.
    unit = (scale.high - scale.low) / 8
    return float(inside + math.copysign(unit * math.log1p(abs(z - inside) / unit), z - inside))
