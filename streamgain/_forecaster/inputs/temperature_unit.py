"""Noticing temperatures that are in °C where the sources' are in °F, or the reverse."""

import math

from ..._core.jit import Array, kernel
from .climate import Climate, season, sources_normal
from .schema import TEMPERATURE, TEMPERATURE_FORECAST
from .tuning import ABSURD_DAY, CLIMATE_SPREAD, UNIT_ALARM

HOTTEST_CELSIUS = 45.0  # No day's temperature is higher, so a higher one is in °F.
SUMMER_NORMAL = 0.5  # In deviations. A season whose normal is higher is the summer.


@kernel
def in_fahrenheit(climate: Climate) -> bool:
    return bool(climate.fahrenheit > 0.5)


def unit_warning(climate: Climate) -> str:
    these, those = ("°C", "°F") if in_fahrenheit(climate) else ("°F", "°C")
    return (
        f"These temperatures look like {these}, and the sources' like {those}. "
        "Give both in the same unit."
    )


@kernel
def best_known(row: Array) -> float:
    """A step's temperature, or else its forecast."""
    return float(row[TEMPERATURE_FORECAST if math.isnan(row[TEMPERATURE]) else TEMPERATURE])


@kernel
def updated_odds(climate: Climate, odds: float, day: float, degrees: float) -> float:
    """The log odds of another unit, after one more day's mean temperature. They have a cap."""
    return min(max(odds + _evidence(climate, day, degrees), 0.0), UNIT_ALARM)


@kernel
def _evidence(climate: Climate, day: float, degrees: float) -> float:
    if climate.deviation == 0 or math.isnan(degrees):
        return 0.0
    sine, cosine = season(day)
    nearness = climate.seen_sine * sine + climate.seen_cosine * cosine
    focus = math.hypot(climate.seen_sine, climate.seen_cosine)
    # An arc of half-angle θ has a focus of sin θ / θ, and 2.5 focus − 1.6 is about cos θ.
    if nearness < focus * (2.5 * focus - 1.6):
        # The reference climate has seen no season, which a focus above 1 marks.
        summer = sources_normal(climate, sine, cosine) > SUMMER_NORMAL
        opposite = nearness < -focus / 2 and climate.centre < HOTTEST_CELSIUS
        return _out_of_season(climate, degrees, summer if focus > 1 else opposite)
    converted = degrees * 1.8 + 32 if in_fahrenheit(climate) else (degrees - 32) / 1.8
    usual = climate.centre + climate.deviation * sources_normal(climate, sine, cosine)
    spread = climate.deviation * (CLIMATE_SPREAD + climate.anomaly)
    return float(((degrees - usual) ** 2 - (converted - usual) ** 2) / (2 * spread**2))


@kernel
def _out_of_season(climate: Climate, degrees: float, summer: bool) -> float:
    """Where the sources say nothing of the season, only what no climate does is evidence."""
    if in_fahrenheit(climate):  # A summer that is no warmer than a winter.
        absurd = summer and degrees < HOTTEST_CELSIUS
    else:
        absurd = degrees > HOTTEST_CELSIUS
    return ABSURD_DAY if absurd else 0.0
