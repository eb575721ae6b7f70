"""When a backtest's forecasts are issued, and which readings have arrived by then."""

import dataclasses
import datetime
import math
import re
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.inputs.grid import EPOCH, Grid
from .._forecaster.inputs.history import rows_of
from .._forecaster.inputs.schema import DAY, INPUTS, LOAD, SUN_FORECASTS, SUN_MEASURED, TICK
from .._regressor.inputs import whole_days
from .._steps import DAY_MINUTES

# A day's weather is led in by at most so many days before it. Buildings remember no more.
LEAD_IN_DAYS = 35
BATCH_ROWS = 100_000  # About so many rows of a replay are in memory at once.
_UNITS = {"min": 1, "h": 60, "d": DAY_MINUTES}


@dataclasses.dataclass(frozen=True)
class Gate:
    """A day's forecasts are issued `horizon` days before it, `issued` minutes into that day."""

    horizon: int = 1
    issued: int = DAY_MINUTES
    delay: int = 0  # The minutes from the end of a reading's interval to its arrival.

    @classmethod
    def of(cls, horizon: Any = 1, issued: Any = None, delay: Any = None) -> Self:
        return cls(whole_days(horizon, "horizon"), _minute_of_day(issued), _minutes(delay))

    @property
    def lead(self) -> int:
        """The minutes from the end of the last reading that has arrived to the start of the day."""
        return self.horizon * DAY_MINUTES - self.issued + self.delay

    @property
    def days_back(self) -> int:
        """How many days before the forecast one the last whole day of readings is."""
        return 1 + math.ceil(self.lead / DAY_MINUTES)

    def arrived(self, rows: Array, days: Array, grid: Grid) -> Any:
        """For each of some days, how many of the rows have ended in time for its forecasts."""
        issues = (days - self.horizon) * DAY_MINUTES + self.issued
        if grid.daily:
            return np.searchsorted((rows[:, DAY] + 1) * DAY_MINUTES, issues - self.delay, "right")
        if grid.timezone:  # A time that the clock shows twice is taken as the first.
            local = pd.DatetimeIndex(((issues - EPOCH) * 60).astype("datetime64[s]")).tz_localize(
                grid.timezone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
            )
            issues = local.tz_convert(None).to_numpy("datetime64[m]").astype(float) + EPOCH
        return np.searchsorted(rows[:, TICK] + grid.minutes, issues - self.delay, "right")

    def schedule(
        self, rows: Array, shown: Any, grid: Grid, opens: Array | None = None
    ) -> Iterator[tuple[Array, Any]]:
        """Batches of rows that learn the readings as they arrive, and ask for each day at its gate.

        A step that is asked for has each input's forecast in place of that input, wherever there
        is one. With each batch come the places of its forecasts of the rows that are `shown`.
        Given the day on which each row's period `opens`, a batch is a period at that day's gate.
        """
        days = rows[:, DAY] if opens is None else opens
        read = np.flatnonzero(~np.isnan(rows[:, LOAD]))
        wanted = np.unique(days[shown])
        arrived = self.arrived(rows, wanted, grid)
        firsts = np.maximum(arrived, rows[:, DAY].searchsorted(wanted - LEAD_IN_DAYS))
        ends, learned = days.searchsorted(wanted, "right"), read.searchsorted(arrived)
        batches = np.cumsum(ends - firsts) // BATCH_ROWS if opens is None else wanted
        for gates in np.split(np.arange(len(wanted)), np.flatnonzero(np.diff(batches)) + 1):
            sizes = ends[gates] - firsts[gates]
            asked = np.repeat(ends[gates] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
            new = np.arange(learned[gates[0] - 1] if gates[0] else 0, learned[gates[-1]])
            order = np.argsort(
                np.append(np.repeat(learned[gates] - 0.5, sizes), new), kind="stable"
            )
            places = np.argsort(order)[: len(asked)]
            batch = rows[np.append(asked, read[new])[order]]
            batch[places, LOAD] = np.nan
            for measured in range(INPUTS, rows.shape[1], 2):
                # Either forecast of the sun stands for both, or the other would give it away.
                twins = SUN_FORECASTS if measured in SUN_MEASURED else [measured + 1]
                foreseen = ~np.isnan(rows[asked[:, None], twins]).all(axis=1)
                batch[places[foreseen], measured] = np.nan
            of_its_day = days[asked] == np.repeat(wanted[gates], sizes)
            yield batch, places[of_its_day & shown[asked]]

    def cutoffs(self, days: Array, grid: Grid) -> Array:
        """The tick of the last step that had ended in time for each day's forecasts."""
        ticks = grid.of_days(int(days.min()) - self.days_back - 1, int(days.max()))
        return np.asarray(ticks[self.arrived(rows_of(None, grid, ticks), days, grid) - 1])

    def sentence(self, grid: Grid) -> str:
        """What was known when a day was forecast."""
        if self.lead == 0 and self.issued == DAY_MINUTES:
            return (
                "Each day's forecasts are issued at the midnight before, from all readings so far."
            )
        if self.issued == DAY_MINUTES and not self.delay:
            return f"Each day is forecast from the readings up to {self.horizon} days before it."
        back, minute = divmod(-self.lead // grid.minutes * grid.minutes, DAY_MINUTES)
        back, minute = (-back, minute) if minute else (1 - back, DAY_MINUTES)
        issued = _moment(self.issued, _days_before(self.horizon))
        known = _moment(minute, "that day" if back == self.horizon else _days_before(back))
        return f"Each day's forecasts are issued at {issued}, from the readings up to {known}."

    def too_far_for(self, days: int) -> ValueError:
        cause = f"horizon={self.horizon}"
        if self.delay > self.horizon * DAY_MINUTES:
            cause = f"A delay of {self.delay / DAY_MINUTES:g} days"
        return ValueError(
            f"{cause} leaves nothing to forecast from: the loads span only {days:,} days."
        )


def _days_before(count: int) -> str:
    return "the day before" if count == 1 else f"the day {count} days before"


def _moment(minute: int, day: str) -> str:
    return (
        f"the end of {day}"
        if minute == DAY_MINUTES
        else f"{minute // 60:02}:{minute % 60:02} on {day}"
    )


def _minute_of_day(issued: Any) -> int:
    if issued is None:
        return DAY_MINUTES
    text = issued.isoformat() if isinstance(issued, datetime.time) else issued
    found = isinstance(text, str) and re.fullmatch(
        r"(\d\d?):([0-5]\d)(:00)?", text.strip(), re.ASCII
    )
    if not found or (minute := 60 * int(found[1]) + int(found[2])) > DAY_MINUTES:
        raise ValueError(f'issued must be a local time such as "11:00", but is {issued!r:.40}.')
    return minute


def _minutes(delay: Any) -> int:
    """A delay is rounded up to whole minutes. A bare number is refused, since it has no unit."""
    if delay is None or (isinstance(delay, int | str) and delay in (0, "0")):
        return 0
    minutes = math.nan
    if isinstance(delay, datetime.timedelta | np.timedelta64):
        minutes = pd.Timedelta(delay) / pd.Timedelta(minutes=1)
    elif isinstance(delay, str):
        part = r"(\d{1,9}(?:\.\d+)?) ?(min|h|d) ?"
        if re.fullmatch(f"({part})+", text := delay.strip().lower(), re.ASCII):
            minutes = sum(float(count) * _UNITS[unit] for count, unit in re.findall(part, text))
    if not minutes >= 0:
        raise ValueError(
            f'delay must be a length of time such as "30min", "1h" or "2d", but is {delay!r:.40}.'
        )
    return math.ceil(minutes)
