"""NEM12, from AEMO's Meter Data File Format Specification.

A 200 record names a meter and a channel, each 300 record holds one of its days, and 400 records
give the quality of that day's intervals. Times are the market's, UTC+10 all year.
"""

import codecs
import csv
import datetime
import io
import re
from typing import NamedTuple

import numpy as np

from ..._text import and_more, listing
from ..options import ReadOptions
from ..tables.table import LARGEST
from ..text.arrays import Floats
from ..text.channels import EXPORT, IMPORT, UNITS, Channel, describe
from ..text.stamps import DAY, HOUR
from .model import OPENS, Readings, Stamps, Track

MARKET_TIME = 10 * HOUR
_START = re.compile(
    rb'\s*"?(?:100"?([,;\t])[ "]*NEM1[23]|200"?([,;\t]).*\n"?300"?\2[ "]*\d{8}\b)', re.I
)
# The first letter of a channel's suffix gives its direction. N is the net, E less B.
_DIRECTIONS = {"E": IMPORT, "B": EXPORT, "N": IMPORT}


class _DataStream(NamedTuple):
    """What a 200 record says."""

    meter: str
    suffix: str
    unit: str
    step: int


class _DayRecord(NamedTuple):
    """What a 300 record says."""

    stream: _DataStream
    ordinal: int
    values: Floats
    updated: str
    place: str


def is_nem12(data: bytes) -> bool:
    head = data[:4096].removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe").replace(b"\0", b"")
    return bool(_START.match(head.replace(b"\r\n", b"\n").replace(b"\r", b"\n")))


def read(files: list[tuple[str, bytes]], options: ReadOptions) -> Readings:
    """Read all the NEM12 files together, since a later one may revise a day."""
    days = [day for name, data in files for day in _days(name, data)]
    name = and_more([name for name, _ in files])
    newest: dict[tuple[str, str, int], str] = {}
    for day in days:
        key = day.stream.meter, day.stream.suffix, day.ordinal
        newest[key] = max(newest.get(key, ""), day.updated)
    current = [d for d in days if d.updated == newest[d.stream.meter, d.stream.suffix, d.ordinal]]
    if len(current) < len(days):
        options.note(f"{name}: days replaced by a later revision: {len(days) - len(current):,}.")
    tracks = _tracks(name, [day.stream for day in current], options)
    days = [day for day in current if day.stream in tracks]
    numbers = {key: code for code, key in enumerate(tracks)}
    sizes = np.array([len(day.values) for day in days])
    heads, steps = np.cumsum(sizes) - sizes, np.repeat(DAY // sizes, sizes)
    times = np.repeat([day.ordinal * DAY for day in days], sizes)
    times += (np.arange(len(times)) - np.repeat(heads, sizes)) * steps
    stamps = Stamps(times, OPENS, offsets=np.full(len(times), MARKET_TIME), lengths=steps)
    clock = stamps.localise(options.timezone) or "; days are the market's, UTC+10 (see --timezone)"
    options.note(f"{name}: NEM12; a series for each NMI{clock}.")
    if options.values not in (None, "energy"):
        options.note(f"{name}: NEM12 states its units, so --values is not used for it.")
    return Readings(
        list(tracks.values()),
        np.repeat([numbers[day.stream] for day in days], sizes),
        np.concatenate([day.values for day in days]),
        stamps,
        lambda i: days[int(heads.searchsorted(i, "right")) - 1].place,
    )


def _tracks(
    name: str, streams: list[_DataStream], options: ReadOptions
) -> dict[_DataStream, Track]:
    streams = list(dict.fromkeys(streams))
    stated = options.directions([stream.suffix for stream in streams])
    only_stated = IMPORT in stated.values()
    gross = {stream.meter for stream in streams if stream.suffix[:1] == "E"}
    found = {}
    for i, stream in enumerate(streams):
        direction = None if only_stated else _DIRECTIONS.get(stream.suffix[:1])
        if stream.suffix[:1] == "N" and stream.meter in gross:
            direction = None
        direction = stated.get(i, direction)
        if direction and (unit := UNITS.get(stream.unit.casefold())):
            quantity, suffix = describe(unit).quantity, stream.suffix
            found[stream] = Track(stream.meter, Channel(quantity, unit, direction, suffix, suffix))
    left = dict.fromkeys(f"{one.suffix} ({one.unit})" for one in streams if one not in found)
    if not found:
        raise ValueError(
            f"{name} has no readings of active energy among {listing(left) or 'its records'}."
        )
    if left:
        options.note(f"{name}: channels left out: {listing(left)}.")
    return found


def _days(name: str, data: bytes) -> list[_DayRecord]:
    days: list[_DayRecord] = []
    stream, opened, closed = None, False, False
    start = _START.match(data[:4096])
    separator = (start[1] or start[2]).decode() if start else ","
    reader = csv.reader(io.StringIO(data.decode()), delimiter=separator, skipinitialspace=True)
    try:
        for cells in ([cell.strip() for cell in row] for row in reader):
            kind, place = cells[0] if cells else "", f"{name}, line {reader.line_num}"
            if kind == "100":
                if cells[1].upper() != "NEM12":
                    raise ValueError("NEM13 has no intervals. Ask for the detailed file, NEM12")
                stream, opened = None, True
            elif kind == "200":
                stream = _stream(cells)
            elif kind == "300" and stream:
                days.append(_day(cells, stream, place))
            elif kind == "400" and days and days[-1].stream is stream:
                if cells[3].startswith("N"):
                    days[-1].values[int(cells[1]) - 1 : int(cells[2])] = np.nan
            elif kind not in ("500", "900") and any(cells):
                raise ValueError(f"a record of type {kind!r:.20} does not belong here")
            closed = kind == "900" or (closed and not any(cells))
    except (IndexError, csv.Error):
        raise ValueError(f"{name}, line {reader.line_num}: the record is cut off.") from None
    except ValueError as error:
        raise ValueError(f"{name}, line {reader.line_num}: {error}.") from None
    if opened and not closed:
        raise ValueError(f"{name} is cut off: it does not end with a 900 record.")
    return days


def _stream(cells: list[str]) -> _DataStream:
    minutes = cells[8]
    if not minutes.isdecimal() or not 0 < int(minutes) <= 60 or 60 % int(minutes):
        raise ValueError(f"{minutes!r:.20} is not an interval's length in minutes")
    if cells[4][:1].upper() in _DIRECTIONS and not re.fullmatch(r"(?i)[km]?(w|var?)h?", cells[7]):
        raise ValueError(f"{cells[7]!r:.20} is not a unit of energy")
    return _DataStream(cells[1], cells[4].upper(), cells[7], 60 * int(minutes))


def _day(cells: list[str], stream: _DataStream, place: str) -> _DayRecord:
    count = DAY // stream.step
    texts, (quality, _, _, updated) = cells[2 : 2 + count], [*cells[2 + count :], *[""] * 4][:4]
    if not re.fullmatch(r"[AEFNSV]\d*", quality):
        raise ValueError(f"there should be {count} values and then their quality")
    try:
        ordinal = datetime.date.fromisoformat(cells[1]).toordinal()
    except ValueError:
        raise ValueError(f"{cells[1]!r:.20} is not a date") from None
    values = np.array([text.replace(",", ".") or "nan" for text in texts], float)
    if (np.abs(values) > LARGEST).any():
        raise ValueError("a value is too large")
    if quality.startswith("N"):  # Null data, which is written as zeros.
        values[:] = np.nan
    return _DayRecord(stream, ordinal, values, updated, place)
