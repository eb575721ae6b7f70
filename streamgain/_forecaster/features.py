"""From a day's date and weather to its features."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.jit import Array, inline_kernel, kernel, record_type, take

# The columns of a row of days. The five flags are the calendar's; further inputs follow them.
DAY, LOAD, TEMPERATURE, OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE, YEAR_END, EXTRAS = range(9)

# Wednesday is the intercept. Heating and cooling are degrees below and above a knot, and "stored"
# ones are those of the temperature's moving average, which stands for a building's inertia.
CALENDAR_FEATURES = """intercept monday tuesday thursday friday saturday sunday holiday near_holiday
    bridge_day year_end season_sine season_cosine""".split()
WEATHER_FEATURES = """temperature_by_sine temperature_by_cosine heating cooling deep_cold
    heating_yesterday cooling_yesterday heating_stored cooling_stored cold_spell hot_spell
    heating_off_day cooling_off_day""".split()
FEATURE_NAMES = (*CALENDAR_FEATURES, *WEATHER_FEATURES)
FEATURES = record_type(**dict.fromkeys(FEATURE_NAMES, np.float64))
FEATURE_COUNT, FIRST_WEATHER_FEATURE = len(FEATURE_NAMES), len(CALENDAR_FEATURES)

KNOT_QUANTILES = (0.25, 0.6, 0.7)
SOFTNESS = 0.6  # Buildings start heating at different temperatures, which rounds the knee.
INERTIA = 0.75  # The share of a building's stored warmth that lasts a day.
PERSISTENCE = 0.75  # The share of a temperature anomaly that lasts a day.
YEAR = 365.2425

# All but the first two are in standard deviations from the mean. A deviation of 0 means that the
# sources had no temperatures, which are then ignored.
CLIMATE = record_type(
    centre=np.float64,
    deviation=np.float64,
    cold=np.float64,
    mild=np.float64,
    warm=np.float64,
    normal_sine=np.float64,
    normal_cosine=np.float64,
    anomaly=np.float64,  # The typical distance from the season's normal.
)
CLIMATE_SIZE = CLIMATE.itemsize // 8


class Scales(NamedTuple):
    """What the inputs are measured against."""

    climate: Any
    extra_means: Array
    extra_deviations: Array


class Weather(NamedTuple):
    """A day's temperatures, in standard deviations."""

    day: float  # 0 before the first day.
    today: float
    yesterday: float
    stored: float  # A moving average up to yesterday.
    standard_error: float  # The standard error of `today`: 0 if it was measured.


@inline_kernel
def scales_view(buffer: Array) -> Scales:
    head, rest = take(buffer, CLIMATE_SIZE)
    return Scales(head.view(CLIMATE)[0], rest[: len(rest) // 2], rest[len(rest) // 2 :])


@kernel
def season(day: Any) -> tuple[Any, Any]:
    angle = 2 * np.pi * (day % YEAR) / YEAR
    return np.sin(angle), np.cos(angle)


@kernel
def weekday(day: float) -> int:
    return (int(day) - 1) % 7


@kernel
def normal(climate: Any, day: float) -> float:
    sine, cosine = season(day)
    return float(climate.normal_sine * sine + climate.normal_cosine * cosine)


@kernel
def next_weather(climate: Any, last: Weather, day: float, temperature: float) -> Weather:
    """Move on to `day`. With no temperature, the last anomaly fades toward the season's normal."""
    gap, standard_error = day - last.day, 0.0
    if climate.deviation == 0:
        today = 0.0
    elif math.isnan(temperature):
        kept = PERSISTENCE**gap
        today = normal(climate, day) + kept * (last.today - normal(climate, last.day))
        standard_error = math.sqrt(
            (kept * last.standard_error) ** 2 + (1 - kept**2) * climate.anomaly**2
        )
    else:
        today = (temperature - climate.centre) / climate.deviation
    # Over skipped days, the lags pass from what was last known to today's temperature.
    known = 1.0 if gap == 1 else 0.5 ** (gap - 1)
    stored = INERTIA * last.stored + (1 - INERTIA) * last.today
    yesterday, stored = today + known * (last.today - today), today + known * (stored - today)
    return Weather(day, today, yesterday, stored, standard_error)


@kernel
def _above(excess: float) -> float:
    return (excess + math.sqrt(excess**2 + SOFTNESS**2)) / 2


@kernel
def _write_calendar(x: Any, row: Array) -> None:
    day = weekday(row[DAY])
    x.intercept = 1.0
    x.monday, x.tuesday, x.thursday, x.friday = day == 0, day == 1, day == 3, day == 4
    x.saturday, x.sunday = day == 5, day == 6
    x.holiday, x.near_holiday = row[HOLIDAY], row[NEAR_HOLIDAY]
    x.bridge_day, x.year_end = row[BRIDGE], row[YEAR_END]
    x.season_sine, x.season_cosine = season(row[DAY])


@kernel
def _write_weather(x: Any, climate: Any, off: float, weather: Weather, today: float) -> None:
    x.temperature_by_sine, x.temperature_by_cosine = today * x.season_sine, today * x.season_cosine
    x.heating, x.cooling = _above(climate.mild - today), _above(today - climate.warm)
    x.deep_cold = _above(climate.cold - today)
    x.heating_yesterday = _above(climate.mild - weather.yesterday)
    x.cooling_yesterday = _above(weather.yesterday - climate.warm)
    x.heating_stored = _above(climate.mild - weather.stored)
    x.cooling_stored = _above(weather.stored - climate.warm)
    x.cold_spell, x.hot_spell = x.heating * x.heating_stored, x.cooling * x.cooling_stored
    x.heating_off_day, x.cooling_off_day = off * x.heating, off * x.cooling


@kernel
def write_features(x: Array, scales: Scales, row: Array, weather: Weather, today: float) -> None:
    """The named features, and then each further input."""
    named = x[:FEATURE_COUNT].view(FEATURES)[0]
    _write_calendar(named, row)
    _write_weather(named, scales.climate, row[OFF], weather, today)
    if scales.climate.deviation == 0:
        for i in range(FIRST_WEATHER_FEATURE, FEATURE_COUNT):
            x[i] = 0.0
    for i in range(len(scales.extra_means)):
        value, deviation = row[EXTRAS + i] - scales.extra_means[i], scales.extra_deviations[i]
        x[FEATURE_COUNT + i] = value / deviation if deviation > 0 and not math.isnan(value) else 0.0


@kernel
def in_fahrenheit(climate: Any) -> bool:
    return bool(climate.centre > 35)


@kernel
def other_unit_evidence(climate: Any, day: float, temperature: float) -> float:
    """The log odds that a temperature is in °C where the sources' are in °F, or the reverse."""
    if climate.deviation == 0 or math.isnan(temperature):
        return 0.0
    converted = temperature * 1.8 + 32 if in_fahrenheit(climate) else (temperature - 32) / 1.8
    usual = climate.centre + climate.deviation * normal(climate, day)
    spread = climate.deviation * (0.3 + climate.anomaly)  # With room for another climate.
    return float(((temperature - usual) ** 2 - (converted - usual) ** 2) / (2 * spread**2))
