"""Which steps after its last load each series is forecast for, and why some are not."""

import functools
from typing import Any

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs import calendar
from .._forecaster.inputs.history import History, filled, with_load
from .._forecaster.inputs.schema import DAY, LOAD, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from .._text import listing
from .portfolio.members import Portfolio


def has_weather(rows: Array) -> Any:
    return ~np.isnan(rows[:, [TEMPERATURE, TEMPERATURE_FORECAST]]).all(axis=1)


def shared_weather(history: History, first_day: float) -> Array:
    """Rows for a series that a table lacks, with no load and the inputs that its series share."""
    rows = np.vstack([rows[~(rows[:, DAY] < first_day)] for rows in history.series.values()])
    rows = rows[rows[:, TICK].argsort()]
    rows[:, LOAD] = np.nan
    heads = np.unique(rows[:, TICK], return_index=True)[1]
    least, most = (extreme.reduceat(rows, heads) for extreme in (np.fmin, np.fmax))
    return np.where(least == most, least, np.nan)


class ComingSteps:
    """Without `days`, a series' steps are its rows of each day that has some weather.

    If the table has no weather at all, they are its rows, or else run to the end of the next day.
    """

    def __init__(self, history: History, days: int | None, portfolio: Portfolio) -> None:
        self.history, self.days, self.portfolio = history, days, portfolio
        self.weather = any(has_weather(rows).any() for rows in history.series.values())
        self.unread: list[str] = []  # The caller names those that nothing tells the size of.
        self._ended: list[str] = []
        self._skipped: dict[str, Array] = {}

    @functools.cached_property
    def common(self) -> Array:
        """The ticks after the latest load of any series. Joiners and totals are forecast there."""
        series = self.history.series.values()
        lasts = [tick for rows in series for tick in with_load(rows)[-1:, TICK]]
        last = max(lasts) if lasts else min(rows[0, TICK] for rows in series if len(rows)) - 1
        given = np.vstack([rows[rows[:, TICK].searchsorted(last, "right") :] for rows in series])
        return self._ticks(given, last)

    def of(self, name: str, known: Array) -> tuple[Array, Any]:
        """The rows to run after the `known` ones, and which of them are to be returned."""
        rows, site, grid = self.history.series[name], self.portfolio.site(name), self.history.grid
        if site.end < np.inf and site.end < self._first_day:  # It has left.
            return rows[:0], np.zeros(0, bool)
        given, ticks = rows, np.empty(0)
        if len(known):
            given = rows[rows[:, TICK] > known[-1, TICK]]
            ticks = self._ticks(given, known[-1, TICK])
        if self.portfolio.totals or not len(known):
            ticks = np.union1d(ticks, self.common)
        coming = filled(given, ticks, self.history.country, grid)
        if not len(coming):
            self._ended.append(name)
        elif len(known) and self.days is None and len(given) > len(coming):
            self._skipped[name] = np.setdiff1d(given[:, DAY], coming[:, DAY])
        return coming, self.portfolio.within_days(name, coming)

    @functools.cached_property
    def _first_day(self) -> float:
        if not len(self.common):
            return self.portfolio.last_day + 1
        return self.history.grid.place(int(self.common[0]))[0]

    def _ticks(self, given: Array, last: float) -> Array:
        day = self.history.grid.place(int(last))[0]
        if self.days is None and self.weather:
            return np.unique(given[np.isin(given[:, DAY], given[has_weather(given), DAY]), TICK])
        if self.days is None and len(given) and given[:, DAY].max() > day:
            return np.unique(given[:, TICK])
        ticks = self.history.grid.of_days(day, day + (self.days or 1))
        return ticks[ticks > last]

    def problems(self) -> list[str]:
        """Why some series, or some of their days, are not forecast."""
        problems, grid = [], self.history.grid
        if self.unread:
            problems.append(
                f"{listing(self.unread)}: no load yet, so nothing tells its size. Give its "
                "expected_load."
            )
        if self._ended:
            known = with_load(self.history.series[self._ended[0]])
            last = f" ({grid.stamp_of(known[-1, TICK])})" if len(known) else ""
            problems.append(
                f"{listing(self._ended)}: no {'day' if grid.daily else 'step'} after the last "
                f"load{last} has a temperature. Add such rows, give --temperature, or give --days "
                "to forecast without one."
            )
        if skipped := {name: days for name, days in self._skipped.items() if len(days)}:
            days = np.unique(np.concatenate(list(skipped.values())))
            problems.append(
                f"{listing(skipped)} on {listing(map(calendar.date_of, days), 3)}: those days have "
                "no temperature. Give --days to forecast without one."
            )
        return problems
