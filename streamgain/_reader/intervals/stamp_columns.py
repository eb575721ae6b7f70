"""The columns that a layout names for the time, parsed into days and times of day."""

import dataclasses
import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..layouts.layout import Layout, Misfit
from ..tables.table import Table
from ..text import dates, numbers, stamps
from ..text.arrays import Ints
from ..text.stamps import DAY, HOUR
from . import undated

# A file has at most this many UTC offsets. With more, the end of 08:00-09:00 is an interval's end
# and not an offset.
MOST_OFFSETS = 3
FIRST_ROWS = 100_000  # This many rows show how a file writes midnight.
LEAP_YEAR = 2000  # Dates are in this year until the layout's is given to them.


@dataclasses.dataclass
class TimesOfDay:
    """Row i has the time `clocks[codes[i]]`."""

    codes: Ints
    clocks: list[stamps.Clock]
    written: bool  # Some row has a time of day.
    interval: bool  # The cells have both a start and an end.

    def by_row(self, values: Sequence[Any]) -> Ints:
        return np.array(values, np.int64)[self.codes]

    def seconds(self, days: Ints) -> list[int]:
        """Return the time of each clock. 00:00 is 24:00 if it always ends the same date."""
        seconds = [clock.seconds for clock in self.clocks]
        times, days = np.array(seconds)[self.codes[:FIRST_ROWS]], days[:FIRST_ROWS]
        zeros = np.flatnonzero((times[1:] == 0) & (times[:-1] != 0))
        if self.interval or not len(zeros) or not zeros[0] or not 0 < times[0] < times[zeros[0]]:
            return seconds
        late = (days[zeros] == days[zeros + 1]) & (times[zeros] >= DAY - HOUR)
        ends = late.all() and (np.diff(times[: zeros[0]]) >= 0).all()
        return [second or DAY for second in seconds] if ends else seconds


class SplitStamps(NamedTuple):
    """Row i has the date `dates[date_codes[i]]`, and likewise a time of day, which may be empty."""

    dates: list[str]
    date_codes: Ints
    times: list[str]
    time_codes: Ints
    interval: bool


def split(table: Table, layout: Layout) -> SplitStamps:
    """Split each row's stamp. Rows without a date are dropped from the table."""
    columns = layout.having("date") or layout.having("year") + layout.having("month", "day of year")
    if not columns:
        raise ValueError(f'{layout.name} must give some column the role "date".')
    key = *columns, layout.strptime_form
    if key not in table.parsed:
        undated.drop(table, columns[0], lambda text: by_format(text, layout.strptime_form))
        codes, texts = _texts(table, layout)
        days, times, interval = stamps.split_all(texts)
        table.parsed[key] = SplitStamps(*_distinct(days, codes), *_distinct(times, codes), interval)
    return table.parsed[key]


def _distinct(texts: list[str], codes: Ints) -> tuple[list[str], Ints]:
    places, distinct = pd.factorize(np.array(texts, object))
    return list(distinct), places[codes]


def _texts(table: Table, layout: Layout) -> tuple[Ints, list[str]]:
    if not (columns := layout.having("date")):
        return _from_parts(table, layout)
    codes, texts = joined(table, columns)
    if form := layout.strptime_form:
        found = [by_format(text, form) for text in texts]
        if "" in found:
            bad = found.index("")
            twice = "%H" in form and layout.having("time")
            hint = " Leave out the hours, which have a column." if twice else ""
            place = table.where_first(codes == bad)
            raise Misfit(f"{place}: {texts[bad]!r:.40} is no date as {form!r}.{hint}")
        if not (layout.year or re.search("%[YyGc]", form)):
            raise _no_year(table)
        return codes, found
    if all(map(numbers.is_number, texts[:5])) and not is_written(texts[0]):
        epochs = {sheet.epoch for sheet in table.sheets}
        if len(epochs) > 1:
            raise ValueError(f"{table.name} count days from different years. Read them one by one.")
        return codes, [stamps.from_number(text, min(epochs)) for text in texts]
    return codes, texts


def _no_year(table: Table) -> ValueError:
    return ValueError(
        f"{table.name} has dates without a year. Put that of the first row, such as "
        "year = 2024, in a file, and give the file as --layout."
    )


def is_written(text: str) -> bool:
    return stamps.has_date(text) or dates.run_together(text)


