"""The dates or times of rows that may have been through a file, or moved to another zone."""

import datetime
import zoneinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._forecaster.inputs import stamps


class Clock(NamedTuple):
    """Each row's step."""

    local: pd.DatetimeIndex  # What the local clock shows, without a zone.
    utc: pd.DatetimeIndex | None = None  # None unless every stamp has an offset or a zone.

    @property
    def order(self) -> pd.DatetimeIndex:
        """What to sort by, so that the hour which clocks repeat comes in order if it can."""
        return self.local if self.utc is None else self.utc

    @property
    def offsets(self) -> pd.TimedeltaIndex:
        return self.local - self.order

    def taken(self, places: Any) -> "Clock":
        return Clock(self.local[places], None if self.utc is None else self.utc[places])

    def moved_to(self, zone: datetime.tzinfo | None) -> "Clock":
        """Stamps without an offset are local already."""
        if zone is None or self.utc is None:
            return self
        return Clock(self.utc.tz_localize("UTC").tz_convert(zone).tz_localize(None), self.utc)


def stamp_in(rows: pd.DataFrame) -> str:
    """The column that tells a step. Rows of hours may have been given a date too."""
    for name in ("time", "date"):
        if name in rows:
            return name
    raise ValueError("The rows need a column date or time. If it is the index, use reset_index.")


def read(column: "pd.Series[Any]", what: str, timezone: str | None = None) -> Clock:
    """Times are moved to `timezone` if they have offsets, and are otherwise taken as written."""
    codes, distinct = pd.factorize(column)
    if (codes < 0).any():
        row = column.index[int(codes.argmin())]
        raise ValueError(f"The {column.name} is missing in row {row!r} of the {what}.")
    if column.name == "date":
        grid, ticks = stamps.placed(column, None, None, timezone)
        return Clock(grid.column(ticks))
    if isinstance(distinct, pd.DatetimeIndex):
        local = distinct.tz_localize(None)
        utc = None if distinct.tz is None else distinct.tz_convert(None)
    else:
        times = [_time(value, what) for value in distinct]
        aware = np.array([time.tzinfo is not None for time in times])
        if aware.any() and not aware.all():
            raise ValueError(
                f"Some times of the {what} have a UTC offset, such as {times[aware.argmax()]}, and "
                f"some have none, such as {times[aware.argmin()]}. Write them all one way."
            )
        local = pd.DatetimeIndex([time.replace(tzinfo=None) for time in times])
        utc = pd.to_datetime(times, utc=True).tz_convert(None) if aware.all() else None
    found = Clock(local.as_unit("us")[codes], None if utc is None else utc.as_unit("us")[codes])
    return found.moved_to(zoneinfo.ZoneInfo(timezone) if timezone else None)


def _time(value: Any, what: str) -> datetime.datetime:
    if isinstance(value, datetime.datetime):
        return value
    try:
        return datetime.datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(
            f"The time {value!r:.40} in the {what} is not written as YYYY-MM-DDTHH:MM."
        ) from None
