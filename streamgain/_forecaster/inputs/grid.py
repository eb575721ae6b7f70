"""A grid of steps on a local clock: days, hours, half hours or quarter hours.

A tick is a whole number that orders the steps. A day's is its ordinal. A shorter step's is its
start in minutes, counted in UTC where there is a time zone, so that a repeated hour has two.
A slot is a step's place in the local day.
"""

import dataclasses
import datetime
import functools
import zoneinfo
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from ... import _steps
from ..._core.jit import Array
from ..._steps import DAY_MINUTES
from . import calendar

EPOCH = calendar.EPOCH * DAY_MINUTES
_MINUTE = datetime.timedelta(minutes=1)


@dataclasses.dataclass(frozen=True)
class Grid:
    minutes: int = DAY_MINUTES
    timezone: str | None = None

    @classmethod
    def of(cls, every: str, timezone: Any = None) -> Self:
        return cls(
            _steps.minutes_of(every), None if timezone is None else _steps.zone_name(timezone)
        )

    @functools.cached_property
    def daily(self) -> bool:
        return self.minutes == DAY_MINUTES

    @functools.cached_property
    def stamp(self) -> str:
        """The name of the field that tells a step."""
        return "date" if self.daily else "time"

    @property
    def every(self) -> str:
        return _steps.name_of(self.minutes)

    @property
    def slots(self) -> int:
        return DAY_MINUTES // self.minutes

    @property
    def day_ticks(self) -> int:
        return 1 if self.daily else DAY_MINUTES

    @property
    def step_ticks(self) -> int:
        return 1 if self.daily else self.minutes

    @functools.cached_property
    def _zone(self) -> zoneinfo.ZoneInfo | None:
        return zoneinfo.ZoneInfo(self.timezone) if self.timezone else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.minutes, self.timezone)

    def encoded(self) -> dict[str, Any]:
        return {"every": self.every, "timezone": self.timezone}

    @classmethod
    def decode(cls, header: Mapping[str, Any]) -> Self:
        return cls.of(header.get("every", "1d"), header.get("timezone"))

    def tick(self, value: Any, after: int = 0) -> int:
        """A stamp's tick. If the clock shows it twice, this is the first that is `after` a tick."""
        if self.daily:
            return calendar.day_number(value, self._zone)
        first, second = self.ticks(value)
        return first if first > after else second

    def ticks(self, value: Any) -> tuple[int, int]:
        """The earliest and latest tick that a time may mean. They differ in a repeated hour."""
        if type(value) is str:
            return _ticks_of_text(self, value)
        time = value if type(value) is datetime.datetime else _as_time(value)
        if not calendar.FIRST_YEAR <= time.year <= calendar.LAST_YEAR:
            raise calendar.out_of_range(time)
        first = second = 0
        if self._zone is not None:
            time, first, second = self._on_clock(time)
        elif time.tzinfo is not None and time.tzname() == "UTC":
            raise ValueError(
                f"The time {time} is in UTC, and the local clock is not known. Give timezone, "
                'which may be "UTC", or local times.'
            )
        local = time.toordinal() * DAY_MINUTES + time.hour * 60 + time.minute
        if local % self.minutes or time.second or time.microsecond:
            raise ValueError(
                f"The time {time} does not start a step of {self.every}. Give each interval's "
                "start. `streamgain prepare --every` and read_load bring finer ones to the grid."
            )
        return local - first, local - second

    def _on_clock(self, time: datetime.datetime) -> tuple[datetime.datetime, int, int]:
        """The local time, and the earlier and the later of the offsets that it may have."""
        known = time.tzinfo is not None or time.fold
        time = time.astimezone(self._zone) if time.tzinfo else time.replace(tzinfo=self._zone)
        first, second = _offset(time), _offset(time if known else time.replace(fold=1))
        if first < second:
            raise ValueError(
                f"There is no {time:%F %R} in {self.timezone}: the clocks went forward. Leave that "
                "time out, or leave out the timezone if every day has 24 hours."
            )
        return time, first, second

    def stamp_of(self, tick: float) -> datetime.date:
        """The date, or the time, which has the zone if there is one."""
        if self.daily:
            return calendar.date_of(tick)
        time = datetime.datetime.min + (int(tick) - DAY_MINUTES) * _MINUTE
        return time.replace(tzinfo=datetime.UTC).astimezone(self._zone) if self._zone else time

    def text_of(self, tick: int) -> str:
        return _text_of_tick(self, tick)

    def column(self, ticks: Array) -> Any:
        """The stamps of many ticks, as a table's column. NaN gives NaT."""
        minutes = ticks * (DAY_MINUTES if self.daily else 1) - EPOCH
        times = pd.DatetimeIndex((minutes * 6e7).astype("datetime64[us]"))
        return times.tz_localize("UTC").tz_convert(self._zone) if self._moves else times

    @functools.cached_property
    def _moves(self) -> bool:
        return self._zone is not None and not self.daily

    def place(self, tick: int) -> tuple[int, int]:
        """The local day, and the slot."""
        if self.daily:
            return tick, 0
        day, minute = divmod(
            tick + _offset(self.stamp_of(tick)) if self._zone else tick, DAY_MINUTES
        )
        return day, minute // self.minutes

    def clock(self, ticks: Array) -> Array:
        """What the local clock shows at each tick, in minutes."""
        if not self._moves:
            return ticks * (DAY_MINUTES if self.daily else 1)
        return self.column(ticks).tz_localize(None).to_numpy("datetime64[m]").astype(float) + EPOCH

    def of_days(self, first: int, last: int) -> Array:
        """The ticks of some local days."""
        if self.daily:
            return np.arange(first, last + 1.0)
        ticks = np.arange((first - 1) * DAY_MINUTES, (last + 2) * DAY_MINUTES, 15.0)
        days, minutes = np.divmod(self.clock(ticks), DAY_MINUTES)
        return ticks[(first <= days) & (days <= last) & (minutes % self.minutes == 0)]


DAYS = Grid()


@functools.lru_cache(maxsize=4096)
def _ticks_of_text(grid: Grid, text: str) -> tuple[int, int]:
    """This is cached because a feed's series all send the same few times."""
    return grid.ticks(_as_time(text))


@functools.lru_cache(maxsize=4096)
def _text_of_tick(grid: Grid, tick: int) -> str:
    return grid.stamp_of(tick).isoformat()


def _offset(time: Any) -> int:
    return int(time.utcoffset() // _MINUTE)


def _as_time(value: Any) -> datetime.datetime:
    if isinstance(value, str) and len(value) > len("YYYY-MM-DD"):
        try:
            return datetime.datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(
                f"The time {value[:40]!r} is not written as YYYY-MM-DDTHH:MM."
            ) from None
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if not isinstance(value, datetime.datetime) or value is pd.NaT:
        raise TypeError(
            f"The time must be a datetime.datetime or YYYY-MM-DDTHH:MM, but is {value!r:.40}."
        )
    return value.to_pydatetime(warn=False) if isinstance(value, pd.Timestamp) else value
