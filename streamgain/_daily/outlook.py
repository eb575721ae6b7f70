"""Forecasting from all that a state holds, with the coming weather of a morning's table."""

import math
import statistics
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.quantiles import Distribution, symmetric
from .._forecaster.engine import Engine, Engines
from .._forecaster.inputs import calendar
from .._forecaster.inputs.history import History
from .._forecaster.inputs.schema import LOAD, TICK
from .._forecaster.prices import PRICE_COLUMNS
from .._live import notes, record, roll
from .._live.log import END
from .._live.replay import SeriesModel
from .._live.store import Store
from .._sites.sites import Site
from .._tables import coming
from .._tables.columns import TOTAL, Columns, forecast_columns
from .._tables.coming_steps import shared_weather
from .._tables.portfolio.members import last_days, unknown_sites
from .._tables.portfolio.names import Joined
from .._tables.portfolio.tuning import SIZE_DAYS
from .._tables.request import Request
from .._text import listing


class StoredOutlook:
    def __init__(
        self,
        store: Store,
        engines: Engines,
        model: Callable[[str], SeriesModel],
        strays: Mapping[str, int],
    ) -> None:
        """`strays` has the ticks from which some series' readings are known to be misdated."""
        self.store, self.engines, self.model = store, engines, model
        self.grid = engines.panel.grid
        self._before = dict(strays)  # Where the readings begin that a series goes without.

    def rows(self, data: History, request: Request, joined: Joined, strict: bool) -> pd.DataFrame:
        """If `strict`, an unknown site is an error."""
        entries = roll.entries(self.store.db)
        meters = (name for name, entry in entries.items() if entry.is_meter)
        names = list(dict.fromkeys([*data.series, *meters]))
        for name, site in request.sites.items():  # Its closures and its end hold for every command.
            (model := self.model(name)).change_site(site._replace(bills=model.site.bills))
        for name, bills in request.bills.items():
            (model := self.model(name)).change_site(model.site._replace(bills=bills))
        runs = {name: roll.latest_run(self.model(name)) for name in names}
        heard = {name: entries[name].heard if name in entries else None for name in names}
        wrong = roll.wrong_clocks(runs, heard, self.grid, self.model)
        named, self._before = wrong.keys() - self._before.keys(), self._before | wrong
        if named:
            warnings.warn(
                f"Readings of {listing(sorted(named))} are dated far beyond the others', and are "
                "not used. Delete them, or correct the meter's clock.",
                stacklevel=2,
            )
        sites = {name: notes.site_of(self.store.log(name)) for name in self.store.noted()}
        sites = {
            name: site for name, site in sites.items() if site != Site() or name in request.sites
        }
        sites = {name: Site() for name in request.sites} | sites
        # Only a joiner's typical size needs more of the past than the last reading.
        joins = not all(run.last for run in runs.values()) or not sites.keys() <= set(names)
        history = self._history(data, names, SIZE_DAYS * joins)
        for name in unknown_sites(sites, last_days(history.series)):
            if not (strict and name in request.sites):
                _warn_of_site(name, sites.pop(name), name in request.sites)
        request = request._replace(sites=sites)
        outlook = coming.Outlook(history, request, self._learned, joined)
        if request.totals and not len(outlook.steps.common) and self._hold_back(runs):
            history = self._history(data, names, SIZE_DAYS * joins)
            outlook = coming.Outlook(history, request, self._learned, joined)
        try:
            rows = outlook.rows(self.engines)
        except coming.NothingToForecast as error:
            warnings.warn(f"The readings are kept. {error}", stacklevel=2)
            return pd.DataFrame(columns=forecast_columns(self.grid))
        for name, columns in outlook.parts.items():
            members = None if name in outlook.steps.history.series else self._members(name, outlook)
            self.store.log(name).record(_given(columns, request.levels), members)
        return rows

    def _members(self, total: str, outlook: coming.Outlook) -> list[record.Member]:
        meters = (name for name in outlook.parts if name in outlook.steps.history.series)
        return [
            record.Member(
                self.store.log(name).registered(),
                record.Member.checksum_of(name),
                *outlook.parts[name]["tick"][[0, -1]].tolist(),
            )
            for name in meters
            if total in (TOTAL, outlook.portfolio.site(name).group)
        ]

    def _hold_back(self, runs: Mapping[str, roll.Run]) -> bool:
        """Totals begin after the latest load, so a few meters that are ahead may leave no step."""
        lasts = {name: run.last for name, run in runs.items() if run.last}
        usual = statistics.median_low(lasts.values()) if lasts else END
        ahead = [name for name in lasts if lasts[name] > usual and name not in self._before]
        if ahead:
            warnings.warn(
                f"Readings of {listing(ahead)} go beyond the others' and the weather, so the "
                f"totals are forecast without those after {self.grid.stamp_of(usual)}.",
                stacklevel=2,
            )
        self._before |= dict.fromkeys(ahead, usual + 1)
        return bool(ahead)

    def _history(self, data: History, names: list[str], days: int) -> History:
        shared = shared_weather(data, 0 if len(names) > len(data.series) else math.inf)
        return data._replace(
            series={name: self._rows(name, data.series.get(name), shared, days) for name in names}
        )

    def _rows(self, name: str, given: Array | None, shared: Array, days: int) -> Array:
        """A series' last readings, and then the table's rows that follow them."""
        model, before = self.model(name), self._before.get(name, END)
        last = roll.latest_run(model, before).last
        readings = (
            model.log.between(last - 1 - days * self.grid.day_ticks, last + 1) if last else []
        )
        width, given = model.engine.rows.schema.width, shared if given is None else given
        read = np.array(model.rows_of(readings), float).reshape(-1, width)
        given = given[np.isnan(given[:, LOAD])]  # Those from before may tell its climate.
        earlier = given[given[:, TICK] < min(read[:1, TICK], default=0)]
        return np.vstack([earlier, read, given[last < given[:, TICK]]])

    def _learned(self, name: str, engine: Engine, known: Array) -> coming.Learned:
        if not len(known):
            return coming.replayed(name, engine, known)
        model = self.model(name)
        lone, recent = model.resume(int(known[-1, TICK]) + 1), model.recent
        state = model.state.copy()
        engine.run(state, model.rows_of(lone))
        load, mean, low, high = (
            recent[n].astype(float) for n in ("load", "forecast", "low", "high")
        )
        day_ahead: Distribution = symmetric(mean, (high - low) / 2, np.full(len(mean), -math.inf))
        return coming.Learned(
            state, recent["tick"].astype(float), load, day_ahead, bool(model.warning)
        )


def _warn_of_site(name: str, site: Site, listed: bool) -> None:
    """A site that an earlier table listed is named only while it is still awaited."""
    if site.start > -math.inf and site.end == math.inf:
        problem = f"was to start on {calendar.date_of(site.start)}, but has no readings"
    elif listed:
        problem = "is among the sites, but has no readings"
    else:
        return
    warnings.warn(f"{name!r} {problem}, so it is left out.", stacklevel=3)


def _given(columns: Columns, levels: tuple[float, ...]) -> Any:
    quantiles = {f"q{level}": Distribution.of_columns(columns).quantile(level) for level in levels}
    further = [name for name in ("cutoff", "bid", *PRICE_COLUMNS) if name in columns]
    steps = np.empty(len(columns["tick"]), record.form_with((*further, *quantiles)))
    columns = columns | quantiles | {"scored": columns["informed"]}
    for name in steps.dtype.names or ():
        steps[name] = columns[name]
    return steps
