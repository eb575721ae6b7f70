"""Text that is no single table: tables one below the other, and EnergyPlus's EPW."""

import re

import numpy as np

from ..options import ReadOptions
from ..text.stamps import HOUR
from . import delimited
from .header import HEAD_ROWS, is_dated, names_time
from .table import NoTable, Sheet

EPW_DETAILS = 8  # The lines above an EPW's readings.
MOST_SECTIONS = 12  # More are the days or the registers of one table.
FEWEST_ROWS = 4  # Fewer dated rows at the top of a file are the details of the table below them.
QUICKLY_SEARCHED = 2**24  # In more bytes, only a line with no separators counts as blank.
_EPW_TITLES = b"Year,Month,Day,Hour,Mark,Flags,Dry Bulb (degC)"
# A blank line, perhaps a heading, and a line that may be a header.
_BREAK = re.compile(rb"\n[,;\t]*\n(?=(?:[^\n,;\t]+[,;\t]*\n)?([^\n\d][^\n]*[,;\t][^\n]*))")


def whole(name: str, data: bytes, options: ReadOptions) -> Sheet:
    if re.match(rb"LOCATION,.*\nDESIGN CONDITIONS,", data):
        return _epw(name, data, options)
    return _with_offset(delimited.read(name, data, options), data)


def split(name: str, data: bytes, options: ReadOptions) -> list[Sheet]:
    """Read each table that starts after a blank line. The list is empty if there is but one."""
    if len(data) > QUICKLY_SEARCHED and b"\n\n" not in data:
        return []
    starts = [0]
    for found in _BREAK.finditer(data):
        if names_time(_cells(found[1])):
            starts.append(found.end())
        if len(starts) > MOST_SECTIONS:
            return []
    if starts[1:]:
        head = data[: min(starts[1], delimited.HEAD_BYTES)].split(b"\n")[:HEAD_ROWS]
        if sum(is_dated(_cells(line)) for line in head) < FEWEST_ROWS:
            del starts[1]
    sheets: list[Sheet] = []
    for start, end in zip(starts, [*starts[1:], len(data)], strict=True) if starts[1:] else ():
        lines = data.count(b"\n", 0, start) + np.arange(data.count(b"\n", start, end) + 2)
        try:
            sheet = delimited.read(name, data[start:end], options, lines=lines)
        except NoTable:
            continue
        sheet.part = str(len(sheets) + 1)
        sheets.append(_with_offset(sheet, data))
    return sheets if sheets[1:] else []


def _cells(line: bytes) -> list[str]:
    return re.split('"?[,;\t] *"?', line.decode(errors="ignore").strip('"'))


def _with_offset(sheet: Sheet, data: bytes) -> Sheet:
    """Open-Meteo gives each place's offset from UTC above its tables. It holds all year."""
    if found := re.match(rb"((?:location_id,)?latitude,.*)utc_offset_seconds.*\n((?:.+\n)+)", data):
        rows, column = found[2].split(b"\n")[:-1], found[1].count(b",")
        offsets = {b"".join(row.split(b",")[column : column + 1]) for row in rows}
        sheet.preamble.append(["utc_offset_seconds"])
        if len(offsets) == 1 and re.fullmatch(rb"-?\d{1,5}", offset := offsets.pop()):
            sheet.offset, sheet.zone = int(offset), "".join(_cells(rows[0])[column + 1 :][:1])
    return sheet


def _epw(name: str, data: bytes, options: ReadOptions) -> Sheet:
    """An EPW has no titles, so it is given some. It is on standard time all year."""
    place, *_, rows = data.split(b"\n", EPW_DETAILS)
    if not (found := re.fullmatch(rb"(?:[^,]*,){8,}([-+]?[01]?\d(\.\d*)?),[^,]*", place)):
        raise ValueError(f"{name}, line 1: the last cell but one must be the hours from UTC.")
    width = rows.partition(b"\n")[0].count(b",") + 1
    others = b"".join(b",field %d" % (i + 1) for i in range(_EPW_TITLES.count(b",") + 1, width))
    lines = EPW_DETAILS - 2 + np.arange(rows.count(b"\n") + 4)
    text = b"\n".join([place, _EPW_TITLES + others, rows])
    sheet = delimited.read(name, text, options, lines=lines)
    sheet.offset = round(float(found[1]) * HOUR)
    return sheet
