"""A series' temperatures: their scale, their lags, and a guess where one is missing."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel, record_type, take, take_matrix

INERTIA = 0.75  # The share of a building's stored warmth that lasts a day.
PERSISTENCE = 0.75  # The share of a temperature anomaly that lasts a day.
YEAR = 365.2425
HOTTEST_CELSIUS = 45.0  # No day's temperature is higher, so a higher one is in °F.
OTHER_UNIT_ALARM = 15.0  # In log odds.
ABSURD_DAY = 3.0  # What a temperature that no climate has adds to them.
CLIMATE_SPREAD = 0.3  # In deviations: room for a target whose climate is not the sources'.
# A weather forecast is taken to be this far off, in deviations, until so many days have shown more.
FIRST_ERROR, FIRST_ERROR_DAYS = 0.18, 4.0
ERROR_DAYS = 60.0  # Its errors are remembered for about so long.
LEAD_ERROR = 0.6  # The share of one day's error that the next day's forecast has on top of its own.
# The sources' normal counts as this many of the series' own days. Anomalies last, so a few days
# say little about a climate.
NORMAL_DAYS = 15.0

# The sources' climate. With a deviation of 0 they had no temperatures, which are then ignored.
CLIMATE = record_type(
    centre=np.float64,
    deviation=np.float64,
    cold=np.float64,  # These six are in standard deviations from the centre.
    mild=np.float64,
    warm=np.float64,
    normal_sine=np.float64,
    normal_cosine=np.float64,
    anomaly=np.float64,  # The typical distance from the season's normal.
    fahrenheit=np.float64,  # The share of the sources that look to be in °F.
    seen_sine=np.float64,  # The mean of `season` over the sources' days.
    seen_cosine=np.float64,
)
WAVES = 3  # A constant, and the season's sine and cosine.


class OwnClimate(NamedTuple):
    """How a series' normal differs from the sources', by recursive least squares."""

    shift: Array  # The weights on the WAVES.
    covariance: Array  # Theirs, over the anomalies' variance.
    anomalies: Array  # The count, and the sum of squares.
    errors: Array  # Of the weather forecasts: a fading count, their mean, and their mean square.
    calibration: Array  # The logarithm of a factor on the width of intervals that rest on those.


CLIMATE_STATE = WAVES * (WAVES + 1) + 6


@kernel
def take_climate(buffer: Array) -> tuple[OwnClimate, Array]:
    shift, rest = take(buffer, WAVES)
    covariance, rest = take_matrix(rest, WAVES, WAVES)
    anomalies, rest = take(rest, 2)
    errors, rest = take(rest, 3)
    calibration, rest = take(rest, 1)
    return OwnClimate(shift, covariance, anomalies, errors, calibration), rest


class Weather(NamedTuple):
    """A day's temperatures, in standard deviations."""

    day: float  # 0 before the first day.
    today: float
    yesterday: float
    stored: float  # A moving average up to yesterday.
    standard_error: float  # Of `today`: 0 if it was measured.


@kernel
def season(day: Any) -> tuple[Any, Any]:
    angle = 2 * np.pi * (day % YEAR) / YEAR
    return np.sin(angle), np.cos(angle)


@kernel
def start_climate(own: OwnClimate) -> None:
    for i in range(WAVES):
        own.covariance[i, i] = 1 / NORMAL_DAYS


@kernel
def _sources_normal(climate: Any, sine: float, cosine: float) -> float:
    return float(climate.normal_sine * sine + climate.normal_cosine * cosine)


@kernel
def normal(climate: Any, own: OwnClimate, sine: float, cosine: float) -> float:
    shift = own.shift[0] + own.shift[1] * sine + own.shift[2] * cosine
    return float(_sources_normal(climate, sine, cosine) + shift)


@kernel
def guess_error(climate: Any, own: OwnClimate, last_error: float, kept: float) -> float:
    """The standard error of a temperature that is guessed from the `kept` share of an anomaly."""
    count, squares = own.anomalies[0], own.anomalies[1]
    variance = (NORMAL_DAYS * climate.anomaly**2 + squares) / (NORMAL_DAYS + count)
    return math.sqrt((kept * last_error) ** 2 + (1 - kept**2) * variance)


@kernel
def from_forecast(climate: Any, own: OwnClimate, forecast: float) -> tuple[float, float]:
    """The temperature that a weather forecast leads one to expect, and its standard error."""
    count, mean, square = own.errors[0], own.errors[1], own.errors[2]
    share = count / (count + FIRST_ERROR_DAYS)
    variance = (1 - share) * FIRST_ERROR**2 + share * (square - share * mean**2)
    return (forecast - climate.centre) / climate.deviation + share * mean, math.sqrt(variance)


