"""The regressors' features: the calendar's, the weather's, the sunshine, and the further inputs."""

import math

from ..._core.jit import Array, Record, kernel
from ..._core.layout import numbers_in
from . import tuning
from .climate import Climate, season
from .scales import InputScale, Scales
from .schema import BRIDGE, DAY, DAY_OFF, EXTRAS, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, YEAR_END
from .weather import WeatherState


class Calendar(Record):
    weekday_1: float
    weekday_5: float
    weekday_6: float
    weekday_7: float  # The last day of the country's weekend.
    holiday: float
    near_holiday: float
    bridge_day: float
    year_end_workday: float


class Weather(Record):
    """Heating and cooling are degrees below and above a knot, in the climate's deviations."""

    heating: float  # Within days, these four are of the last two hours or so.
    cooling: float
    deep_cold: float
    great_heat: float
    heating_yesterday: float  # Within days, these two are of the last ten hours or so.
    cooling_yesterday: float
    heating_stored: float  # These two are of the last few days.
    cooling_stored: float
    cold_spell: float
    hot_spell: float
    second_hot_day: float
    heating_off_day: float
    cooling_off_day: float
    heating_by_sine: float
    heating_by_cosine: float
    cooling_by_sine: float
    cooling_by_cosine: float
    sudden_cold: float  # What the step's own temperature would add to `heating`...
    sudden_heat: float  # ...and to `cooling`.


CALENDAR, WEATHER = Calendar.dtype, Weather.dtype
FEATURE_NAMES = (*Calendar.__annotations__, *Weather.__annotations__, "sun")
# The places at which the weather's features, the sun and the further inputs begin.
FIRST_WEATHER = numbers_in(CALENDAR)
WEATHER_COUNT = numbers_in(WEATHER)
SUN = FIRST_WEATHER + WEATHER_COUNT
FIRST_INPUT = SUN + 1


@kernel
def write_features(out: Array, scales: Scales, row: Array, weather: WeatherState) -> None:
    """Write all but the sun's."""
    write_calendar(out, row)
    write_weather(out, scales.climate, row[DAY_OFF], season(row[DAY]), weather)
    for i in range(len(scales.inputs)):
        value, forecast = row[EXTRAS + 2 * i], row[EXTRAS + 2 * i + 1]
        out[FIRST_INPUT + i] = as_feature(
            scales.inputs[i], forecast if math.isnan(value) else value
        )


@kernel
def write_calendar(out: Array, row: Array) -> None:
    x: Calendar = out[:FIRST_WEATHER].view(CALENDAR)[0]
    day, working = row[WEEKDAY], 1 - row[DAY_OFF]
    x.weekday_1, x.weekday_5 = working * (day == 1), working * (day == 5)
    x.weekday_6, x.weekday_7 = day == 6, day == 7
    x.holiday, x.near_holiday, x.bridge_day = row[HOLIDAY], row[NEAR_HOLIDAY], row[BRIDGE]
    x.year_end_workday = working * row[YEAR_END]


@kernel
def write_weather(
    out: Array, climate: Climate, off: float, waves: tuple[float, float], weather: WeatherState
) -> None:
    """Where the temperature is a guess, a feature is its mean over the guess's errors."""
    x: Weather = out[FIRST_WEATHER:SUN].view(WEATHER)[0]
    error, known = tuning.GUESS_SPREAD * weather.standard_error, climate.deviation > 0

    def above(excess: float) -> float:
        if error:
            return (_hinge(excess - error) + _hinge(excess + error)) / 2
        return _hinge(excess) if known else 0.0

    x.heating = above(climate.mild - weather.current)
    x.cooling = above(weather.current - climate.warm)
    x.deep_cold = above(climate.cold - weather.current)
    x.great_heat = above(weather.current - climate.warm - tuning.GREAT_HEAT)
    x.heating_yesterday = above(climate.mild - weather.recent)
    x.cooling_yesterday = above(weather.recent - climate.warm)
    x.heating_stored = above(climate.mild - weather.stored)
    x.cooling_stored = above(weather.stored - climate.warm)
    x.cold_spell, x.hot_spell = x.heating * x.heating_stored, x.cooling * x.cooling_stored
    x.second_hot_day = x.cooling * x.cooling_yesterday
    x.heating_off_day, x.cooling_off_day = off * x.heating, off * x.cooling
    x.heating_by_sine, x.heating_by_cosine = x.heating * waves[0], x.heating * waves[1]
    x.cooling_by_sine, x.cooling_by_cosine = x.cooling * waves[0], x.cooling * waves[1]
    x.sudden_cold = above(climate.mild - weather.temperature) - x.heating
    x.sudden_heat = above(weather.temperature - climate.warm) - x.cooling


@kernel
def lagged_warmth(features: Array) -> float:
    """It rises with the temperature of the hours before, or on days with yesterday's."""
    x: Weather = features[FIRST_WEATHER:SUN].view(WEATHER)[0]
    return x.cooling_yesterday - x.heating_yesterday


@kernel
def _hinge(excess: float) -> float:
    return (excess + math.sqrt(excess**2 + tuning.SOFTNESS**2)) / 2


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
