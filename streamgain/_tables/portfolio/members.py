"""Which meters count on which days, and what size a joiner is taken to have."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.jit import Array
from ..._forecaster.engine import Engine
from ..._forecaster.inputs import calendar
from ..._forecaster.inputs.history import History, daily_means, filled, with_load
from ..._forecaster.inputs.schema import DAY, LOAD
from ..._sites.bills import Bill
from ..._sites.sites import Site
from ..._text import listing, not_found
from ..columns import EXPECTED, TOTAL, TYPICAL
from .names import Joined, spelling, warn_of_lookalikes
from .tuning import LEAST_SPREAD, SILENT_DAYS, SIZE_DAYS, UNREAD_DAYS

_ANY_SITE = Site()


def with_bills(sites: Mapping[str, Site], bills: Mapping[str, tuple[Bill, ...]]) -> dict[str, Site]:
    return {**sites} | {
        name: sites.get(name, _ANY_SITE)._replace(bills=bills[name]) for name in bills
    }


def last_days(series: Mapping[str, Array]) -> dict[str, float]:
    """The day of each series' last load, which is NaN if it has none."""
    days = {name: rows[:, DAY][~np.isnan(rows[:, LOAD])] for name, rows in series.items()}
    return {name: float(known[-1]) if len(known) else math.nan for name, known in days.items()}


def joining_days(series: Mapping[str, Array]) -> Joined:
    """The day of the first load of each series that began after the table did."""
    firsts = {name: day for name, rows in series.items() for day in with_load(rows)[:1, DAY]}
    begun = min(firsts.values(), default=0)
    return {name: (day, day) for name, day in firsts.items() if day > begun}


@dataclasses.dataclass(frozen=True)
class Portfolio:
    sites: Mapping[str, Site] = dataclasses.field(default_factory=dict)
    totals: bool = False
    last_day: float = math.nan  # That of the latest load of any meter that counted then.
    unseen: tuple[str, ...] = ()  # The joiners that the table has no rows of.
    sizes: pd.DataFrame | None = None  # What `daily_sizes` gives, where some joiner needs it.

    @classmethod
    def of(cls, sites: Mapping[str, Site], totals: Any, ends: Mapping[str, float]) -> Self:
        """Match the sites to a table's series, which are given as `last_days` gives them."""
        if not isinstance(totals, bool | np.bool_):
            raise TypeError(f"totals must be True or False, but is {totals!r:.40}.")
        spelt = {name.strip(): name for name in ends}
        sites = {name if name in ends else spelt.get(name, name): sites[name] for name in sites}
        if unknown := unknown_sites(sites, ends):
            listed = "bills" if sites[unknown[0]].bills else "sites"
            raise ValueError(
                f"{listed} has an unknown series. {not_found('series', unknown[0], ends)} A meter "
                f"that has no rows yet must start at most {UNREAD_DAYS} days before the last load."
            )
        unseen = tuple(name for name in sites if name not in ends)
        _check_names([*ends, *unseen], {site.group for site in sites.values()}, bool(totals))
        portfolio = cls(sites, bool(totals), _last_day(sites, ends), unseen)
        warn_of_lookalikes("groups", portfolio.groups)
        if totals:
            warn_of_lookalikes("series", (n for n in ends if portfolio.site(n).end == math.inf))
        return portfolio

    def site(self, name: str) -> Site:
        return self.sites.get(name, _ANY_SITE)

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(site.group for site in self.sites.values() if site.group))

    def within_days(self, name: str, rows: Array) -> Any:
        site = self.site(name)
        return (site.start <= rows[:, DAY]) & (rows[:, DAY] <= site.end)

    def warn_of_silence(self, ends: Mapping[str, float]) -> None:
        """Name the meters that still count, long after their last load."""
        silent = [
            name
            for name, day in ends.items()
            if day == day
            and max(day, self.site(name).start) + SILENT_DAYS
            < min(self.last_day, self.site(name).end)
        ]
        if silent:
            then = "is still in the totals" if self.totals else "is still forecast"
            warnings.warn(
                f"Silent for over {SILENT_DAYS} days before the others' last load: "
                f"{listing(silent)}, the first since {calendar.date_of(ends[silent[0]])}. Such a "
                f"meter {then}. If it has left, give its end in sites.",
                stacklevel=3,
            )

    def daily_sizes(self, series: Mapping[str, Array]) -> pd.DataFrame:
        """By group and day: the count, the sum and the squares of the meters' mean loads."""
        days = {n: daily_means(with_load(r[self.within_days(n, r)])) for n, r in series.items()}
        groups = np.repeat([self.site(name).group for name in days], list(map(len, days.values())))
        day, load = np.vstack([rows[:, [DAY, LOAD]] for rows in days.values()]).T
        table = {"group": groups, "day": day, "count": 1.0, "sum": load, "squares": load**2}
        return pd.DataFrame(table).groupby(["group", "day"]).sum()

    def engine_for(self, name: str, engine: Engine, known_to: float) -> tuple[Engine, int | None]:
        """A site's engine, and what its forecasts go by until it has a reading, if anything does.

        Without an expected load, that is its group's typical size up to the day `known_to`.
        """
        site = self.site(name)
        if site.expected_load or engine.options.expected_load:
            return engine.of_site(site.expected_load, site.days_off), EXPECTED
        if (typical := self._typical(site.group, known_to)) is None:
            return engine.of_site(None, site.days_off), None
        # An expected load is the year's mean, and the typical size is this season's.
        probe, sources = engine.of_site(1.0), engine.sources
        ticks = engine.grid.of_days(int(known_to) - SIZE_DAYS + 1, int(known_to))
        blank = np.empty((0, engine.rows.schema.width))
        rows = filled(blank, ticks, sources.country, engine.grid)
        season = probe.run_array(probe.new_state(), rows).distribution.mean.mean()
        size, spread = typical
        return engine.of_site(size / (season if season > 0 else 1), site.days_off, spread), TYPICAL

    def _typical(self, group: str, last: float) -> tuple[float, float] | None:
        """The mean load of a group's meters, and their spread as a share of it."""
        if self.sizes is None or math.isnan(last):
            return None
        days = self.sizes.index.get_level_values("day")
        recent = self.sizes[(last - SIZE_DAYS < days) & (days <= last)]
        if group and group in recent.index:
            recent = recent[recent.index.get_level_values("group") == group]
        count, total, squares = recent[["count", "sum", "squares"]].sum()
        if not squares > 0:
            return None
        # Sites that export on balance count as small ones, since a size cannot be negative.
        size = max(total / count, 0.1 * math.sqrt(squares / count))
        deviation = math.sqrt(max(squares / count - (total / count) ** 2, 0.0))
        return size, max(deviation / size, LEAST_SPREAD)

    def with_sizes(self, history: History) -> Self:
        return dataclasses.replace(self, sizes=self.daily_sizes(history.series))

    def joiners_after(self, day: float) -> bool:
        """Whether some site that has no expected load starts after a day."""
        return any(site.start > day and not site.expected_load for site in self.sites.values())


