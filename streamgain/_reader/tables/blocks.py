"""Weather files that are no single table: Open-Meteo's sections, and EnergyPlus's EPW."""

import datetime
import re

from ..options import ReadOptions
from ..text.stamps import DAY, HOUR
from . import delimited
from .table import Sheet

EPW_DETAILS = 8  # The lines above an EPW's readings.
_EPW_TITLES = b"Year,Month,Day,Hour,Mark,Flags,Dry Bulb (degC)"


def read(name: str, data: bytes, options: ReadOptions) -> Sheet:
    """Read any delimited text. Its rows keep the numbers of their lines in the file."""
    skipped = 0
    if re.match(rb"LOCATION,.*\nDESIGN CONDITIONS,", data):
        data, skipped = _epw(data), EPW_DETAILS - 2
    elif re.match(rb"(location_id,)?latitude,.*utc_offset_seconds", data):
        data, skipped = _open_meteo(name, data, options)
    sheet = delimited.read(name, data, options)
    sheet.lines = sheet.lines + skipped
    return sheet


def _epw(data: bytes) -> bytes:
    """The line of the place, a header, and the readings."""
    lines = data.split(b"\n", EPW_DETAILS)
    width = lines[-1].partition(b"\n")[0].count(b",") + 1
    others = b"".join(b",field %d" % (i + 1) for i in range(_EPW_TITLES.count(b",") + 1, width))
    return b"\n".join([lines[0], _EPW_TITLES + others, lines[-1]])


def _open_meteo(name: str, data: bytes, options: ReadOptions) -> tuple[bytes, int]:
    """The place and one section, and the number of lines between them.

    It is the section that has the air's temperature, at the step nearest to the one that is needed.
    """
    place, *sections = re.split(rb"(?<=\n\n)(?=(?:location_id,)?time,)", data)
    if len(sections) < 2:
        return data, 0
    wanted, steps = min(options.step, HOUR), list(map(_step, sections))

    def rank(i: int) -> tuple[bool, bool, float]:
        header = sections[i].partition(b"\n")[0].decode()
        titles = options.temperature_columns or ("temperature_2m",)
        return not any(f",{t}" in header for t in titles), steps[i] > wanted, abs(steps[i] - wanted)

    best = min(range(len(sections)), key=rank)
    skipped = sum(section.count(b"\n") for section in sections[:best])
    line = place.count(b"\n") + skipped + 1
    options.note(f"{name}: of its {len(sections)} tables, only the one at line {line} is read.")
    return place + sections[best], skipped


def _step(section: bytes) -> float:
    """In seconds. The current weather is one row, which is of less use than days are."""
    stamps = re.findall(rb"^(?:\d+,)?(\d{4}-[-\d:T]+|\d{9,10}),", section[:20_000], re.M)
    try:
        first, second = (
            int(stamp) if stamp.isdigit() else _seconds(stamp.decode()) for stamp in stamps[:2]
        )
    except ValueError:
        return 2 * DAY
    return second - first if second > first else 2 * DAY


def _seconds(stamp: str) -> float:
    return datetime.datetime.fromisoformat(stamp).replace(tzinfo=datetime.UTC).timestamp()
