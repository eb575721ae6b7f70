"""Which columns tell a row's time, how its date is written, and what its stamp means."""

import dataclasses
import re

import numpy as np

from ..._text import listing
from ..intervals import periods, stamp_columns, timeline, undated
from ..intervals.model import WHOLE_DAY
from ..intervals.stamp_columns import by_format, is_written, number
from ..intervals.timeline import Timeline
from ..layouts.layout import TIME, Column
from ..tables.table import NoTable, Table
from ..text import dates, stamps, words
from ..text.changes import ClockChanges
from ..text.stamps import DAY, HOUR
from ..text.vocabulary import WORDS
from .draft import Draft

# A day of 25 hours has this many periods of five minutes. A larger number is a time, like 0815.
MOST_PERIODS = 300
MOST_IN_HOUR, QUARTERS = 12, 4  # Periods that are numbered within their hour, or their year.
# A day has at least this many settlement periods, however few of them the file has.
FEWEST_SETTLEMENTS = 46
# It takes this many titles such as 06:00 to show periods. Fewer may be the times of other
# measurements.
FEWEST_CLOCKS = 4
# It takes this many titles such as h1, the hours of the shortest day. Fewer may be zones.
FEWEST_NUMBERED = 23


def guess(draft: Draft) -> Timeline:
    """Fill in all that the layout says of time, and return the rows' times as they are written."""
    table, layout, options = draft.table, draft.layout, draft.options
    stated = draft.stated([options.date_column])
    if (moved := stated and draft.hint(stated[0]).role != "date") and draft.closed:
        layout.stamps = layout.clock = ""  # They were said of another column.
    if moved or not draft.settles(*TIME):
        _find_columns(draft)
    _date_order_and_clock(draft)
    if layout.having("period") and not (layout.period or layout.having("hour")):
        column = layout.first("period")
        least = FEWEST_SETTLEMENTS * ("settlement" in words.words(table.header[column]))
        most = max(int(stamp_columns.numbering(table, column).max()), least)
        layout.period = timeline.period_length(most) // 60
    line = timeline.read(table, layout)
    varies = bool(np.ptp(line.times % DAY))
    if not (draft.settles("periods") or varies):
        _find_periods(draft)
    if draft.usual.clock and varies and line.offsets is None:
        layout.clock = draft.usual.clock
        line = timeline.read(table, layout)
    timed = line.meaning != WHOLE_DAY or layout.having("periods")
    if timed and (options.stamps or not layout.stamps):
        layout.stamps, layout.reason = _meaning(draft, line)
    return line


def _find_columns(draft: Draft) -> None:
    table, layout = draft.table, draft.layout
    year, month, day = (_titled(table, kind) for kind in ("year", "month", "day"))
    date = _date_column(table)
    if (form := layout.strptime_form) and not draft.stated([draft.options.date_column]):
        samples = enumerate(map(table.sample, range(len(table.header))))
        date = next((i for i, some in samples if any(by_format(t, form) for t in some)), date)
    choices = (
        {"date": date},
        {"year": year, "day of year": table.find("DOY")},
        {"year": year, "month": month, "day": day},
        {"month": month, "day": day},
    )
    if not (roles := next((one for one in choices if None not in one.values()), None)):
        raise NoTable(f"{table.name} has no column of dates among {listing(table.header)}.")
    layout.columns |= {i: Column(role) for role, i in roles.items()}
    if len(set(stamp_columns.split(table, layout).times) - {""}) > 1:
        return
    taken = [i for i in roles.values() if i is not None]
    if (timed := _clock_column(table, taken)) is not None:
        layout.columns[timed] = Column("time")
        return
    for i in _numbering_columns(table, [*taken, *draft.reserved]):
        undated.drop_days(table, i)
        role = words.kind(table.header[i])
        hourly = role != "hour" or stamp_columns.numbering(table, i).max() <= 25
        layout.columns[i] = Column(role if hourly else "period")