def by_format(text: str, form: str) -> str:
    """Rewrite a stamp in ISO 8601, or return "". A form without hours is that of the date alone."""
    if not form:
        return ""
    date, time, _ = (text, "", False) if re.search("%[HIc]", form) else stamps.split(text)
    late = "%H" in form and re.search(r"(?<![\d:])24(?=:00)", date)  # Python knows no 24:00.
    date = f"{date[: late.start()]}00{date[late.end() :]}" if late else date
    if not re.search("%[YyGc]", form):
        date, form = f"{LEAP_YEAR} {date}", f"%Y {form}"
    try:
        moment = datetime.datetime.strptime(date, form)
    except (ValueError, re.error):
        return ""
    if not dates.ordinal(moment.year + 100 * (moment.year < 100), moment.month, moment.day):
        return ""  # Such as the year 1505, which %Y makes of 150511.
    if re.search("%[HIc]", form):
        time = f"24:00{moment:%z}" if late else f"{moment:%H:%M:%S%z}"
    return f"{moment.date()} {time}".strip()


def joined(table: Table, columns: Sequence[int], between: str = " ") -> tuple[Ints, list[str]]:
    """As `Table.text`, of the cells of several columns."""
    codes, texts = table.text(columns[0])
    for column in columns[1:]:
        more_codes, more = table.text(column)
        codes, pairs = pd.factorize(codes * len(more) + more_codes)
        texts = [f"{texts[p // len(more)]}{between}{more[p % len(more)]}" for p in pairs.tolist()]
    return codes, texts


def _from_parts(table: Table, layout: Layout) -> tuple[Ints, list[str]]:
    years, ordinal = layout.having("year"), layout.having("day of year")
    if not (ordinal or (layout.having("month") and layout.having("day"))):
        raise ValueError(f'{layout.name} must have a "date", or both a "month" and a "day".')
    if not (years or layout.year):
        raise _no_year(table)
    within_year = ordinal or layout.having("month") + layout.having("day")
    codes, texts = joined(table, years + within_year, "\0")
    found = []
    for text in texts:
        parts = [part.removesuffix(".0") for part in text.split("\0")]
        year = parts.pop(0) if years else str(layout.year if ordinal else LEAP_YEAR)
        year = f"20{year}" if len(year) == 2 else year
        date = by_format(f"{year} {parts[0]}", "%Y %j") if ordinal else ""
        found.append(date if date[:4] == year else "-".join([year, *parts]))
    return codes, found


def times_of_day(table: Table, layout: Layout) -> TimesOfDay:
    for column in layout.having("time", "hour", "period")[:1]:
        undated.drop_days(table, column)
    _, _, texts, codes, interval = split(table, layout)
    if columns := layout.having("time"):
        codes, texts = joined(table, columns)
        bare, times, interval = stamps.split_all(texts)
        texts = [time or other or "?" for time, other in zip(times, bare, strict=True)]
    ends = {end for text in texts for end in re.findall(r"^[\d:]{4,5}-([\d:]+)$", text)}
    if len(ends) > MOST_OFFSETS:
        texts, interval = [text.partition("-")[0] for text in texts], True
    clocks = [stamps.clock(text or "0") for text in texts]
    if None in clocks:
        bad = clocks.index(None)
        raise ValueError(f"{table.where_first(codes == bad)}: {texts[bad]!r:.40} is not a time.")
    return TimesOfDay(codes, [clock for clock in clocks if clock], any(texts), interval)


def in_year(table: Table, layout: Layout, days: Ints) -> Ints:
    """Give the days the layout's year, which is that of each series' first row.

    A step of more than half a year from one row to the next is taken to cross a new year.
    """
    codes, distinct = pd.factorize(days)
    written = [datetime.date.fromordinal(day) for day in distinct.tolist()]
    months = pd.Series(np.array([date.month for date in written])[codes])
    keys = [table.text(i)[0] for i in {*layout.having("series"), *layout.rows}] or [0 * codes]
    steps = months.groupby(keys).diff()
    turns = ((steps < -6).astype(int) - (steps > 6)).groupby(keys).cumsum().to_numpy()
    codes, pairs = pd.factorize((layout.year + turns) * len(written) + codes)
    dated = [(pair // len(written), written[pair % len(written)]) for pair in pairs.tolist()]
    found = np.array([dates.ordinal(year, date.month, date.day) for year, date in dated])
    if not found.all():
        year, date = dated[int(found.argmin())]
        raise Misfit(f"{table.where(int(found[codes].argmin()))}: {year} has no {date:%d %B}.")
    return found[codes]


def number(text: str) -> int | None:
    """Return the number in a label of an hour or period: 3 for "3", "H03", "3B" or "3-4"."""
    found = re.fullmatch(r"(?:he?|p)? ?(\d{1,3})(?:\.0|[a-z*]|\s?-\s?\d\d?)?", text, re.I)
    return int(found[1]) if found else None


def numbering(table: Table, column: int) -> Ints:
    codes, texts = table.text(column)
    found = [number(text) for text in texts]
    if None in found:
        bad = found.index(None)
        raise ValueError(
            f"{table.where_first(codes == bad)}: {texts[bad]!r:.40} in column "
            f"{table.header[column]!r} is not a whole number."
        )
    return np.array(found, np.int64)[codes]