@kernel
def learn_weather_error(
    climate: Any, own: OwnClimate, came: float, forecast: float, days: float
) -> None:
    """From a step of so many `days`, if it has both temperatures."""
    if climate.deviation > 0 and not math.isnan(came - forecast):
        error = min(max((came - forecast) / climate.deviation, -2.0), 2.0)
        own.errors[0] = min(own.errors[0] + days, ERROR_DAYS)
        own.errors[1] += days / own.errors[0] * (error - own.errors[1])
        own.errors[2] += days / own.errors[0] * (error**2 - own.errors[2])


@kernel
def next_weather(
    climate: Any, own: OwnClimate, last: Weather, day: float, temperature: float, forecast: float
) -> Weather:
    """Move on to `day`. With no temperature and no forecast, the last anomaly fades."""
    gap, error = day - last.day, 0.0
    if climate.deviation == 0:
        today = 0.0
    elif math.isnan(temperature) and not math.isnan(forecast):
        today, error = from_forecast(climate, own, forecast)
        error = math.hypot(error, LEAD_ERROR * min(last.standard_error, 2 * error))
    elif math.isnan(temperature):
        kept = PERSISTENCE ** int(gap)
        anomaly = last.today - normal(climate, own, *season(last.day))
        today = normal(climate, own, *season(day)) + kept * anomaly
        error = guess_error(climate, own, last.standard_error, kept)
    else:
        today = (temperature - climate.centre) / climate.deviation
    # Over skipped days, the lags pass from what was last known to today's temperature.
    known = 1.0 if gap == 1 else 0.5 ** int(gap - 1)
    stored = INERTIA * last.stored + (1 - INERTIA) * last.today
    yesterday, stored = today + known * (last.today - today), today + known * (stored - today)
    return Weather(day, today, yesterday, stored, error)


@kernel
def learn_climate(climate: Any, own: OwnClimate, weather: Weather) -> None:
    """From a day whose temperature was measured."""
    sine, cosine = season(weather.day)
    P = own.covariance
    gains = (
        P[0, 0] + P[0, 1] * sine + P[0, 2] * cosine,
        P[1, 0] + P[1, 1] * sine + P[1, 2] * cosine,
        P[2, 0] + P[2, 1] * sine + P[2, 2] * cosine,
    )
    variance = 1 + gains[0] + gains[1] * sine + gains[2] * cosine
    anomaly = weather.today - normal(climate, own, sine, cosine)
    own.anomalies[0] += 1
    own.anomalies[1] += anomaly**2 / variance
    for i in range(WAVES):
        own.shift[i] += gains[i] * anomaly / variance
        for j in range(WAVES):
            P[i, j] -= gains[i] * gains[j] / variance


@kernel
def in_fahrenheit(climate: Any) -> bool:
    return bool(climate.fahrenheit > 0.5)


@kernel
def other_unit_evidence(climate: Any, day: float, temperature: float) -> float:
    """The log odds that a temperature is in °C where the sources' are in °F, or the reverse."""
    if climate.deviation == 0 or math.isnan(temperature):
        return 0.0
    sine, cosine = season(day)
    nearness = climate.seen_sine * sine + climate.seen_cosine * cosine
    focus = math.hypot(climate.seen_sine, climate.seen_cosine)
    # An arc of half-angle θ has a focus of sin θ / θ, and 2.5 focus − 1.6 is about cos θ.
    if nearness < focus * (2.5 * focus - 1.6):
        return _out_of_season(climate, temperature, opposite=nearness < -focus / 2)
    converted = temperature * 1.8 + 32 if in_fahrenheit(climate) else (temperature - 32) / 1.8
    usual = climate.centre + climate.deviation * _sources_normal(climate, sine, cosine)
    spread = climate.deviation * (CLIMATE_SPREAD + climate.anomaly)
    return float(((temperature - usual) ** 2 - (converted - usual) ** 2) / (2 * spread**2))


@kernel
def _out_of_season(climate: Any, temperature: float, opposite: bool) -> float:
    """Where the sources say nothing of the season, only what no climate does is evidence."""
    if in_fahrenheit(climate):  # A summer that is no warmer than the sources' winter.
        absurd = opposite and max(climate.centre, temperature) < HOTTEST_CELSIUS
    else:
        absurd = temperature > HOTTEST_CELSIUS
    return ABSURD_DAY if absurd else 0.0
