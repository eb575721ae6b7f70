"""The daily job: learn a table into a feed's state file, and forecast from all that it holds."""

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
from ._forecaster.priors.pool import Panel
from ._live import copies, notes, opening, record, roll, stored
from ._live.log import END, Reading
from ._live.replay import Held, SeriesModel
from ._live.store import SIDE_FILES, Store
from ._reader.sites import Site
from ._tables import coming
from ._tables.columns import Columns, checked_rows, forecast_columns
from ._tables.portfolio.tuning import SIZE_DAYS
from ._text import listing, say


@contextlib.contextmanager
def forecast(
    state: StrPath,
    table: pd.DataFrame,
    request: coming.Request,
    *,
    refit: bool = False,
    **settings: Any,
) -> Iterator[pd.DataFrame]:
    """Give the forecasts. The file changes only if the block that takes them ends well.

    `settings` are the keywords of `Feed`.
    """

    def start() -> tuple[Panel, dict[str, Array]]:
        country = calendar.country_code(settings["country"])
        data = split(table, country, settings["every"], settings["timezone"], known_step=True)
        return coming.panel_for(data, settings["fahrenheit"]), data.series

    with _opened(state) as store, store.transaction():
        is_new = not store.started
        job = _Job(store, opening.engines_of(store, start, **settings))
        absent = {name: np.nan for name in job.engines.panel.extras if name not in table}
        data = opening.history_for(job.engines.panel, table.assign(**absent))
        job.learn(data, is_new)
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
        """Store what differs from the file's readings. An empty cell takes nothing away."""
        added = corrected = 0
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
            differs = ((new != old) & ~np.isnan(new)).any(axis=1)
            new = np.where(np.isnan(new), old, new)
            changed = differs & ~np.isnan(new[:, 0]) & (revisions == 0)
            if changed.any():
                model.forget_from(int(ticks[changed][0]))
            for tick, values in zip(ticks[changed].tolist(), new[changed].tolist(), strict=True):
                log.put(Reading(tick, 0, trimmed(values)))
            if changed.any() or (is_new and len(with_load(rows))):
                log.note_heard()
            corrected += (before := int((changed & ~np.isnan(old[:, 0])).sum()))
            added += len(with_load(rows)) if is_new else int(changed.sum()) - before
        say(f"{self.store.path}: {added:,} new readings, and {corrected:,} corrected.")

    def forecast(self, data: History, request: coming.Request) -> pd.DataFrame:
        entries = roll.entries(self.store.db)
        meters = (name for name, entry in entries.items() if entry.is_meter)
        names = list(dict.fromkeys([*data.series, *meters]))
        sites = self._sites(names, request.sites)
        runs = {name: roll.latest_run(self.model(name)) for name in names}
        heard = {name: entries[name].heard if name in entries else None for name in names}
        self._before = roll.wrong_clocks(runs, heard, self.grid, self.model)
        if self._before:
            warnings.warn(
                f"Readings of {listing(self._before)} are dated far beyond the others', and are "
                "not used. Delete them, or correct the meter's clock.",
                stacklevel=2,
            )
        # Only a joiner's typical size needs more of the past than the last reading.
        joins = not all(run.last for run in runs.values()) or not sites.keys() <= set(names)
        series = {name: self._rows(name, data, SIZE_DAYS * joins) for name in names}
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

    def _sites(self, names: list[str], given: Mapping[str, Site]) -> dict[str, Site]:
        """The file keeps each site, so that its closures and its end hold for every command."""
        for name in given.keys() & names:
            self.model(name).change_site(given[name])
        kept = {name: notes.site_of(self.store.log(name)) for name in names}
        return {**given} | {name: site for name, site in kept.items() if site != Site()}

    def _rows(self, name: str, data: History, days: int) -> Array:
        """A series' last readings, and then the table's rows that follow them."""
        model, before = self.model(name), self._before.get(name, END)
        last = roll.latest_run(model, before).last
        readings = (
            model.log.between(last - 1 - days * self.grid.day_ticks, last + 1) if last else []
        )
        width = model.engine.rows.schema.width
        given = data.series.get(name, np.empty((0, width)))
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
