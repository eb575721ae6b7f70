"""Periods of the day: as columns, and on the days when clocks change."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..layouts.layout import Layout
from ..tables.table import Table
from ..text import stamps, words
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY, HOUR
from ..text.vocabulary import WORDS
from .model import CLOSES, OPENS
from .timeline import Timeline, period_length


def titled(header: Sequence[str], among: Iterable[int]) -> tuple[dict[int, int], dict[int, int]]:
    """Return the columns whose titles are times of day, in seconds, and those that are numbered."""
    clocks, numbered = {}, {}
    for i in among:
        parts = words.words(header[i])
        digits = [part for part in parts if part.isdecimal()]
        if found := re.search(r"\d\d?(:\d\d(:\d\d)?( ?[ap]m)?| ?[ap]m)", header[i], re.I):
            if clock := stamps.clock(found[0]):
                clocks[i] = clock.seconds
        elif digits and WORDS["period_labels"].issuperset(set(parts) - set(digits)):
            numbered[i] = int(digits[0])
    return clocks, numbered


def of_columns(table: Table, layout: Layout, line: Timeline) -> Ints:
    """Return the time of day of each column that holds a period, and set `line` to match.

    Columns whose titles are neither times nor numbers follow one another from midnight.
    """
    columns = layout.having("periods")
    clocks, numbered = titled(table.header, columns)
    if len(clocks) == len(columns):
        times = np.array(list(clocks.values()), np.int64)
        times[-1] = times[-1] or DAY
        line.meaning = CLOSES if layout.stamps == "end" else OPENS
    else:
        numbers = list(numbered.values() if len(numbered) == len(columns) else range(len(columns)))
        line.period, line.meaning = 60 * layout.period or period_length(len(set(numbers))), OPENS
        times = (np.array(numbers, np.int64) - min(numbers)) * line.period
    first = f"{'ends' if line.meaning == CLOSES else 'starts'} at {times[0] // HOUR:02}"
    line.said += f"; a column for each period, of which {table.header[columns[0]]!r} {first}"
    line.said += f":{times[0] % HOUR // 60:02}"
    line.offsets = None
    return times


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
