"""Which series a backtest treats as new, from when, and what it may know beforehand."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .._core.jit import Array
from .._forecaster import calendar
from .._forecaster.features import DAY, LOAD
from .._text import not_found


@dataclasses.dataclass(frozen=True)
class Window:
    """Sources are fitted on the days before `start`, and targets replayed from it."""

    start: int
    days: int | None = None

    def before(self, rows: Array) -> Array:
        return rows[rows[:, DAY] < self.start]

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


def issued_at_midnight(rows: Array) -> tuple[Array, Any]:
    """A replay that asks for all of a day's steps and then learns them. Also, for each row that
    has a load, the place at which it is asked.
    """
    read = np.flatnonzero(~np.isnan(rows[:, LOAD]))
    sources = np.append(np.arange(len(rows)), read)
    learned = np.arange(len(sources)) >= len(rows)
    order = np.argsort(2 * rows[sources, DAY] + learned, kind="stable")
    replay = rows[sources[order]]
    asked = np.flatnonzero(~learned[order])
    replay[asked, LOAD] = np.nan
    return replay, asked[read]


def default_start(first: float, last: float) -> int:
    """A year after the first load, or halfway through less than two years."""
    return int(first + min(365, (last - first + 1) // 2))


def check_names(wanted: Sequence[str], known: Collection[str]) -> None:
    for name in wanted:
        if name not in known:
            raise not_found("series", name, known)