def _titled(table: Table, kind: str) -> int | None:
    return next((i for i, title in enumerate(table.header) if words.kind(title) == kind), None)


def _date_order_and_clock(draft: Draft) -> None:
    table, layout = draft.table, draft.layout
    clocks, titles = stamp_columns.times_of_day(table, layout).clocks, _time_titles(draft)
    labels, zone = {clock.label for clock in clocks}, _titled(table, "zone")
    zones = set() if zone is None else {text.lower() for text in table.text(zone)[1]}
    in_utc = any(said and said <= WORDS["utc"] for said in (zones, labels))
    if not layout.clock and (in_utc or any(map(words.names_utc, titles))):
        layout.clock = "UTC"
    if draft.options.date_order and not layout.strptime_form:
        layout.date_format = draft.options.date_order
    if not layout.date_format:
        within_days = bool(clocks[1:] or layout.having("hour", "period") or len(table.header) > 24)
        american = (labels | zones).union(*map(words.words, titles)) & WORDS["american_zones"]
        month_first = bool(american) or draft.usual.date_format == "mdy"
        clues = dates.OrderClues(None, within_days, month_first)
        _, order = timeline.days_of(table, layout, clues)
        written = map(dates.written, stamp_columns.split(table, layout).dates)
        proven = order == "ymd" or any(not d or d.numbers[0] != d.numbers[1] for d in written)
        layout.date_format = order * proven  # 03/03 says nothing of the next file.


def _time_titles(draft: Draft) -> list[str]:
    return [draft.table.header[i] for i in draft.layout.having(*TIME)]


def _find_periods(draft: Draft) -> None:
    """Find the columns that each hold one period of the row's day."""
    found, numbered = periods.titled(draft.table.header, range(len(draft.table.header)))
    if len(found) < FEWEST_CLOCKS:
        numbers, found = set(numbered.values()), numbered
        if len(numbered) < FEWEST_NUMBERED or min(numbers) > 1:
            return
        if abs(max(numbers) * timeline.period_length(len(numbers)) - DAY) > HOUR:
            return
    draft.layout.columns |= dict.fromkeys(found, Column("periods"))


def _meaning(draft: Draft, line: Timeline) -> tuple[str, str]:
    """Return what the stamps mean, and how that is known."""
    table, layout, flag = draft.table, draft.layout, draft.options.stamps
    titles, shown = " ".join(_time_titles(draft)), "as the file shows"
    if spread := layout.having("periods"):
        if len(times := list(periods.titled(table.header, spread)[0].values())) < len(spread):
            return "", ""
        spans = len(re.findall(r"\d:\d\d", table.header[spread[0]])) > 1
        closes = not spans and (flag == "end" or (times[-1] in (0, DAY) and times[0] > 0))
        return "end" if closes else "start", shown
    if numbered := layout.having("hour") + layout.having("period"):
        numbers = stamp_columns.numbering(table, numbered[0])
        closes = words.has(table.header[numbered[0]], "ends") or flag == "end"
        from_one = numbers.min() > 0 and (numbers.max() >= 24 or not layout.having("hour"))
        return "end" if closes or from_one else "start", shown
    if titles in WORDS["times_of_states"]:
        return "hold", shown
    written, starts = stamp_columns.times_of_day(table, layout), words.has(titles, "starts")
    ends = [i for i, title in enumerate(table.header) if words.has(title, "ends")]
    if written.interval or (starts and not all(map(table.is_numeric, ends))):
        return "start", "the file has their ends too"
    if flag:
        return flag, "--stamps"
    seconds = written.seconds(line.days)
    if (words.has(titles, "ends") and not starts) or (DAY in seconds and 0 not in seconds):
        return "end", shown
    if starts or draft.usual.stamps:
        return ("start", shown) if starts else (draft.usual.stamps, layout.reason)
    if step := _from_a_step_to_midnight(draft, line):
        return "end", f"they run from {step // HOUR:02}:{step % HOUR // 60:02} to 00:00"
    return "start", "assumed; see --stamps"


