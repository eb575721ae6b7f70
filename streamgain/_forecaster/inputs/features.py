"""From a step's calendar, weather and further inputs to its features."""

import math
from typing import Any

import numpy as np

from ..._core.jit import Array, kernel, record_type
from . import tuning
from .climate import season
from .scales import Scales
from .schema import BRIDGE, DAY, DAY_OFF, EXTRAS, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, YEAR_END
from .weather import WeatherState

# weekday_7 is the last day of the country's weekend, and weekday_3 is the intercept. Monday to
# Sunday are version 1's, which took no account of the weekend's place. Heating and cooling are
# degrees below and above a knot, and "stored" ones are those of the temperature's moving average.
# Within days, plain ones are those of the last two hours or so, "yesterday" ones are those of the
# last ten, and `warming` is by how much the air is warmer now than over those two hours.
_CALENDAR_FEATURES = """intercept weekday_1 weekday_2 weekday_4 weekday_5 weekday_6 weekday_7
    monday tuesday thursday friday saturday sunday holiday near_holiday bridge_day year_end
    year_end_workday day_off season_sine season_cosine""".split()
_WEATHER_FEATURES = """temperature_by_sine temperature_by_cosine heating cooling deep_cold
    heating_yesterday cooling_yesterday heating_stored cooling_stored cold_spell hot_spell
    heating_off_day cooling_off_day great_heat cooling_by_sine cooling_by_cosine
    warming heating_now""".split()
FEATURE_NAMES = (*_CALENDAR_FEATURES, *_WEATHER_FEATURES)
FEATURES = record_type(**dict.fromkeys(FEATURE_NAMES, np.float64))


@kernel
def degrees_above(excess: float) -> float:
    return (excess + math.sqrt(excess**2 + tuning.SOFTNESS**2)) / 2


@kernel
def _write_calendar(x: Any, row: Array) -> None:
    x.intercept, day = 1.0, row[WEEKDAY]
    x.weekday_1, x.weekday_2, x.weekday_4, x.weekday_5 = day == 1, day == 2, day == 4, day == 5
    x.weekday_6, x.weekday_7 = day == 6, day == 7
    day = row[DAY] % 7
    x.monday, x.tuesday, x.thursday, x.friday = day == 1, day == 2, day == 4, day == 5
    x.saturday, x.sunday = day == 6, day == 0
    x.holiday, x.near_holiday = row[HOLIDAY], row[NEAR_HOLIDAY]
    x.bridge_day, x.year_end = row[BRIDGE], row[YEAR_END]
    x.season_sine, x.season_cosine = season(row[DAY])
    x.year_end_workday, x.day_off = row[YEAR_END] * (1 - row[DAY_OFF]), row[DAY_OFF]


@kernel
def _write_weather(x: Any, climate: Any, off: float, weather: WeatherState) -> None:
    """Where the temperature is a guess, a feature is its mean over the guess's errors."""
    error = tuning.GUESS_SPREAD * weather.standard_error

    def above(excess: float) -> float:
        return (
            (degrees_above(excess - error) + degrees_above(excess + error)) / 2
            if error
            else degrees_above(excess)
        )

    today, x.warming = weather.current, weather.temperature - weather.current
    x.temperature_by_sine, x.temperature_by_cosine = today * x.season_sine, today * x.season_cosine
    x.heating, x.cooling = above(climate.mild - today), above(today - climate.warm)
    x.deep_cold = above(climate.cold - today)
    x.heating_yesterday = above(climate.mild - weather.recent)
    x.cooling_yesterday = above(weather.recent - climate.warm)
    x.heating_stored = above(climate.mild - weather.stored)
    x.cooling_stored = above(weather.stored - climate.warm)
    x.cold_spell, x.hot_spell = x.heating * x.heating_stored, x.cooling * x.cooling_stored
    x.heating_off_day, x.cooling_off_day = off * x.heating, off * x.cooling
    x.heating_now = above(climate.mild - today - x.warming)
    x.great_heat = above(today - climate.warm - tuning.GREAT_HEAT)
    x.cooling_by_sine, x.cooling_by_cosine = x.cooling * x.season_sine, x.cooling * x.season_cosine


@kernel
def as_feature(scale: Any, value: float) -> float:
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


@kernel
def write_features(
    out: Array, columns: Any, scales: Scales, row: Array, weather: WeatherState, named: Array
) -> None:
    """Write the named features that `columns` picks, and then each further input.

    `named` is a workspace for all of FEATURE_NAMES, and must start as zeros.
    """
    features = named.view(FEATURES)[0]
    _write_calendar(features, row)
    if scales.climate.deviation > 0:
        _write_weather(features, scales.climate, row[DAY_OFF], weather)
    for i in range(len(columns)):
        out[i] = named[columns[i].place]
    for i in range(len(scales.inputs)):
        value, forecast = row[EXTRAS + 2 * i], row[EXTRAS + 2 * i + 1]
        out[len(columns) + i] = as_feature(
            scales.inputs[i], forecast if math.isnan(value) else value
        )
