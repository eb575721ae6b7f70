"""What a source's first file must show, since all later ones are read as it is."""

from collections.abc import Collection

import numpy as np

from .._reader.intervals.model import OPENS, WHOLE_DAY, Readings
from .._reader.read import Taken
from .._reader.text import words
from .._reader.text.stamps import DAY, HOUR

FEWEST_LEVEL = 24  # So many equal readings are a constant load, and not an idle count.


def check_first(taken: Taken, counted: Collection[tuple[str, int, str]]) -> None:
    """Refuse a table of new meters if the reader could only assume something of it."""
    table, parts = taken.table, list(taken.parts.values())
    stamps, first = parts[0].stamps, int(parts[0].stamps.times.min())
    if not _shows_its_kind(parts, counted):
        raise ValueError(
            f"{table.name} is too short to tell whether its numbers are a running count. Give "
            "--values count, --values energy or --values power, or a longer file."
        )
    timed = stamps.meaning != WHOLE_DAY
    if timed and stamps.lengths is None and not np.ptp(stamps.times):
        raise ValueError(
            f"{table.name} has one time, which does not tell how long a reading is. Give a first "
            "file with several."
        )
    numbered = taken.layout.having("period") or (
        taken.layout.having("hour") and not table.options.stamps
    )
    if numbered and np.ptp(stamps.times // DAY) == 0 and np.ptp(stamps.times) < DAY - 2 * HOUR:
        raise ValueError(
            f"{table.name} has a part of one day, which does not tell how its periods are "
            "numbered. Give a first file with a whole day."
        )
    after_midnight = 0 < first % DAY <= HOUR and first + first % DAY in stamps.times
    if after_midnight and stamps.meaning == OPENS and assumes_stamps(taken):
        raise ValueError(
            f"{table.name} begins one step after midnight, so its stamps may close their "
            "intervals. Give --stamps end or --stamps start."
        )


def assumes_stamps(taken: Taken) -> bool:
    return taken.layout.reason.startswith("assumed")


def _shows_its_kind(parts: list[Readings], counted: Collection[tuple[str, int, str]]) -> bool:
    level = True
    for part in parts:
        for code, (name, channel) in enumerate(part.tracks):
            named_load = words.has(channel.title, "loads")
            found_count = (name, channel.direction, channel.register) in counted
            rows = np.flatnonzero((part.codes == code) & ~np.isnan(part.values))
            moves = np.diff(part.values[rows[part.stamps.times[rows].argsort(kind="stable")]])
            if named_load or found_count or not channel.may_count or (moves < 0).any():
                return True
            level &= len(rows) >= FEWEST_LEVEL and not moves.any()
    return level
