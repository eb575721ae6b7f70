"""The daily job: learn a table into a feed's state file, and forecast from all that it holds."""

import collections
import contextlib
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._core.jit import Array
from ._files import StrPath
from ._forecaster.distribution.quantiles import Distribution, symmetric
from ._forecaster.engine import Engine, Engines
from ._forecaster.inputs import calendar
from ._forecaster.inputs.history import History, split, with_load
from ._forecaster.inputs.schema import LOAD, TICK, trimmed
from ._forecaster.priors.choice import panel_for
from ._forecaster.priors.pool import Panel
from ._live import copies, notes, opening, record, roll, stored
from ._live.log import END, Reading
from ._live.replay import Held, SeriesModel
from ._live.store import SIDE_FILES, Store
from ._reader.sites import Site
from ._tables import coming
from ._tables.columns import Columns, checked_rows, forecast_columns
from ._tables.coming_steps import has_weather, shared_weather
from ._tables.portfolio.members import last_days, unknown_sites
from ._tables.portfolio.tuning import SIZE_DAYS
from ._text import listing, say


@contextlib.contextmanager
def forecast(
    state: StrPath,
    table: pd.DataFrame,
    request: coming.Request,
    *,
    refit: bool,
    flags: Mapping[str, Any],
    **settings: Any,
) -> Iterator[pd.DataFrame]:
    """Give the forecasts. The file changes only if the block that takes them ends well.

    `flags` are the reader's, which the file keeps. `settings` are the keywords of `Feed`.
    """

    def start() -> tuple[Panel, dict[str, Array]]:
        country = calendar.country_code(settings["country"])
        data = split(table, country, settings["every"], settings["timezone"], known_step=True)
        return panel_for(data, settings["fahrenheit"]), data.series

    with _opened(state) as store, store.transaction():
        is_new = not store.started
        job = _Job(store, opening.engines_of(store, start, **settings))
        absent = {name: np.nan for name in job.engines.panel.extras if name not in table}
        data = opening.history_for(job.engines.panel, table.assign(**absent))
        job.learn(data, is_new)
        store.keep_flags(flags)
        if refit and not is_new:
            job = _Job(
                store, opening.refit(store, job.engines, copies.readings_in(store.db, state))
            )
            say(f"{state} has new sources, from all its readings.")
        yield job.forecast(data, request)


@contextlib.contextmanager
def _opened(state: StrPath) -> Iterator[Store]:
    """A first run that fails leaves no file."""
    existed, store = os.path.exists(state), Store(state)
    try:
        with contextlib.closing(store):
            yield store
    except BaseException:
        for ending in () if existed else ("", *SIDE_FILES):
            with contextlib.suppress(FileNotFoundError):
                os.remove(os.path.realpath(state) + ending)
        raise


