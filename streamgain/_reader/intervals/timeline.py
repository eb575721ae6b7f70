"""What the local clock showed at each row, and whether that opens or closes its interval."""

import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import Table
from ..text import dates, stamps, words
from ..text.arrays import Ints
from ..text.changes import ClockChanges
from ..text.stamps import DAY, HOUR
from ..text.words import ColumnKind
from . import closing, time_columns
from .model import CLOSES, HOLDS, OPENS, WHOLE_DAY, Stamps

FIRST_ROWS = 100_000  # This many rows show how a file writes midnight.
# This is the time in UTC of midnight in the zone that is furthest east.
EARLIEST_MIDNIGHT = 10 * HOUR
# A file has at most this many UTC offsets. With more, the end of 08:00-09:00 is an interval's end
# and not an offset.
MOST_OFFSETS = 3
# A day has at least this many settlement periods, however few of them the file has.
FEWEST_SETTLEMENTS = 46
# Home Assistant gives these titles to the times of states.
_STATES = words.word_set("last_changed last_updated")
_ASSUMED = "open their interval (assumed; see --stamps)"


@dataclasses.dataclass(kw_only=True)
class Timeline(Stamps):
    days: Ints  # Each row's date as it is written.
    columns: list[int]
    said: str
    period: int = 0  # If not 0, times were counted from midnight in periods this long.
    moved_to_starts: bool = False  # The file numbers periods from 1, and times are their starts.

    def assume_closing(self, why: str) -> None:
        """Take the stamps as their intervals' ends, unless the file or the user said otherwise."""
        if _ASSUMED in self.said:
            self.meaning = CLOSES
            self.said = self.said.replace(_ASSUMED, f"close their interval ({why})")

    def looks_like_midnights(self) -> bool:
        """Whether stamps in UTC come once a day, and so late that a local day may begin there."""
        if self.offsets is None or self.offsets.any() or self.changes.zone:
            return False
        seconds = self.times % DAY
        return bool(seconds.min() >= EARLIEST_MIDNIGHT and np.ptp(seconds) <= HOUR)

    def resolve_clock(self, zone: str | None, local_days: bool) -> None:
        """Put the stamps on the local clock.

        Stamps that run from one step after midnight to midnight are taken to close their intervals.
        `local_days` says that the file may be cut at the zone's midnights, and not only at its own.
        """
        written = self.times
        self.said += self.localise(zone)
        for times in (self.times, written) if local_days else (written,):
            first = times.min()
            step = first % DAY
            if 0 < step <= HOUR and times.max() % DAY == 0 and first + step in times:
                self.assume_closing(
                    f"they run from {step // HOUR:02}:{step % HOUR // 60:02} to 00:00"
                )
        if self.meaning == CLOSES:
            closing.by_offsets(self)
        if self.offsets is not None:
            self.period = 0


def read(table: Table) -> Timeline:
    """Read each row's time, and drop the rows that are not data, such as units and footers."""
    columns, codes, texts = time_columns.dated(table)
    date_texts, clock_texts, interval = stamps.split_all(texts)
    date_codes, distinct_dates = pd.factorize(np.array(date_texts, object))
    clock_codes, distinct_clocks = pd.factorize(np.array(clock_texts, object))
    times, numbered = _TimesOfDay(clock_codes, list(distinct_clocks), codes, interval), []
    if len(distinct_clocks) == 1:
        if (timed := time_columns.clock_column(table, columns)) is None:
            numbered = time_columns.numbering_columns(table, columns)
        else:
            columns.append(timed)
            rows, texts = table.text(timed)
            bare, clock_texts, interval = stamps.split_all(texts)
            texts = [time or other or "?" for time, other in zip(clock_texts, bare, strict=True)]
            times = _TimesOfDay(np.arange(len(texts)), texts, rows, interval)
    clocks = times.parse(table)

    labels = {clock.label for clock in clocks}.union(
        *(words.words(table.header[c]) for c in columns)
    )
    zone_column = time_columns.titled(table, ColumnKind.ZONE)
    zones = set() if zone_column is None else {z.lower() for z in table.text(zone_column)[1]}
    within_days = bool(clocks[1:] or numbered or len(table.header) > 24)
    american = bool((labels | zones) & words.AMERICAN_ZONES)
    clues = dates.OrderClues(table.options.date_order, within_days, american)
    days, order = dates.ordinals(list(distinct_dates), date_codes[codes], clues, table.where)
    columns += numbered
    said = f"time from {listing(table.header[c] for c in columns)}, dates {order}"
    line = Timeline(
        days * DAY,
        changes=ClockChanges(table.options.timezone),
        days=days,
        columns=columns,
        said=said,
    )
    if numbered:
        _add_periods(table, line, numbered)
    elif any(times.texts):
        seconds = [clock.seconds for clock in clocks]
        if not times.interval and _ends_at_zero(
            days[:FIRST_ROWS], times.by_row(seconds, FIRST_ROWS)
        ):
            seconds = [second or DAY for second in seconds]
        line.times += times.by_row(seconds)
        line.meaning = _meaning(table, line, set(seconds), times.interval)
    in_utc = any(words.names_utc(table.header[c]) for c in columns)
    in_utc |= any(said and said <= words.UTC for said in (zones, {c.label for c in clocks}))
    offsets = [0 if in_utc and clock.offset is None else clock.offset for clock in clocks]
    if line.meaning != WHOLE_DAY and None not in offsets:
        line.offsets = times.by_row(offsets)
    elif table.options.timezone and len(set(offsets)) > 1:
        row = int(times.by_row([offset is None for offset in offsets]).argmax())
        raise ValueError(f"{table.where(row)}: this stamp has no UTC offset, but others have.")
    return line


