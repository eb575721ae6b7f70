"""Splitting a time stamp into its date and its time of day."""

import datetime
import functools
import re
from typing import NamedTuple
from zoneinfo import ZoneInfo

from . import dates
from .numbers import NARROW

HOUR, DAY = 3600, 86400
STANDARD = "standard"  # The clock that keeps the local zone's winter time all year.
SERIAL_EPOCH, MAC_EPOCH = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)

_TIME_STARTS = re.compile(
    r"(?:^|[\sT_,;]+|(?<=\d{4}):)(?=\d\d?(?::\d\d|h\d\d| ?[AP]\.? ?M\b))", re.I
)
_BARE_TIME = re.compile(r"(.{6,}?)[\sT_]+(\d\d?(?:\.\d\d){0,2}|\d{4}|\d{6})(Z|[-+][\d:]+)?", re.I)
_COMPACT = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[012])[0-3]\d):?(\d\d|\d{4}|\d{6}|\d\d:\d\d)")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>\d\d))?)?"
    r"\s*(?P<label>\(?[a-z]{1,5}\)?|\*|\[[\w/]+\])?",
    re.I,
)
_SHAPE = str.maketrans("012345678", "999999999")
_INTERVAL = re.compile(r"\s+(?:-|–|to|bis)\s+(?=\w.*\d)|(?<=[\dZ])/(?=\d{4}-)|–")


class Clock(NamedTuple):
    seconds: int
    offset: int | None  # The offset from UTC in seconds, if the text has one.
    label: str


class Stamp(NamedTuple):
    date: str
    clock: str
    interval: bool  # The text was an interval, whose end is left out here.


def split_all(texts: list[str]) -> tuple[list[str], list[str], bool]:
    """Split many stamps into dates and times of day, and say whether any is an interval.

    Stamps of the same shape are cut at the same places, so each shape is parsed once.
    """
    shapes = "\0".join(texts).translate(_SHAPE).split("\0")
    cuts = {}
    for shape in set(shapes):
        date, time, interval = split(shape)
        if not (time and _TIME_STARTS.search(shape)) or len(shapes) != len(texts):
            dates, times, intervals = zip(*map(split, texts), strict=True)
            return list(dates), list(times), any(intervals)
        start = shape.index(time, len(date))
        cuts[shape] = slice(len(date)), slice(start, start + len(time)), interval
    return (
        [text[cuts[shape][0]] for text, shape in zip(texts, shapes, strict=True)],
        [text[cuts[shape][1]] for text, shape in zip(texts, shapes, strict=True)],
        any(interval for *_, interval in cuts.values()),
    )


def split(text: str) -> Stamp:
    """Split a stamp into its date and its time. Either may be empty, and neither is checked."""
    text = text if text.isascii() else text.translate(NARROW)
    text, *end = _INTERVAL.split(text.strip(), maxsplit=1)
    if found := _TIME_STARTS.search(text):
        return Stamp(text[: found.start()], text[found.end() :], bool(end))
    if found := _COMPACT.fullmatch(text):
        return Stamp(found[1], found[2], bool(end))
    if (found := _BARE_TIME.fullmatch(text)) and dates.written(found[1]):
        return Stamp(found[1], found[2] + (found[3] or ""), bool(end))
    return Stamp(text, "", bool(end))


@functools.lru_cache(maxsize=4096)
def clock(text: str) -> Clock | None:
    found = _CLOCK.fullmatch(text.strip())
    if not found:
        return None
    hour, second = int(found["hour"]), float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds = HOUR * hour + 60 * int(found["minute"] or 0) + round(second)
    offset = 0 if found["utc"] else None
    if found["sign"]:
        offset = HOUR * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        offset *= -1 if found["sign"] == "-" else 1
    label = (found["label"] or "").strip("()").lower()
    return Clock(seconds, offset, label) if seconds <= DAY else None


def offset_of(text: str, zone: str | None = "UTC", year: int = 2000) -> int | None:
    """Return the seconds from UTC of "UTC+1", "-05:00", or the "standard" time of a known zone."""
    if text == STANDARD and zone:
        offsets = (ZoneInfo(zone).utcoffset(datetime.datetime(year, month, 1)) for month in (1, 7))
        return min(int(offset.total_seconds()) if offset else 0 for offset in offsets)
    found = clock(f"00:00 {text}")
    return found.offset if found and not found.label else None


def from_number(text: str, epoch: datetime.datetime = SERIAL_EPOCH) -> str:
    """Write a spreadsheet's serial day or a Unix time as ISO 8601. Other text is unchanged."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        seconds = round(float(text.replace(",", ".")) * 1440) * 60
        moment = epoch + datetime.timedelta(seconds=seconds)
        return moment.isoformat() if seconds % DAY else moment.date().isoformat()
    if re.fullmatch(r"([12]\d{9}|9\d{8})(\d{3})?(\.0+)?", text):
        seconds = int(float(text)) // (1000 if float(text) > 1e11 else 1)
        return datetime.datetime.fromtimestamp(seconds, datetime.UTC).isoformat()
    return text


def has_date(text: str) -> bool:
    """Whether a cell looks like a date, with or without a time."""
    date, time, _ = split(text)
    return bool(dates.written(date) or (time and dates.run_together(date)))


def is_time(text: str) -> bool:
    date, time, _ = split(text)
    return not date and bool(time)
