"""What a unit short and a unit long cost, and the bid that makes the expected cost least."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._regressor.inputs import number
from .._text import not_found, say
from .distribution.quantiles import Distribution
from .inputs import frames, history
from .inputs.schema import LOAD, TICK

PRICE_COLUMNS = ("price_short", "price_long")
# Where being short or being long costs nothing, the best bid has no end. It stops at this level.
FARTHEST = 0.01


def bid_levels(short: Any, long: Any) -> Any:
    """The quantile level to bid at. It is NaN where a price is missing, or neither is a cost."""
    with np.errstate(all="ignore"):
        one_sided = np.where(short > 0, 1 - FARTHEST, np.where(long > 0, FARTHEST, np.nan))
        levels = np.where((short > 0) & (long > 0), np.divide(short, short + long), one_sided)
    return np.where(np.isnan(short + long), np.nan, levels)


class Prices(NamedTuple):
    """Each of the two is a number, or else both name columns."""

    short: Any
    long: Any
    by_series: dict[str, pd.DataFrame] | None = None  # Those columns by tick, once they are taken.
    by_step: pd.DataFrame | None = None  # Their means over the series.

    @classmethod
    def of(cls, given: Any) -> Self | None:
        if given is None or isinstance(given, cls):
            return given
        is_list = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
        if not is_list or len(given) != 2:
            raise ValueError(
                "prices must be what a unit short and a unit long cost, as two numbers or the "
                f"names of two columns, but is {given!r:.60}."
            )
        if all(isinstance(one, str) for one in given):
            return cls(*given)
        short, long = (number(one, "Each of prices") for one in given)
        if min(short, long) < 0 or not short + long > 0:
            raise ValueError(
                f"Fixed prices cannot be negative or both be 0, but are {short:g} and {long:g}. "
                "Give each as a cost: what a unit short or long loses beside a perfect bid."
            )
        return cls(short, long)

    @property
    def columns(self) -> list[str]:
        return [self.short, self.long] if isinstance(self.short, str) else []

    def check_columns(self, table: pd.DataFrame) -> None:
        for name in self.columns:
            if name not in table:
                raise not_found("column for prices", name, map(str, table))

    def taken_from(self, table: Any, every: str | None, timezone: Any) -> tuple[Self, Any]:
        """These prices with their values by step, and the table without their columns."""
        if not self.columns or self.by_step is not None:
            return self, table
        self.check_columns(table := frames.tidy(table, "The history"))
        keys, found = table[table.columns.intersection(["date", "time", "series"])], []
        for name in self.columns:
            data = history.split(keys.assign(load=table[name]), None, every, timezone)
            rows = data.series.items()
            found.append(pd.concat({n: pd.Series(r[:, LOAD], r[:, TICK]) for n, r in rows}))
        both = pd.concat(found, axis=1)
        own = {str(name): part.droplevel(0) for name, part in both.groupby(level=0)}
        taken = self._replace(by_series=own, by_step=both.groupby(level=1).mean())
        return taken, table.drop(columns=self.columns)

    def _at(self, name: str, ticks: Array) -> Array:
        """A total, and a series that lacks a step's price, get the mean of those that have it."""
        if self.by_step is None or self.by_series is None:
            return np.full((len(ticks), 2), [self.short, self.long])
        shared = self.by_step.reindex(ticks)
        return self.by_series.get(name, shared).reindex(ticks).fillna(shared).to_numpy()

    def added_to(self, parts: dict[str, dict[str, Any]]) -> None:
        """Give each series' columns its prices and its bids."""
        unpriced = 0
        for name, columns in parts.items():
            short, long = self._at(name, columns["tick"]).T
            levels, steps = bid_levels(short, long), Distribution.of_columns(columns)
            bids = np.where(np.isnan(levels), steps.mean, steps.at_levels(levels))
            columns |= {"bid": bids, **dict(zip(PRICE_COLUMNS, (short, long), strict=True))}
            unpriced += int(np.isnan(levels).sum())
        if unpriced:
            say(
                f"{unpriced:,} forecasts lack a price, or have none above 0, so their bid is the "
                "forecast."
            )

    def shown(self, found: pd.DataFrame) -> dict[str, Any]:
        """The columns that a user gets. Prices that vary keep the user's names."""
        names = dict(zip(self.columns, PRICE_COLUMNS, strict=False))
        return {"bid": found["bid"]} | {name: found[own] for name, own in names.items()}

    @property
    def level(self) -> float:
        return math.nan if self.columns else float(bid_levels(self.short, self.long))
