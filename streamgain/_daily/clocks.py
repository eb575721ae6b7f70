"""Whether new readings keep time as the earlier ones did."""

import dataclasses
import datetime
from collections.abc import Sequence

import numpy as np

from .._reader.intervals.model import CLOSES, WHOLE_DAY, Readings, Stamps
from .._reader.read import Taken
from .._reader.text.changes import ClockChanges
from .._reader.text.dates import ordinal
from .._reader.text.stamps import DAY, HOUR
from .doubts import assumes_stamps
from .forms import ALIKE, Unlike
from .memory import Pieces
from .tails import LOAD, times_of

LONGEST_SEASON = 366  # Within so many days, any clock that changes has done so.
NEXT_DAYS = 3  # A file that begins within so many days of the last reading goes on from it.


def check(new: Sequence[Readings], tail: Sequence[Readings], source: Taken | None) -> None:
    """Raise `Unlike` if a meter's new readings may be on another clock, or otherwise dated."""
    before = _latest(tail)
    if source and before.meaning == CLOSES and assumes_stamps(source):
        raise Unlike("its stamps closed their intervals, and now may not. See --stamps")
    if source and source.layout.date_format in ("dmy", "mdy"):
        _check_order_of_dates(times_of(new) // DAY, int(before.times[-1] // DAY))
    for now in (piece.stamps for piece in new):
        if WHOLE_DAY in (before.meaning, now.meaning):
            continue
        if now.offsets is None and before.offsets is not None:
            raise Unlike("its stamps had an offset from UTC, and now have none")
        if now.offsets is not None and before.offsets is None and not now.changes.zone:
            raise Unlike("its stamps now have an offset from UTC, and the state has no time zone")
        if _has_moved(before, now):
            raise Unlike("its stamps have another offset from UTC, and the state has no zone")


def check_weather(new: Pieces, tail: Pieces) -> None:
    """A service may write summer's offset in winter, so only more than an hour is another clock."""
    for column in new.keys() & tail.keys():
        if any(_moved_by(_latest(tail[column]), one.stamps)[0] > HOUR for one in new[column]):
            raise ValueError(
                "The weather's stamps have another offset from UTC than before, and the state has "
                "no zone. Ask for the weather on the load's clock, or give --new-form once."
            )


def _latest(tail: Sequence[Readings]) -> Stamps:
    return max((piece.stamps for piece in tail), key=lambda stamps: stamps.times[-1])


def _moved_by(before: Stamps, now: Stamps) -> tuple[int, int]:
    """By how many seconds the offset differs where the two are nearest, and on which day."""
    if before.offsets is None or now.offsets is None or now.changes.zone:
        return 0, 0
    nearest = np.abs(now.times - before.times[-1]).argmin()
    return abs(int(now.offsets[nearest] - before.offsets[-1])), int(now.times[nearest] // DAY)


def _has_moved(before: Stamps, now: Stamps) -> bool:
    """Whether the offset has changed otherwise than to summer time or back."""
    seconds, day = _moved_by(before, now)
    if seconds != HOUR:
        return seconds > 0
    first, last = sorted((day, int(before.times[-1] // DAY)))
    days, anywhere = range(first, min(last, first + LONGEST_SEASON) + 1), ClockChanges()
    return all(anywhere.transition_hour(d, way) is None for d in days for way in (HOUR, -HOUR))


def _check_order_of_dates(days: np.ndarray, last: int) -> None:
    """Dates that go on from the last reading only with day and month swapped are likely so."""
    dates = map(datetime.date.fromordinal, np.unique(days).tolist())
    swapped = np.array([ordinal(date.year, date.day, date.month) for date in dates])
    as_read, as_swapped = (np.abs(one - last).min() <= NEXT_DAYS for one in (days, swapped))
    if swapped.all() and as_swapped and not as_read:
        raise Unlike("its dates follow the stored ones only if day and month are swapped")


def with_times(pieces: Pieces, tail: Sequence[Readings]) -> Pieces:
    """A lone reading at midnight may be written as a date, in a file that otherwise has times.

    It is a whole day's if it is far above the earlier readings, or if those were so too.
    """
    before, (first, *_) = _latest(tail), pieces[LOAD]
    lone = first.stamps.meaning == WHOLE_DAY and not np.ptp(first.stamps.times)
    largest = max(np.abs(piece.values).max() for piece in tail)
    once_a_day = len(before.times) > 1 and before.times[-1] % DAY == 0
    once_a_day = once_a_day and first.stamps.times[0] - before.times[-1] == DAY
    if not lone or once_a_day or (np.abs(first.values) > ALIKE * largest).any():
        return pieces
    return {
        column: [
            piece._replace(stamps=dataclasses.replace(piece.stamps, meaning=before.meaning))
            for piece in parts
        ]
        for column, parts in pieces.items()
    }
