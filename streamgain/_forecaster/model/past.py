"""Setting the window's days side by side, so that loops can take many at a time."""

import math

import numpy as np

from ..._core.jit import Array, kernel
from ..._core.lanes import spans, where
from ..._core.tables import copy, take
from ..inputs.features import calendar_features
from ..inputs.schema import BRIDGE, DAY, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, YEAR_END
from . import tuning
from .buffers import Adjustment, Past
from .screen import WEEK
from .window import NO_DAY, Window

# A day's weight by its place, in the noise and in the plain mean. It is 1 for the last closed day.
FADING = tuning.KEPT ** (np.arange(tuning.DAYS + 1) - 1.0)
LIKE_FADING = tuning.LIKE_KEPT ** (np.arange(tuning.DAYS + 1) - 1.0)


@kernel
def line_up(past: Past, window: Window) -> None:
    """Write all that does not depend on the regressors' weights."""
    count, dates = window.totals.count, past.dates
    copy(dates, window.dates[: count + 1].T)
    dates[DAY_OFF, NO_DAY] = math.nan
    for place in range(count + 1):
        day = window.days[place]
        past.believed[place], past.floors[place] = day.believed, day.floor
        past.sines[place], past.cosines[place] = day.sine, day.cosine
        past.weather_errors[place] = day.weather_error
        is_flat = day.lowest == day.highest if len(window.loads) > 1 else day.highest == 0
        is_copy = place < count and day.average == window.days[place + 1].average
        past.repeated[place] = is_flat or is_copy
    for days in spans(1, count + 1):
        features = calendar_features(
            dates[DAY_OFF, days],
            dates[HOLIDAY, days],
            dates[NEAR_HOLIDAY, days],
            dates[BRIDGE, days],
            dates[YEAR_END, days],
            dates[WEEKDAY, days],
        )
        for i, values in enumerate(features):
            past.calendars[i, days] = values


@kernel
def write_adjusted(past: Past, window: Window, adjustment: Adjustment) -> None:
    """The believed loads over the level, less their effects, and those of the days before them."""
    totals, loads, read, effects = window.totals, past.loads, window.loads, adjustment.effects
    ceiling, unit = totals.ceiling, 1 / (totals.level or math.nan)
    for days in spans(0, totals.count + 1):
        floors = where(past.believed[days], past.floors[days], math.nan)
        for slot in range(len(loads)):
            load = read[slot, days]
            believed = (abs(load) >= floors) * (abs(load) <= ceiling)
            loads[slot, days] = where(believed, unit * load - effects[slot, days], math.nan)
    write_earlier(past.week_before, past, totals.count, loads, WEEK)
    write_earlier(past.day_before, past, totals.count, loads, 1)


@kernel
def write_earlier(out: Array, past: Past, count: int, table: Array, days: int) -> None:
    """Give each day the table's column for so many days before it."""
    dates, places = past.dates[DAY], past.places[: count + 1]
    for place in range(count + 1):
        other = min(place + days, count)
        while dates[other] < dates[place] - days:
            other -= 1
        places[place] = other if dates[other] == dates[place] - days else NO_DAY
    for slot in range(len(table)):
        table[slot, NO_DAY] = math.nan
    take(out, table, places)


@kernel
def note_days_off_before(past: Past, count: int) -> None:
    """Fill `off_before` for the days that `write_earlier` last looked up."""
    take(past.off_before, past.dates[DAY_OFF : DAY_OFF + 1], past.places[: count + 1])