def portfolio_of(
    history: History, sites: Mapping[str, Site], totals: bool, target: Any, *, warn: bool
) -> Portfolio:
    """That of a table in memory. With `warn`, the meters that have fallen silent are named."""
    if totals and target is not None:
        raise ValueError("Totals are of all the series, so they cannot go with a target.")
    ends = last_days(history.series)
    portfolio = Portfolio.of(sites, totals, ends)
    if warn:
        portfolio.warn_of_silence({n: day for n, day in ends.items() if target in (None, n)})
    return portfolio


def unknown_sites(sites: Mapping[str, Site], ends: Mapping[str, float]) -> list[str]:
    """Those that have no rows, and are no joiners or are spelt much as an unlisted series is."""
    unseen, last_day = [name for name in sites if name not in ends], _last_day(sites, ends)
    unlisted = {spelling(name) for name in ends if name not in sites} if unseen else set()
    return [n for n in unseen if spelling(n) in unlisted or not _is_joiner(sites[n], last_day)]


def _last_day(sites: Mapping[str, Site], ends: Mapping[str, float]) -> float:
    lasts = (min(day, sites.get(name, _ANY_SITE).end) for name, day in ends.items())
    return max((day for day in lasts if day == day), default=math.nan)


def _is_joiner(site: Site, last_day: float) -> bool:
    """Whether it is plausible that a site has no rows, so that its name is no slip."""
    if site.start == -math.inf:
        return bool(site.expected_load or site.bills) and not site.end < last_day
    return bool(site.bills) or not site.start < last_day - UNREAD_DAYS


def _check_names(series: Collection[str], groups: set[str], totals: bool) -> None:
    """A total's rows must not pass for a meter's. Nor may a file's own total be counted again."""
    for name in (*groups, *(series if totals else ())):
        if name.strip().casefold() == TOTAL:
            raise ValueError(
                f"A {'group' if name in groups else 'series'} is named {name!r}, which is the name "
                "of the sum of all series. Rename it, or leave it out."
            )
    if both := [name for name in series if name and name in groups]:
        raise ValueError(f"A series and a group are both named {listing(both)}. Rename the group.")