def _from_a_step_to_midnight(draft: Draft, line: Timeline) -> int:
    """Return the step if the stamps run so, or else 0.

    A weather service cuts its files at its own midnights, and others may at the zone's.
    """
    local = dataclasses.replace(line, changes=ClockChanges())
    if not draft.usual.clock and draft.table.sheets[0].offset is None:
        local.localise(draft.options.timezone)
    for times in (local.times, line.times):
        first = int(times.min())
        if 0 < first % DAY <= HOUR and times.max() % DAY == 0 and first + first % DAY in times:
            return first % DAY
    return 0


def _date_column(table: Table) -> int | None:
    """Find the column of dates, or None.

    Of several, it prefers one that has times of day, varies, and opens the interval. It prefers UTC
    if a time zone is given, and local time otherwise.
    """
    if (stated := table.options.date_column) and (column := table.find(stated)) is not None:
        return column
    found = {}
    for i, title in enumerate(table.header):
        named = words.kind(title) in ("stamp", "hour", "day", "period")
        if not named and (i or words.kind(title) == "load") and table.is_numeric(i):
            continue
        sample = table.sample(i)
        if named:
            sample = [text if is_written(text) else stamps.from_number(text) for text in sample]
        hits = [text for text in sample if (is_written if named else stamps.has_date)(text)]
        if hits and 2 * len(hits) >= len(sample) - 2:
            clocks = [stamps.clock(stamps.split(text).clock) for text in hits]
            in_utc = words.names_utc(title) or all(c and c.offset == 0 for c in clocks)
            timed = len({clock.seconds for clock in clocks if clock}) > 1
            found[i] = (
                not words.has(title, "bookkeeping"),
                not title or words.has(title, "time"),
                timed
                or _clock_column(table, [i]) is not None
                or bool(_numbering_columns(table, [i])),
                in_utc == bool(table.options.timezone),
                len(set(hits)) > 1 + words.has(title, "ends"),  # One day ends on the next.
                not words.has(title, "ends"),
            )
    return max(found, key=found.__getitem__, default=None)


def _clock_column(table: Table, taken: list[int]) -> int | None:
    in_utc = words.names_utc(table.header[taken[0]])
    found = {}
    for i, title in enumerate(table.header):
        # HR is Croatia or an hour's number, and never a time of day.
        named = words.kind(title) == "hour" and title != "HR"
        if i in taken or (not named and table.is_numeric(i)) or not (sample := table.sample(i)):
            continue
        odd = named and all(re.fullmatch(r"\d\d?\.[0-5]\d|\d{1,4}", text) for text in sample)
        # Numbers such as 08.15 and 0815 are times of day.
        odd = odd and any("." in text or int(text) > MOST_PERIODS for text in sample)
        if odd or 2 * sum(map(stamps.is_time, sample)) > len(sample):
            found[i] = words.names_utc(title) == in_utc, not words.has(title, "ends")
    return max(found, key=found.__getitem__, default=None)


def _numbering_columns(table: Table, taken: list[int]) -> list[int]:
    """Find the columns that number the hour, the minute or the period of the day."""
    found = {}
    for i, title in reversed(list(enumerate(table.header))):
        kind = words.kind(title)
        if i not in taken and kind in ("hour", "minute", "period"):
            sample = table.sample(i)
            if sample and 2 * sum(number(text) is not None for text in sample) > len(sample):
                found[kind] = i
    if "period" in found:
        most = max(number(text) or 0 for text in table.text(found["period"])[1])
        if most > MOST_IN_HOUR:
            return [found["period"]]
        if "hour" not in found:  # A quarter of the year, perhaps.
            return [] if most <= QUARTERS else [found["period"]]
    hours = [found[kind] for kind in ("hour", "minute", "period") if kind in found][:2]
    return hours if "hour" in found else []
