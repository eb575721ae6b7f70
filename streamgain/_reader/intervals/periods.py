"""Periods of the day: as columns, and on the days when clocks change."""

import re
from collections.abc import Callable

import numpy as np

from ..tables.table import Table
from ..text import stamps, words
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY, HOUR
from .model import CLOSES, OPENS, WHOLE_DAY
from .timeline import Timeline, period_length

# It takes this many titles such as 06:00 to show periods. Fewer may be the times of other
# measurements.
FEWEST_CLOCKS = 4
# It takes this many titles such as h1, the hours of the shortest day. Fewer may be zones.
FEWEST_NUMBERED = 23
_LABELS = words.UNITS | words.word_set(
    "h he hr hh hour ending beginning stunde heure hora ora uur p sp period interval q qh load "
    "t temp a b x dst"
)


def as_columns(table: Table, line: Timeline) -> tuple[list[int], Ints]:
    """Find the columns that each hold one period of the row's day, and their times of day."""
    none: tuple[list[int], Ints] = [], np.empty(0, np.int64)
    if line.meaning != WHOLE_DAY and np.ptp(line.times % DAY):
        return none
    clocks, numbered = {}, {}
    for i, title in enumerate(table.header):
        parts = words.words(title)
        digits = [part for part in parts if part.isdecimal()]
        if found := re.search(r"\d\d?(:\d\d(:\d\d)?( ?[ap]m)?| ?[ap]m)", title, re.I):
            if clock := stamps.clock(found[0]):
                clocks[i] = clock.seconds
        elif digits and _LABELS.issuperset(set(parts) - set(digits)):
            numbered[i] = int(digits[0])
    stated = table.options.stamps
    if len(clocks) >= FEWEST_CLOCKS:
        times = np.array(list(clocks.values()), np.int64)
        times[-1] = times[-1] or DAY
        spans = len(re.findall(r"\d:\d\d", table.header[min(clocks)])) > 1
        closes = not spans and (stated == "end" or (times[-1] == DAY and times[0] > 0))
        line.meaning, columns = CLOSES if closes else OPENS, list(clocks)
    elif len(numbered) >= FEWEST_NUMBERED and min(numbered.values()) <= 1:
        times = np.array(list(numbered.values()), np.int64)
        period = period_length(len(set(numbered.values())))
        if abs(times.max() * period - DAY) > HOUR:
            return none
        line.period, line.meaning, columns = period, OPENS, list(numbered)
        times = (times - times.min()) * period
    else:
        return none
    first = f"{'ends' if line.meaning == CLOSES else 'starts'} at {times[0] // HOUR:02}"
    line.said += f"; a column for each period, of which {table.header[columns[0]]!r} {first}"
    line.said += f":{times[0] % HOUR // 60:02}"
    line.offsets = None
    return columns, times


def to_clock(line: Timeline, values: list[Floats], where: Callable[[int], str]) -> None:
    """Turn time elapsed since midnight into clock time. The two differ only as clocks change."""
    days, period, changes = line.days, line.period, line.changes
    if not period:
        return
    elapsed = line.times - days * DAY
    filled = np.logical_or.reduce([~np.isnan(column) for column in values])
    first = int(days.min())
    lengths, moves, odd_hours = np.zeros((3, int(days.max()) - first + 1), np.int64)
    np.maximum.at(lengths, days[filled] - first, elapsed[filled])
    lengths = (lengths // period + 1) * period
    for i in np.flatnonzero((lengths == DAY - HOUR) | (lengths > DAY)).tolist():
        extra = HOUR if lengths[i] > DAY else -HOUR
        odd = changes.transition_hour(first + i, extra)
        if odd is not None and lengths[i] <= DAY + HOUR:
            if odd == 2 * HOUR and period == 1800 and not changes.zone:
                odd = HOUR  # Half hours are Britain's and Ireland's.
            moves[i], odd_hours[i] = -extra, odd + max(extra, 0)
        elif extra > 0:
            row = int(np.argmax(filled & (days == first + i) & (elapsed >= DAY)))
            raise ValueError(
                f"{where(row)}: this day has more periods than fit in 24 hours. "
                "If clocks went back on it, give --timezone."
            )
    clock = elapsed + moves[days - first] * (elapsed >= odd_hours[days - first])
    line.times = days * DAY + np.minimum(clock, DAY - 1)
