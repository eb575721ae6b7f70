"""Each day's peak, as rows of a table."""

import functools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._core.jit import Array
from ..._forecaster.distribution.paths import Paths, checked_limit
from ..._forecaster.distribution.quantiles import Distribution
from ..._forecaster.distribution.tuning import NOMINAL
from ..._forecaster.inputs.grid import DAYS, Grid
from ..._text import not_found, say
from ..columns import Columns, taken


class Peaks:
    """Gathers the peaks of one series after another. `limit` is a number, or one for each name."""

    def __init__(self, limit: Any, levels: tuple[float, ...], grid: Grid, names: Collection[str]):
        named = limit if isinstance(limit, Mapping) else dict.fromkeys(names, limit)
        self._limits = {str(name): checked_limit(value) for name, value in named.items()}
        for name in self._limits.keys() - set(names):
            raise not_found("series or total for the limit", name, names)
        self._levels, self._grid, self._partial = levels, grid, False
        self._rows: list[dict[str, Any]] = []
        self._steps_in = functools.cache(lambda day: len(grid.of_days(day, day)))

    def add(self, name: str, columns: Columns, within_day: Array) -> None:
        """Only a whole day has a peak, since the steps that were read already may have held it."""
        limit, grid = self._limits.get(name), self._grid
        for day in np.unique(columns["date"]).tolist():
            steps = taken(columns, columns["date"] == day)
            if len(ticks := steps["tick"]) < self._steps_in(int(day)):
                self._partial = True
                continue
            slots = np.array([grid.place(int(tick))[1] for tick in ticks])
            paths = Paths(Distribution.of_columns(steps), 0 * slots, slots, np.eye(1), within_day)
            peak, place = paths.peak()
            row = {"series": name, "date": day, **peak.row(NOMINAL), "time": ticks[place]}
            row["exceeds"] = math.nan if limit is None else peak.chance_above(limit)
            self._rows.append(row | {f"q{level}": peak.quantile(level) for level in self._levels})

    def table(self) -> pd.DataFrame:
        if not self._rows:
            raise ValueError("No whole day is forecast, so there is no peak. Give --days 1.")
        if self._partial:
            say("A day that is forecast only in part has no peak.")
        table = pd.DataFrame(self._rows)
        dates, ticks = table["date"].to_numpy(), table["time"].to_numpy()
        return table.assign(date=DAYS.column(dates), time=self._grid.column(ticks))