@dataclasses.dataclass
class _TimesOfDay:
    """Times of day as written. Row i has `texts[codes[rows[i]]]`."""

    codes: Ints
    texts: list[str]
    rows: Ints
    interval: bool

    def by_row(self, values: list[Any], count: int | None = None) -> Ints:
        return np.array(values, np.int64)[self.codes][self.rows[:count]]

    def parse(self, table: Table) -> list[stamps.Clock]:
        ends = {end for text in self.texts for end in re.findall(r"^[\d:]{4,5}-([\d:]+)$", text)}
        if len(ends) > MOST_OFFSETS:
            self.texts, self.interval = [text.partition("-")[0] for text in self.texts], True
        clocks = [stamps.clock(text or "0") for text in self.texts]
        if None in clocks:
            row = int(self.by_row([clock is None for clock in clocks]).argmax())
            text = self.texts[self.codes[self.rows[row]]]
            raise ValueError(f"{table.where(row)}: {text!r:.40} is not a time.")
        return [clock for clock in clocks if clock]


def _ends_at_zero(days: Ints, seconds: Ints) -> bool:
    """Whether 00:00 stands for 24:00: it always follows the last time of the same date."""
    zeros = np.flatnonzero((seconds[1:] == 0) & (seconds[:-1] != 0))
    late = (days[zeros] == days[zeros + 1]) & (seconds[zeros] >= DAY - HOUR)
    rising = zeros[0] > 0 and seconds[0] < seconds[zeros[0]] if len(zeros) else False
    return bool(rising and seconds[0] and late.all() and (np.diff(seconds[: zeros[0]]) >= 0).all())


def _meaning(table: Table, line: Timeline, seconds: set[int], interval: bool) -> int:
    titles = " ".join(table.header[column] for column in line.columns)
    ends = words.has(titles, words.ENDS) and not words.has(titles, words.STARTS)
    paired = words.has(titles, words.STARTS) and any(
        words.has(title, words.ENDS) and not table.is_numeric(i)
        for i, title in enumerate(table.header)
    )
    if titles in _STATES:
        line.said += "; each state holds until the next"
        return HOLDS
    if interval or paired:
        line.said += "; intervals with a start and an end"
        return OPENS
    if table.options.stamps:
        ends, why = table.options.stamps == "end", "--stamps"
    elif ends or (DAY in seconds and 0 not in seconds):
        ends, why = True, "as the file shows"
    else:
        why = "as the file shows" if words.has(titles, words.STARTS) else "assumed; see --stamps"
    line.said += f"; stamps {'close' if ends else 'open'} their interval ({why})"
    return CLOSES if ends else OPENS


def _add_periods(table: Table, line: Timeline, columns: list[int]) -> None:
    title, numbers = table.header[columns[0]], time_columns.numbering(table, columns[0])
    hourly = words.kind(title) is ColumnKind.HOUR and numbers.max() <= 25
    least = FEWEST_SETTLEMENTS if "settlement" in words.words(title) and not hourly else 0
    line.period = period_length(max(int(numbers.max()), least))
    ends = words.has(title, words.ENDS) or table.options.stamps == "end"
    if numbers.min() > 0:
        ends |= not hourly or numbers.max() >= 24
    line.times += (numbers - ends) * line.period
    line.meaning, line.moved_to_starts = OPENS, bool(ends)
    line.said += f"; {title} 1 is the {'first' if ends else 'second'} of the day"
    if columns[1:]:
        parts = time_columns.numbering(table, columns[1])
        if words.kind(table.header[columns[1]]) is ColumnKind.MINUTE:
            line.times += 60 * parts
            if table.options.stamps == "end" and numbers.min() == 0:
                line.times, line.meaning = line.times + HOUR, CLOSES
        else:
            line.times += (parts - parts.min()) * (HOUR // int(np.ptp(parts) + 1))
    if numbers.min() == 0 and (ends or numbers.max() < DAY // line.period):
        line.period = 0  # Hours from 0 to 23 are the clock's.


def period_length(most: int) -> int:
    """Return the length in seconds of a period of which a day has about `most`."""
    return next((s for s in (HOUR, 1800, 900, 600) if most * s <= DAY + HOUR), 300)
