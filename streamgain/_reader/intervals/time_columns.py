"""Which columns hold a row's date, its time of day, or the number of its hour or period."""

import re

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import NoTable, Table
from ..text import dates, numbers, stamps, words
from ..text.arrays import Ints
from ..text.words import ColumnKind
from . import undated

# A day of 25 hours has this many periods of five minutes. A larger number is a time, like 0815.
MOST_PERIODS = 300
MOST_IN_HOUR, QUARTERS = 12, 4  # Periods that are numbered within their hour, or their year.


def dated(table: Table) -> tuple[list[int], Ints, list[str]]:
    """Return the columns that hold the date, each row's code, and the text of each code.

    Rows without a date are dropped from the table.
    """
    column = _date_column(table)
    if column is None and None not in (pair := [titled(table, ColumnKind.YEAR), table.find("DOY")]):
        parts = [part for part in pair if part is not None]
        undated.drop(table, parts[0])
        return parts, *_days_of_years(table, *parts)
    if column is None:
        named = [
            titled(table, kind) for kind in (ColumnKind.YEAR, ColumnKind.MONTH, ColumnKind.DAY)
        ]
        if len(parts := [part for part in named if part is not None]) < 3:
            raise NoTable(f"{table.name} has no column of dates among {listing(table.header)}.")
        undated.drop(table, parts[0])
        return parts, *_joined_dates(table, parts)
    undated.drop(table, column)
    codes, texts = table.text(column)
    if all(map(numbers.is_number, texts[:5])) and not _is_written(texts[0]):
        texts = [stamps.from_number(text) for text in texts]
    return [column], codes, texts


def titled(table: Table, kind: ColumnKind) -> int | None:
    return next((i for i, title in enumerate(table.header) if words.kind(title) is kind), None)


def _is_written(text: str) -> bool:
    return stamps.has_date(text) or dates.run_together(text)


def _date_column(table: Table) -> int | None:
    """Find the column of dates, or None.

    Of several, it prefers one that has times of day, varies, and opens the interval. It prefers UTC
    if a time zone is given, and local time otherwise.
    """
    if (stated := table.options.date_column) and (column := table.find(stated)) is not None:
        return column
    found = {}
    for i, title in enumerate(table.header):
        named = words.kind(title) in (
            ColumnKind.STAMP,
            ColumnKind.HOUR,
            ColumnKind.DAY,
            ColumnKind.PERIOD,
        )
        if not named and (i or words.kind(title) is ColumnKind.LOAD) and table.is_numeric(i):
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
                timed
                or clock_column(table, [i]) is not None
                or bool(numbering_columns(table, [i])),
                in_utc == bool(table.options.timezone),
                len(set(hits)) > 1,
                not words.has(title, words.ENDS),
            )
    return max(found, key=found.__getitem__, default=None)


def clock_column(table: Table, taken: list[int]) -> int | None:
    in_utc = words.names_utc(table.header[taken[0]])
    found = {}
    for i, title in enumerate(table.header):
        # HR is Croatia or an hour's number, and never a time of day.
        named = words.kind(title) is ColumnKind.HOUR and title != "HR"
        if i in taken or (not named and table.is_numeric(i)) or not (sample := table.sample(i)):
            continue
        odd = named and all(re.fullmatch(r"\d\d?\.[0-5]\d|\d{1,4}", text) for text in sample)
        # Numbers such as 08.15 and 0815 are times of day.
        odd = odd and any("." in text or int(text) > MOST_PERIODS for text in sample)
        if odd or 2 * sum(map(stamps.is_time, sample)) > len(sample):
            found[i] = words.names_utc(title) == in_utc, not words.has(title, words.ENDS)
    return max(found, key=found.__getitem__, default=None)


def _joined_dates(table: Table, columns: list[int]) -> tuple[Ints, list[str]]:
    parts = [table.text(column) for column in columns]
    shape = [len(texts) for _, texts in parts]
    codes, distinct = pd.factorize(np.ravel_multi_index([codes for codes, _ in parts], shape))
    years, months, days = ([text.removesuffix(".0") for text in texts] for _, texts in parts)
    years = [f"20{year}" if len(year) == 2 else year for year in years]
    triples = zip(*np.unravel_index(distinct, shape), strict=True)
    return codes, [f"{years[y]}-{months[m]}-{days[d]}" for y, m, d in triples]


def _days_of_years(table: Table, year: int, day: int) -> tuple[Ints, list[str]]:
    (years, texts), days = table.text(year), numbering(table, day)
    codes, distinct = pd.factorize(years * 1000 + days)
    written = [f"{texts[pair // 1000]} {pair % 1000}" for pair in distinct.tolist()]
    found = pd.to_datetime(written, format="%Y %j", errors="coerce")
    pairs = zip(written, found, strict=True)
    return codes, [
        f"{date:%Y-%m-%d}" if str(date.year) == text[:4] else text for text, date in pairs
    ]


def numbering_columns(table: Table, taken: list[int]) -> list[int]:
    """Find the columns that number the hour, the minute or the period of the day."""
    found = {}
    for i, title in reversed(list(enumerate(table.header))):
        kind = words.kind(title)
        if i not in taken and kind in (ColumnKind.HOUR, ColumnKind.MINUTE, ColumnKind.PERIOD):
            sample = table.sample(i)
            if sample and 2 * sum(_number(text) is not None for text in sample) > len(sample):
                found[kind] = i
    if ColumnKind.PERIOD in found:
        most = max(_number(text) or 0 for text in table.text(found[ColumnKind.PERIOD])[1])
        if most > MOST_IN_HOUR:
            return [found[ColumnKind.PERIOD]]
        if ColumnKind.HOUR not in found:  # A quarter of the year, perhaps.
            return [] if most <= QUARTERS else [found[ColumnKind.PERIOD]]
    hours = [
        found[kind]
        for kind in (ColumnKind.HOUR, ColumnKind.MINUTE, ColumnKind.PERIOD)
        if kind in found
    ][:2]
    return hours if ColumnKind.HOUR in found else []


def _number(text: str) -> int | None:
    """Return the number in a label of an hour or period: 3 for "3", "H03", "3B" or "3-4"."""
    found = re.fullmatch(r"(?:he?|p)? ?(\d{1,3})(?:\.0|[a-z*]|\s?-\s?\d\d?)?", text, re.I)
    return int(found[1]) if found else None


def numbering(table: Table, column: int) -> Ints:
    codes, texts = table.text(column)
    found = [_number(text) for text in texts]
    if None in found:
        row = int(np.argmax(codes == found.index(None)))
        raise ValueError(
            f"{table.where(row)}: {texts[codes[row]]!r:.40} in column {table.header[column]!r} is "
            "not a whole number."
        )
    return np.array(found, np.int64)[codes]
