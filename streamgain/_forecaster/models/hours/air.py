"""The temperature within days: its moving averages, and a guess where it is missing."""

import math
from typing import Any, NamedTuple

from ...._core.jit import Array, kernel
from ...._steps import DAY_MINUTES
from ...inputs.features import DAY, FEATURES, SLOT, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from ...inputs.weather import (
    PERSISTENCE,
    OwnClimate,
    Weather,
    from_forecast,
    guess_error,
    normal,
    season,
)

# The minutes in which each average forgets by a factor of e. Buildings lag the air. Tuned.
QUICK, SLOW, STORED = 120.0, 570.0, 2400.0
LONG_GAP = 360  # Minutes. After it, the slow averages go on from a whole day's temperature.


class Air(NamedTuple):
    """In standard deviations from the sources' centre."""

    tick: float  # 0 before the first step.
    temperature: float
    anomaly: float  # From the normal of the season and the time of day.
    quick: float
    slow: float
    stored: float
    standard_error: float  # 0 if the temperature was measured.


@kernel
def last_air(clock: Any) -> Air:
    return Air(
        clock.tick,
        clock.temperature,
        clock.anomaly,
        clock.quick,
        clock.slow,
        clock.stored,
        clock.standard_error,
    )


@kernel
def next_air(climate: Any, own: OwnClimate, cycle: Array, last: Air, row: Array) -> Air:
    """`cycle` is each slot's usual departure from the day's mean."""
    if climate.deviation == 0:
        return Air(row[TICK], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    gap, of_slot = row[TICK] - last.tick, cycle[int(row[SLOT])]
    usual, error = normal(climate, own, *season(row[DAY])) + of_slot, 0.0
    if math.isnan(row[TEMPERATURE]) and not math.isnan(row[TEMPERATURE_FORECAST]):
        now, error = from_forecast(climate, own, row[TEMPERATURE_FORECAST])
    elif math.isnan(row[TEMPERATURE]):
        kept = PERSISTENCE ** (gap / DAY_MINUTES)
        now = usual + kept * last.anomaly
        error = guess_error(climate, own, last.standard_error, kept)
    else:
        now = (row[TEMPERATURE] - climate.centre) / climate.deviation
    lasting = now - of_slot if gap > LONG_GAP else now
    return Air(
        row[TICK],
        now,
        now - usual,
        now + math.exp(-gap / QUICK) * (last.quick - now),
        lasting + math.exp(-gap / SLOW) * (last.slow - lasting),
        lasting + math.exp(-gap / STORED) * (last.stored - lasting),
        error,
    )


@kernel
def as_weather(air: Air, day: float, every_feature: Array) -> Weather:
    every_feature.view(FEATURES)[0].warming = air.temperature - air.quick
    return Weather(day, air.quick, air.slow, air.stored, air.standard_error)
