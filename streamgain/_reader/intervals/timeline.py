"""What the local clock showed at each row, and whether that opens or closes its interval."""

import dataclasses
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ..._text import listing
from ..layouts.layout import TIME, Layout
from ..tables.table import Table
from ..text import dates, stamps
from ..text.arrays import Ints
from ..text.changes import ClockChanges
from ..text.stamps import DAY, HOUR
from . import closing, stamp_columns
from .model import CLOSES, HOLDS, OPENS, WHOLE_DAY, Stamps

# This is the time in UTC of midnight in the zone that is furthest east.
EARLIEST_MIDNIGHT = 10 * HOUR
MEANINGS = {"start": OPENS, "end": CLOSES, "hold": HOLDS, "day": WHOLE_DAY, "": OPENS}


@dataclasses.dataclass(kw_only=True)
class Timeline(Stamps):
    days: Ints  # Each row's date as it is written.
    said: str
    period: int = 0  # If not 0, times were counted from midnight in periods this long.
    moved_to_starts: bool = False  # The file numbers periods from 1, and times are their starts.

    def looks_like_midnights(self) -> bool:
        """Whether stamps in UTC come once a day, and so late that a local day may begin there."""
        if self.offsets is None or self.offsets.any() or self.changes.zone:
            return False
        seconds = self.times % DAY
        return bool(seconds.min() >= EARLIEST_MIDNIGHT and np.ptp(seconds) <= HOUR)

    def to_local_clock(self, zone: str | None) -> None:
        self.said += self.localise(zone)
        if self.meaning == CLOSES:
            closing.by_offsets(self)
        if self.offsets is not None:
            self.period = 0


def days_of(table: Table, layout: Layout, clues: dates.OrderClues) -> tuple[Ints, str]:
    """Return each row's day, and the order of day, month and year if the dates need one."""
    written = stamp_columns.split(table, layout)
    days, order = dates.ordinals(written.dates, written.date_codes, clues, table.where)
    return stamp_columns.in_year(table, layout, days) if layout.year else days, order


def read(table: Table, layout: Layout) -> Timeline:
    """Read each row's time, and drop the rows that are not data, such as units and footers."""
    times = stamp_columns.times_of_day(table, layout)
    stated = layout.date_format if layout.date_format in dates.NAMES else None
    days, order = days_of(table, layout, dates.OrderClues(stated, False, False))
    form = dates.NAMES.get(order) or f"such as {stamp_columns.split(table, layout).dates[0]}"
    if layout.strptime_form:
        form = f"as {layout.date_format!r}"
    form += f", from {layout.year} on" * bool(layout.year)
    said = f"time from {listing(table.header[i] for i in layout.having(*TIME))}, dates {form}"
    line = Timeline(days * DAY, changes=ClockChanges(table.options.timezone), days=days, said=said)
    if layout.stamps == "day":
        return line
    if layout.having("hour", "period"):
        _add_periods(table, layout, line)
    elif times.written:
        line.times += times.by_row(times.seconds(days))
        _mend_starts(table, layout, line)
        line.meaning = OPENS if times.interval else MEANINGS[layout.stamps]
        line.said += "" if layout.having("periods") else _meaning(layout, line, times.interval)
    options = table.options
    clock = stamps.offset_of(layout.clock, options.timezone, datetime.fromordinal(days.max()).year)
    if clock is None and np.ptp(line.times % DAY):
        clock = table.sheets[0].offset
        if (clock or layout.clock) and options.of_weather and options.step < DAY:
            _warn_of_summer_time(table, days)
    offsets = [clock if time.offset is None else time.offset for time in times.clocks]
    if line.meaning != WHOLE_DAY and None not in offsets:
        line.offsets = times.by_row(offsets)
    elif options.timezone and len(set(offsets)) > 1:
        row = int(times.by_row([offset is None for offset in offsets]).argmax())
        raise ValueError(f"{table.where(row)}: this stamp has no UTC offset, but others have.")
    return line


def _warn_of_summer_time(table: Table, days: Ints) -> None:
    """Warn of one offset all year, unless the zone that the file names has it on all its days."""
    sheet, midnights = table.sheets[0], map(datetime.fromordinal, np.unique(days).tolist())
    zone = ZoneInfo(sheet.zone) if sheet.zone and sheet.zone in available_timezones() else None
    agrees = zone and set(map(zone.utcoffset, midnights)) == {timedelta(seconds=sheet.offset or 0)}
    if not (agrees or table.options.timezone):
        table.options.note(
            f"warning: {table.name} keeps one clock all year, so it may be an hour off a load "
            "that has summer time. Give --timezone."
        )


def _meaning(layout: Layout, line: Timeline, interval: bool) -> str:
    if interval:
        return "; intervals with a start and an end"
    if line.meaning == HOLDS:
        return "; each state holds until the next"
    verb = "close" if line.meaning == CLOSES else "open"
    return f"; stamps {verb} their interval ({layout.reason})"


def _mend_starts(table: Table, layout: Layout, line: Timeline) -> None:
    """A start on the hour that is just after its own end is by the clock before it went back."""
    for column in layout.having("end"):
        codes, texts = table.text(column)
        ends = np.array([time.seconds if (time := stamps.clock(t)) else DAY for t in texts])[codes]
        early = line.times % DAY - ends
        line.times -= HOUR * ((early > 0) & (early < HOUR) & (line.times % HOUR == 0))


def _add_periods(table: Table, layout: Layout, line: Timeline) -> None:
    column, *finer = layout.having("hour") + layout.having("minute", "period")
    numbers, ends = stamp_columns.numbering(table, column), layout.stamps == "end"
    line.period = HOUR if layout.having("hour") else 60 * layout.period
    line.times += (numbers - ends) * line.period
    line.meaning, line.moved_to_starts = OPENS, ends
    line.said += f"; {table.header[column]} 1 is the {'first' if ends else 'second'} of the day"
    if finer:
        parts = stamp_columns.numbering(table, finer[0])
        if layout.having("minute"):
            line.times += 60 * parts
            if ends and numbers.min() == 0:
                line.times, line.meaning = line.times + HOUR, CLOSES
        else:
            line.times += (parts - parts.min()) * (HOUR // int(np.ptp(parts) + 1))
    elif ends and numbers.min() == 0 and not table.options.stamps:
        table.options.note(
            f"warning: {table.name}: {table.header[column]!r} has a 0, which is taken to end at "
            'midnight. If it starts then, give --stamps start, or stamps = "start" in the layout.'
        )
    if numbers.min() == 0 and (ends or numbers.max() < DAY // line.period):
        line.period = 0  # Hours from 0 to 23 are the clock's.


def period_length(most: int) -> int:
    """Return the length in seconds of a period of which a day has about `most`."""
    return next((s for s in (HOUR, 1800, 900, 600) if most * s <= DAY + HOUR), 300)
