"""Which columns tell a row's time, and what the local clock then showed."""

import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import NoTable, Table, blank
from ..text import channels, dates, numbers, stamps, words
from ..text.changes import Changes
from ..text.dates import Ints
from ..text.stamps import DAY, HOUR
from ..text.words import Kind
from .model import CLOSES, HOLDS, OPENS, WHOLE_DAY, Stamps

FIRST_ROWS = 100_000
_DATE_START = re.compile(r"\d+(?!\d| ?[a-zA-Z]{4})")  # Of a date, if a bad one. Not "48 lines".
_TOTALS = frozenset("total totals sum summe somme totale suma average mean min max gesamt".split())


_STATES = words.word_set("last_changed last_updated")  # Home Assistant's.
_ASSUMED = "open their interval (assumed; see --stamps)"


@dataclasses.dataclass(kw_only=True)
class Timeline(Stamps):
    days: Ints  # As written.
    columns: list[int]
    said: str
    period: int = 0  # If not 0, times were counted from midnight in periods this long.

    def close(self, why: str) -> None:
        """Take the stamps as their intervals' ends, unless the file or the user said otherwise."""
        if _ASSUMED in self.said:
            self.meaning = CLOSES
            self.said = self.said.replace(_ASSUMED, f"close their interval ({why})")

    def looks_like_midnights(self) -> bool:
        """Whether stamps in UTC come once a day, and so late that a local day may begin there."""
        if self.offsets is None or self.offsets.any() or self.changes.zone:
            return False
        seconds = self.times % DAY
        return bool(seconds.min() >= 10 * HOUR and np.ptp(seconds) <= HOUR)

    def settle(self, zone: str | None) -> None:
        """Put the stamps on the local clock, and see whether they run from a step to midnight."""
        written = self.times
        self.said += self.localise(zone)
        for times in (self.times, written):
            first = times.min()
            step = first % DAY
            if 0 < step <= HOUR and times.max() % DAY == 0 and first + step in times:
                self.close(f"they run from {step // HOUR:02}:{step % HOUR // 60:02} to 00:00")
        if self.offsets is not None:
            self.period = 0


def read(table: Table) -> Timeline:
    """Also drops the table's rows that are not data: blanks, units, footers and the like."""
    columns, codes, texts = _stamps(table)
    date_texts, clock_texts, interval = stamps.split_all(texts)
    date_codes, distinct_dates = pd.factorize(np.array(date_texts, object))
    clock_codes, distinct_clocks = pd.factorize(np.array(clock_texts, object))
    times, counted = _Clocks(clock_codes, list(distinct_clocks), codes, interval), []
    if len(distinct_clocks) == 1:
        if (timed := _time_column(table, columns)) is None:
            counted = _count_columns(table, columns)
        else:
            columns.append(timed)
            rows, texts = table.text(timed)
            bare, clock_texts, interval = stamps.split_all(texts)
            texts = [time or other or "?" for time, other in zip(clock_texts, bare, strict=True)]
            times = _Clocks(np.arange(len(texts)), texts, rows, interval)
    clocks = times.parse(table)

    labels = {clock.label for clock in clocks}.union(
        *(words.words(table.header[c]) for c in columns)
    )
    zone_column = _named(table, Kind.ZONE)
    zones = set() if zone_column is None else {z.lower() for z in table.text(zone_column)[1]}
    within_days = bool(clocks[1:] or counted or len(table.header) > 24)
    american = bool((labels | zones) & words.AMERICAN_ZONES)
    clues = dates.Clues(table.options.date_order, within_days, american)
    days, order = dates.ordinals(list(distinct_dates), date_codes[codes], clues, table.where)
    columns += counted
    said = f"time from {listing(table.header[c] for c in columns)}, dates {order}"
    line = Timeline(
        days * DAY, changes=Changes(table.options.timezone), days=days, columns=columns, said=said
    )
    if counted:
        _add_counts(table, line, counted)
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
class _Clocks:
    """Times of day as written. Row i has `texts[codes[rows[i]]]`."""

    codes: Ints
    texts: list[str]
    rows: Ints
    interval: bool

    def by_row(self, values: list[Any], count: int | None = None) -> Ints:
        return np.array(values, np.int64)[self.codes][self.rows[:count]]

    def parse(self, table: Table) -> list[stamps.Clock]:
        ends = {end for text in self.texts for end in re.findall(r"^[\d:]{4,5}-([\d:]+)$", text)}
        if len(ends) > 3:  # Too many to be offsets from UTC.
            self.texts, self.interval = [text.partition("-")[0] for text in self.texts], True
        clocks = [stamps.clock(text or "0") for text in self.texts]
        if None in clocks:
            row = int(self.by_row([clock is None for clock in clocks]).argmax())
            text = self.texts[self.codes[self.rows[row]]]
            raise ValueError(f"{table.where(row)}: {text!r:.40} is not a time.")
        return [clock for clock in clocks if clock]