class _Job:
    def __init__(self, store: Store, engines: Engines) -> None:
        self.store, self.engines, self.grid = store, engines, engines.panel.grid
        self._held = Held()
        self._before: dict[str, int] = {}  # Where a series' misdated readings begin.

    def model(self, name: str) -> SeriesModel:
        log = self.store.log(name)
        return SeriesModel(self.engines.of(name), log, name, self._held, record=True)

    def learn(self, data: History, is_new: bool) -> None:
        """Store what differs from the file's readings. An empty cell takes nothing away.

        A row with no load only fills empty cells, since its weather may be of a part of its day.
        """
        counts: collections.Counter[str] = collections.Counter()
        for name, rows in data.series.items():
            model = self.model(name)
            rows, log = checked_rows(name, model.engine, rows), self.store.log(name)
            columns = model.engine.rows.schema.stored_columns
            ticks, new = rows[:, TICK].astype(int), rows[:, columns]
            old, revisions = np.full_like(new, np.nan), np.zeros(len(new))
            if found := log.stored(int(ticks[0]) - 1, int(ticks[-1]) + 1):
                had = stored.padded(
                    [(r.tick, r.revision, *r.values) for r in found], 2 + len(columns)
                )
                had = had[np.isin(had[:, 0], ticks)]
                places = ticks.searchsorted(had[:, 0])
                old[places], revisions[places] = had[:, 2:], had[:, 1]
            new[np.isnan(new[:, :1]) & ~np.isnan(old)] = np.nan
            differs = ((new != old) & ~np.isnan(new)).any(axis=1)
            new = np.where(np.isnan(new), old, new)
            changed = differs & ~np.isnan(new[:, 0]) & (revisions == 0)
            if changed.any():
                model.forget_from(int(ticks[changed][0]))
            for tick, values in zip(ticks[changed].tolist(), new[changed].tolist(), strict=True):
                log.put(Reading(tick, 0, trimmed(values)))
            if changed.any() or (is_new and len(with_load(rows))):
                log.note_heard()
            added = ~np.isnan(rows[:, LOAD]) & (is_new | np.isnan(old[:, 0])) & (revisions == 0)
            counts["added"] += int(added.sum())
            counts["corrected"] += int((changed & ~added).sum())
            counts["revised"] += int((differs & (revisions > 0)).sum())
            if (weather := has_weather(rows)).any() and not weather[added].any():
                counts["bare"] += int(added.sum())
        self._say(counts)

    def _say(self, counts: Mapping[str, int]) -> None:
        path, added, corrected = self.store.path, counts["added"], counts["corrected"]
        say(f"{path}: {added:,} new readings, and {corrected:,} corrected.")
        if counts["revised"]:
            warnings.warn(
                f"{counts['revised']:,} values differ from readings that were sent to the feed "
                "with a revision. Those readings stand.",
                stacklevel=2,
            )
        if counts["bare"]:
            warnings.warn(
                f"{counts['bare']:,} new readings have no temperature, so they teach little. Give "
                "the weather of their days too.",
                stacklevel=2,
            )

    def forecast(self, data: History, request: coming.Request) -> pd.DataFrame:
        entries = roll.entries(self.store.db)
        meters = (name for name, entry in entries.items() if entry.is_meter)
        names = list(dict.fromkeys([*data.series, *meters]))
        for name, site in request.sites.items():  # Its closures and its end hold for every command.
            self.model(name).change_site(site)
        runs = {name: roll.latest_run(self.model(name)) for name in names}
        heard = {name: entries[name].heard if name in entries else None for name in names}
        self._before = roll.wrong_clocks(runs, heard, self.grid, self.model)
        if self._before:
            warnings.warn(
                f"Readings of {listing(self._before)} are dated far beyond the others', and are "
                "not used. Delete them, or correct the meter's clock.",
                stacklevel=2,
            )
        sites = {name: notes.site_of(self.store.log(name)) for name in self.store.noted()}
        sites = {name: site for name, site in sites.items() if site != Site()} | {**request.sites}
        # Only a joiner's typical size needs more of the past than the last reading.
        joins = not all(run.last for run in runs.values()) or not sites.keys() <= set(names)
        shared = shared_weather(data, 0 if len(names) > len(data.series) else math.inf)
        series = {n: self._rows(n, data.series.get(n, shared), SIZE_DAYS * joins) for n in names}
        for name in set(unknown_sites(sites, last_days(series))) - request.sites.keys():
            if (site := sites.pop(name)).start > -math.inf and site.end == math.inf:
                warnings.warn(
                    f"{name!r} was to start on {calendar.date_of(site.start)}, but has no "
                    "readings, so it is left out.",
                    stacklevel=2,
                )
        history = data._replace(series=series)
        outlook = coming.Outlook(history, request._replace(sites=sites), self._learned)
        try:
            rows = outlook.rows(self.engines)
        except coming.NothingToForecast as error:
            warnings.warn(f"The readings are kept. {error}", stacklevel=2)
            return pd.DataFrame(columns=forecast_columns(self.grid))
        for name, columns in outlook.parts.items():
            self.store.log(name).record(_given(columns))
        return rows

    def _rows(self, name: str, given: Array, days: int) -> Array:
        """A series' last readings, and then the table's rows that follow them."""
        model, before = self.model(name), self._before.get(name, END)
        last = roll.latest_run(model, before).last
        readings = (
            model.log.between(last - 1 - days * self.grid.day_ticks, last + 1) if last else []
        )
        width = model.engine.rows.schema.width
        given = given[(last < given[:, TICK]) & np.isnan(given[:, LOAD])]
        return np.vstack([np.array(model.rows_of(readings), float).reshape(-1, width), given])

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


def _given(columns: Columns) -> Any:
    steps = np.empty(len(columns["tick"]), record.GIVEN)
    for name in record.GIVEN.names or ():
        steps[name] = columns["informed" if name == "scored" else name]
    return steps
