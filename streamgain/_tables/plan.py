"""Which series a backtest treats as new, from when, and what it may know beforehand."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs import calendar
from .._forecaster.inputs.schema import DAY, LOAD, TEMPERATURE_FORECAST, TWINS
from .._text import not_found


@dataclasses.dataclass(frozen=True)
class Window:
    """Sources are fitted on the days before `start`, and targets replayed from it."""

    start: int
    days: int | None = None
    horizon: int = 1  # A day is forecast from the readings up to so many days before it.

    def before(self, rows: Array) -> Array:
        return rows[rows[:, DAY] <= self.start - self.horizon]

    def within(self, rows: Array) -> Array:
        end = self.start + (self.days or float("inf"))
        return rows[(rows[:, DAY] >= self.start) & (rows[:, DAY] < end)]

    def nothing_to_replay(self) -> ValueError:
        return ValueError(
            f"No target has two days of load to replay from {calendar.date_of(self.start)}. "
            "Check --start and --days."
        )

    def no_source(self, error: ValueError) -> ValueError:
        return ValueError(
            f"{error} Only days before {calendar.date_of(self.start)} count: try a later --start."
        )


def as_issued(rows: Array, horizon: int) -> tuple[Array, Any]:
    """A replay in which each midnight asks for the next `horizon` days, and then learns a day.

    A step that is asked for has each input's forecast in place of that input, wherever there is
    one. The second result gives, for each row that has a load, where it is asked furthest ahead.
    """
    days, read = rows[:, DAY], np.flatnonzero(~np.isnan(rows[:, LOAD]))
    wanted = np.unique(days[read])
    firsts, ends = days.searchsorted(wanted - horizon, "right"), days.searchsorted(wanted, "right")
    sizes = ends - firsts
    asked = np.repeat(ends - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
    issued = np.repeat(wanted - horizon, sizes)
    order = np.argsort(np.append(issued + 0.5, days[read]), kind="stable")
    places, replay = np.argsort(order)[: len(asked)], rows[np.append(asked, read)[order]]
    replay[places, LOAD] = np.nan
    for measured, forecast in TWINS:
        replay[places[~np.isnan(rows[asked, forecast])], measured] = np.nan
    return replay, places[(days[asked] == issued + horizon) & ~np.isnan(rows[asked, LOAD])]


def uses_weather_forecasts(rows: Array) -> bool:
    return not np.isnan(rows[:, TEMPERATURE_FORECAST]).all()


def default_start(first: float, last: float) -> int:
    """A year after the first load, or halfway through less than two years."""
    return int(first + min(365, (last - first + 1) // 2))


def check_names(wanted: Sequence[str], known: Collection[str]) -> None:
    for name in wanted:
        if name not in known:
            raise not_found("series", name, known)