def _stamps(table: Table) -> tuple[list[int], Ints, list[str]]:
    """The columns that hold the date, each row's code, and the codes' texts."""
    column = _date_column(table)
    if column is None and None not in (counted := [_named(table, Kind.YEAR), table.find("DOY")]):
        parts = [part for part in counted if part is not None]
        _drop_undated(table, parts[0])
        return parts, *_days_of_years(table, *parts)
    if column is None:
        named = [_named(table, kind) for kind in (Kind.YEAR, Kind.MONTH, Kind.DAY)]
        if len(parts := [part for part in named if part is not None]) < 3:
            raise NoTable(f"{table.name} has no column of dates among {listing(table.header)}.")
        _drop_undated(table, parts[0])
        return parts, *_joined_dates(table, parts)
    _drop_undated(table, column)
    codes, texts = table.text(column)
    if all(map(numbers.is_number, texts[:5])) and not _is_written(texts[0]):
        texts = [stamps.from_number(text) for text in texts]
    return [column], codes, texts


def _named(table: Table, kind: Kind) -> int | None:
    return next((i for i, title in enumerate(table.header) if words.kind(title) is kind), None)


def _is_written(text: str) -> bool:
    return stamps.has_date(text) or dates.run_together(text)


def _date_column(table: Table) -> int | None:
    """Of several, the local one that opens the interval and varies most."""
    if (stated := table.options.date_column) and (column := table.find(stated)) is not None:
        return column
    found = {}
    for i, title in enumerate(table.header):
        named = words.kind(title) in (Kind.STAMP, Kind.HOUR, Kind.DAY, Kind.PERIOD)
        if not named and (i or words.kind(title) is Kind.LOAD) and table.is_numeric(i):
            continue
        sample = table.sample(i)
        if named:
            sample = [text if _is_written(text) else stamps.from_number(text) for text in sample]
        hits = [text for text in sample if (_is_written if named else stamps.has_date)(text)]
        if hits and 2 * len(hits) >= len(sample) - 2:
            clocks = [stamps.clock(stamps.split(text).clock) for text in hits]
            in_utc = words.names_utc(title) or all(c and c.offset == 0 for c in clocks)
            timed = len({clock.seconds for clock in clocks if clock}) > 1
            found[i] = (
                not words.has(title, words.BOOKKEEPING),
                not title or words.has(title, words.TIME_WORDS),
                timed or _time_column(table, [i]) is not None or bool(_count_columns(table, [i])),
                in_utc == bool(table.options.timezone),
                len(set(hits)) > 1,
                not words.has(title, words.ENDS),
            )
    return max(found, key=found.__getitem__, default=None)


def _time_column(table: Table, taken: list[int]) -> int | None:
    in_utc = words.names_utc(table.header[taken[0]])
    found = {}
    for i, title in enumerate(table.header):
        named = words.kind(title) is Kind.HOUR and title != "HR"  # Croatia, or an hour's number.
        if i in taken or (not named and table.is_numeric(i)) or not (sample := table.sample(i)):
            continue
        odd = named and all(re.fullmatch(r"\d\d?\.[0-5]\d|\d{1,4}", text) for text in sample)
        odd = odd and any("." in text or int(text) > 300 for text in sample)  # 08.15 or 0815.
        if odd or 2 * sum(map(stamps.is_time, sample)) > len(sample):
            found[i] = words.names_utc(title) == in_utc, not words.has(title, words.ENDS)
    return max(found, key=found.__getitem__, default=None)


def _drop_undated(table: Table, column: int) -> None:
    codes, texts = table.text(column)
    dated = np.array(
        [bool(_DATE_START.match(text)) or stamps.has_date(text) for text in texts], bool
    )
    if not dated.any():
        raise NoTable(f"{table.name} has no row with a date.")
    if dated.all():
        return
    dated, worded = dated[codes], np.zeros(len(table), bool)
    for i in range(len(table.header)):
        for sheet, part in zip(table.sheets, np.split(worded, table.starts[1:-1]), strict=True):
            part |= ~blank(sheet.columns[i])
    left, before = np.flatnonzero(worded & ~dated), np.cumsum(dated)
    for row in left:
        cells = table.cells(int(row))
        if cells[column] == table.header[column] != "" and not _heads_block(table, cells):
            raise ValueError(f"{table.where(int(row))}: a second header differs from the first.")
        if cells == table.header or not any(map(numbers.is_number, cells)):
            table.remarks.append((int(before[row]), cells))
            continue
        end = table.starts[np.searchsorted(table.starts, row, side="right")]
        # Below the data, a row of numbers is a sum or a remark, unless it is as full as the rest.
        full = sum(map(bool, cells)) >= sum(map(bool, table.cells(int(dated.argmax()))))
        if not words.has(" ".join(cells), _TOTALS) and (full or dated[row:end].any()):
            raise ValueError(f"{table.where(int(row))}: {cells[column]!r:.40} is not a date.")
    if len(left):
        first = table.where(int(left[0]))
        table.options.note(f"Rows without a date were left out: {len(left)}, first at {first}.")
    table.keep(dated)


