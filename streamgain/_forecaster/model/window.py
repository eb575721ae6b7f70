"""A series' last eight weeks, as they were read.

Place 0 is the day that is being read, if there is one. The closed days that had readings follow,
the latest first, so a long silence loses none of them.
"""

import math
from typing import Annotated, NamedTuple

from ..._core.jit import Array, Record, Records, kernel
from ..._core.tables import shift
from ..._core.vectors import set_multiple
from ..inputs.schema import DAY, DAY_OFF, INPUTS
from .tuning import DAYS

NO_DAY = DAYS  # The place of a day that the window does not hold.
NOW, AT_MIDNIGHT = range(2)  # When a forecast is issued, as the first place that it may see.


class WindowTotals(Record):
    count: int  # The closed days that are held.
    read: int  # The open day's last slot, counted from 1. It is 0 if no day is open.
    age: float  # The days that have been closed.
    repeats: float  # How many in a row have had one mean load.
    ceiling: float  # These three are the screen's. No believed reading is larger...
    level: float  # ...this is their recent mean size...
    negative: float  # ...and this is 1 if one of them is below zero.
    dead: float  # 1 if the last day has been repeated for so long that it is taken to stay.


class Day(Record):
    average: float
    magnitude: float  # The mean of the readings' sizes.
    highest: float  # Of those sizes.
    lowest: float
    held_high: float  # The highest and the lowest size that two readings in a row have had.
    held_low: float
    idle: float  # The working days in the run of equal days that it ends.
    weather_error: float  # The standard error of its temperatures, if they were guessed.
    sine: float  # The waves of its season.
    cosine: float
    believed: float  # These three are the screen's. It is 0 if the whole day is left out.
    floor: float  # No believed reading is smaller...
    size: float  # ...and this is their mean size.


class Window(NamedTuple):
    totals: WindowTotals
    days: Annotated[Records[Day], DAYS]
    dates: Annotated[Array, DAYS, INPUTS]  # The start of a row, with the day and its calendar.
    loads: Annotated[Array, "slots", DAYS]  # A missing one is NaN.
    temperatures: Annotated[Array, "slots", DAYS]  # Standardised.
    lagged: Annotated[Array, "slots", DAYS]  # The warmth of the hours before.
    sunshine: Annotated[Array, "slots", DAYS]  # As features, like the further inputs.
    inputs: Annotated[Array, "inputs * slots", DAYS]


@kernel
def start_window(window: Window) -> None:
    totals = window.totals
    totals.count = totals.read = 0
    totals.age = totals.repeats = totals.level = totals.negative = totals.dead = 0.0
    totals.ceiling, window.days[0].believed = math.inf, 1.0
    _empty_today(window)


@kernel
def _empty_today(window: Window) -> None:
    for slot in range(len(window.loads)):
        window.loads[slot, 0] = math.nan


@kernel
def sum_up_today(window: Window) -> int:
    """Return the number of its readings."""
    day, count, total, sizes, last = window.days[0], 0, 0.0, 0.0, 0.0
    day.highest, day.lowest, day.held_high, day.held_low = 0.0, math.inf, 0.0, math.inf
    for load in window.loads[:, 0]:
        if not math.isnan(load):
            if count:
                day.held_high = max(day.held_high, min(last, abs(load)))
                day.held_low = min(day.held_low, max(last, abs(load)))
            count, total, sizes, last = count + 1, total + load, sizes + abs(load), abs(load)
            day.highest, day.lowest = max(day.highest, last), min(day.lowest, load)
    day.average, day.magnitude = total / count, sizes / count
    if count == 1:
        day.held_high = day.held_low = last
    return count


@kernel
def close_today(window: Window) -> None:
    totals = window.totals
    sum_up_today(window)
    repeated = totals.count > 0 and window.days[0].average == window.days[1].average
    totals.repeats = totals.repeats + 1 if repeated else 1.0
    window.days[0].idle = repeated * window.days[1].idle + 1 - window.dates[0, DAY_OFF]
    totals.count, totals.read, totals.age = min(totals.count + 1, DAYS - 1), 0, totals.age + 1
    for i in range(totals.count, 0, -1):
        _copy_day(window.days[i], window.days[i - 1])
        set_multiple(window.dates[i], 1.0, window.dates[i - 1])
    for table in (window.loads, window.temperatures, window.lagged, window.sunshine, window.inputs):
        shift(table)
    _empty_today(window)


@kernel
def _copy_day(out: Day, day: Day) -> None:
    out.average, out.magnitude = day.average, day.magnitude
    out.highest, out.lowest = day.highest, day.lowest
    out.held_high, out.held_low = day.held_high, day.held_low
    out.idle, out.weather_error = day.idle, day.weather_error
    out.sine, out.cosine = day.sine, day.cosine


@kernel
def days_before(window: Window, place: int, days: int) -> int:
    """The place of the day that is so many days before another."""
    for other in range(place, min(place + days, window.totals.count) + 1):
        if window.dates[other, DAY] == window.dates[place, DAY] - days:
            return other
    return NO_DAY


@kernel
def are_alike(window: Window, place: int, other: int) -> bool:
    """Whether both days are worked, or neither is."""
    return other != NO_DAY and window.dates[place, DAY_OFF] == window.dates[other, DAY_OFF]
