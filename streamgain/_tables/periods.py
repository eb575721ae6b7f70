"""Rows that are each a day, a week, a month or all the steps: their sum, or their peak."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.paths import Paths, Summary, checked_limit
from .._forecaster.distribution.tuning import NOMINAL
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import DAYS, Grid
from .._forecaster.model.parts import PART_NAMES
from .._forecaster.prices import Prices
from .._sites.sites import Site
from .._text import listing, not_found, say
from .columns import TOTAL, Columns, taken
from .portfolio.members import Portfolio

PERS = ("day", "week", "month", "all")
LEAST_READ = 0.9  # A period's peak is known if it has this share of its readings.
OTHER_UNIT = 100  # A rating that is so many times the peak, or the reverse, is in doubt.
Row = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Periods:
    per: str
    peaks: bool
    limit: Any  # A number, or one for each of some names. It prevails over a site's rating.
    levels: tuple[float, ...]
    prices: Prices | None
    sites: Mapping[str, Site] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(
        cls, per: Any, peaks: Any, limit: Any, levels: tuple[float, ...], prices: Prices | None
    ) -> Self | None:
        """None if steps are wanted."""
        peaks = bool(peaks) or limit is not None
        if per is None and not peaks:
            return None
        if per not in (None, *PERS):
            raise not_found("period for `per`", str(per), PERS)
        if prices and (peaks or prices.columns):
            other = "peaks" if peaks else "per, if they vary by step"
            raise ValueError(f"prices are for bidding on loads, so they cannot go with {other}.")
        if isinstance(limit, Mapping):
            limit = {str(name): checked_limit(value) for name, value in limit.items()}
        limit = limit if isinstance(limit, dict) else checked_limit(limit)
        return cls(per or "day", peaks, limit, levels, prices)

    def of_portfolio(self, portfolio: Portfolio, series: Collection[str]) -> Self:
        """With its sites' limits. Each name that is given a limit must be one of its own."""
        names = [*series, *([*portfolio.groups, TOTAL] if portfolio.totals else [])]
        for name in self.limit.keys() - set(names) if isinstance(self.limit, dict) else ():
            raise not_found("series or total for the limit", name, names)
        return dataclasses.replace(self, sites=portfolio.sites)

    def bounds(self, day: int) -> tuple[float, float]:
        """The first and the last day of a day's period. Weeks open on Monday."""
        date = calendar.date_of(day)
        if self.per == "month":
            return day - date.day + 1, day - date.day + pd.Timestamp(date).days_in_month
        if self.per == "week":
            return day - date.weekday(), day - date.weekday() + 6
        return (day, day) if self.per == "day" else (-math.inf, math.inf)

    def opens(self, days: Array, first: float) -> Array:
        """The day on which each one's period opens, if none does before `first`."""
        distinct, places = np.unique(days, return_inverse=True)
        starts = np.array([self.bounds(int(day))[0] for day in distinct], float)[places]
        return np.minimum(np.maximum(starts, first), days)

    def rows(
        self, name: str, columns: Columns, grid: Grid, paths_of: Callable[[Any], Paths]
    ) -> list[Row]:
        """`paths_of` gives the joint distribution of the steps that a mask picks."""
        opens, rows = self.opens(columns["date"], columns["date"][0]), []
        for day in np.unique(opens).astype(int).tolist():
            steps, (first, last) = taken(columns, opens == day), self.bounds(day)
            ends = (day, steps["date"][-1]) if self.per == "all" else (first, last)
            row = {"series": name, "date": day}
            row |= (self._peak if self.peaks else self._sum)(name, steps, paths_of(opens == day))
            rows.append(row | {"partial": len(steps["tick"]) < len(grid.of_days(*map(int, ends)))})
        return rows

    def _sum(self, name: str, steps: Columns, paths: Paths) -> Row:
        total = paths.total()
        row = total.row(NOMINAL) | {"load": steps["load"].sum()}
        row |= {"bid": total.quantile(self.prices.level)} if self.prices else {}
        parts = {part: steps[part].sum() for part in PART_NAMES if part in steps}
        return row | self._quantiles(total) | parts

    def _peak(self, name: str, steps: Columns, paths: Paths) -> Row:
        (peak, place), site = paths.peak(), self.sites.get(name, Site())
        limit = self.limit.get(name) if isinstance(self.limit, dict) else self.limit
        limit = site.rating if limit is None else limit
        row = peak.row(NOMINAL) | {"time": steps["tick"][place]}
        row["exceeds"] = math.nan if limit is None else peak.chance_above(limit)
        row["falls_below"] = math.nan if site.floor is None else paths.chance_below(site.floor)
        read = steps["load"][~np.isnan(steps["load"])]
        is_known = len(read) >= LEAST_READ * len(steps["load"])
        row["load"], row["lowest_load"] = (read.max(), read.min()) if is_known else [math.nan] * 2
        row["rating"] = math.nan if limit is None else limit
        row["floor"] = math.nan if site.floor is None else site.floor
        return row | self._quantiles(peak)

    def _quantiles(self, summary: Summary) -> Row:
        return {f"q{level}": summary.quantile(level) for level in self.levels}

    def table(self, rows: list[Row], grid: Grid, *, past: bool) -> pd.DataFrame:
        """Only `past` periods have the load that came."""
        table, unwanted = pd.DataFrame(rows), [] if past else ["load", "lowest_load"]
        if self.peaks and self.per == "day":  # The steps that were read may have held the peak.
            if table["partial"].all():
                raise ValueError("No whole day is forecast, so there is no peak. Give --days 1.")
            if table["partial"].any() and not past:
                first = calendar.date_of(table.loc[table["partial"], "date"].min())
                say(f"A day that is forecast only in part, as {first} is, has no peak.")
            table, unwanted = table[~table["partial"]], [*unwanted, "partial"]
        if self.peaks:
            table = table.assign(time=grid.column(table["time"].to_numpy()))
        if self.peaks and self.per == "all":  # Of equal risks, the fuller feeder's comes first.
            risk = table[["exceeds", "falls_below"]].max(axis=1)
            table = table.assign(risk=risk, share=table["forecast"] / table["rating"])
            table = table.sort_values(["risk", "share"], ascending=False, kind="stable")
        if all(site.floor is None for site in self.sites.values()):
            unwanted += ["falls_below", "lowest_load"]
        if self.peaks:  # For `plot`. They are text, since pandas copies attrs at every step.
            limits = table.groupby("series")[["rating", "floor"]].first()
            table.attrs["limits"] = limits.to_json(orient="index")
            _warn_of_units(table)
        table = table.drop(columns=[*unwanted, "risk", "share", "rating", "floor"], errors="ignore")
        return table.assign(date=DAYS.column(table["date"].to_numpy())).reset_index(drop=True)


def _warn_of_units(peaks: pd.DataFrame) -> None:
    ratios = (peaks["high"] / peaks["rating"]).abs().groupby(peaks["series"]).max()
    ratios = ratios[ratios.between(0, np.inf, "neither")]  # A zero is the same in any unit.
    if len(odd := ratios[~ratios.between(1 / OTHER_UNIT, OTHER_UNIT)]):
        warnings.warn(
            f"The rating of {listing(odd.index)} is over {OTHER_UNIT} times above or below the "
            "peak. Is it in the load's unit?",
            stacklevel=2,
        )