def _heads_block(table: Table, cells: list[str]) -> bool:
    """Whether a second header is the first, or that of another register in its place."""
    changed = [cell for cell, title in zip(cells, table.header, strict=True) if cell != title]
    titles = [channels.describe(cell) for cell in changed if cell not in table.header]
    return len(titles) == len(changed) <= 1 and all(own.direction or own.tariff for own in titles)


def _joined_dates(table: Table, columns: list[int]) -> tuple[Ints, list[str]]:
    parts = [table.text(column) for column in columns]
    shape = [len(texts) for _, texts in parts]
    codes, distinct = pd.factorize(np.ravel_multi_index([codes for codes, _ in parts], shape))
    years, months, days = ([text.removesuffix(".0") for text in texts] for _, texts in parts)
    years = [f"20{year}" if len(year) == 2 else year for year in years]
    triples = zip(*np.unravel_index(distinct, shape), strict=True)
    return codes, [f"{years[y]}-{months[m]}-{days[d]}" for y, m, d in triples]


def _days_of_years(table: Table, year: int, day: int) -> tuple[Ints, list[str]]:
    (years, texts), days = table.text(year), _counts(table, day)
    codes, distinct = pd.factorize(years * 1000 + days)
    written = [f"{texts[pair // 1000]} {pair % 1000}" for pair in distinct.tolist()]
    found = pd.to_datetime(written, format="%Y %j", errors="coerce")
    pairs = zip(written, found, strict=True)
    return codes, [f"{date:%F}" if str(date.year) == text[:4] else text for text, date in pairs]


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


def _count_columns(table: Table, taken: list[int]) -> list[int]:
    """Those that number the hour, the minute or the period of the day."""
    found = {}
    for i, title in reversed(list(enumerate(table.header))):
        kind = words.kind(title)
        if i not in taken and kind in (Kind.HOUR, Kind.MINUTE, Kind.PERIOD):
            sample = table.sample(i)
            if sample and 2 * sum(_count(text) is not None for text in sample) > len(sample):
                found[kind] = i
    if Kind.PERIOD in found:
        most = max(_count(text) or 0 for text in table.text(found[Kind.PERIOD])[1])
        if most > 12:
            return [found[Kind.PERIOD]]
        if Kind.HOUR not in found:  # A quarter of the year, perhaps.
            return [] if most <= 4 else [found[Kind.PERIOD]]
    hours = [found[kind] for kind in (Kind.HOUR, Kind.MINUTE, Kind.PERIOD) if kind in found][:2]
    return hours if Kind.HOUR in found else []


def _count(text: str) -> int | None:
    """3 of "3", "H03", "3B" or "3-4"."""
    found = re.fullmatch(r"(?:he?|p)? ?(\d{1,3})(?:\.0|[a-z*]|\s?-\s?\d\d?)?", text, re.I)
    return int(found[1]) if found else None


def _counts(table: Table, column: int) -> Ints:
    codes, texts = table.text(column)
    counts = [_count(text) for text in texts]
    if None in counts:
        row = int(np.argmax(codes == counts.index(None)))
        raise ValueError(
            f"{table.where(row)}: {texts[codes[row]]!r:.40} in column {table.header[column]!r} is "
            "not a whole number."
        )
    return np.array(counts, np.int64)[codes]


def _add_counts(table: Table, line: Timeline, columns: list[int]) -> None:
    title, counts = table.header[columns[0]], _counts(table, columns[0])
    hourly = words.kind(title) is Kind.HOUR and counts.max() <= 25
    least = 46 if "settlement" in words.words(title) and not hourly else 0
    line.period = period_length(max(int(counts.max()), least))
    ends = words.has(title, words.ENDS) or table.options.stamps == "end"
    if counts.min() > 0:
        ends |= not hourly or counts.max() >= 24
    line.times += (counts - ends) * line.period
    line.meaning = OPENS
    line.said += f"; {title} 1 is the {'first' if ends else 'second'} of the day"
    if columns[1:]:
        parts = _counts(table, columns[1])
        if words.kind(table.header[columns[1]]) is Kind.MINUTE:
            line.times += 60 * parts
            if table.options.stamps == "end" and counts.min() == 0:
                line.times, line.meaning = line.times + HOUR, CLOSES
        else:
            line.times += (parts - parts.min()) * (HOUR // int(np.ptp(parts) + 1))
    if counts.min() == 0 and (ends or counts.max() < DAY // line.period):
        line.period = 0  # Hours from 0 to 23 are the clock's.


def period_length(most: int) -> int:
    """The period of which a day has `most`, or a few more or fewer."""
    return next((s for s in (HOUR, 1800, 900, 600) if most * s <= DAY + HOUR), 300)
