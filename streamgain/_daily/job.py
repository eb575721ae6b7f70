"""One run of the job, which changes the state whole or not at all."""

import collections
import contextlib
import math
import os
import statistics
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._files import StrPath
from .._forecaster.inputs.history import History, rows_of, with_load
from .._forecaster.inputs.schema import DAY, INPUTS, LOAD, TICK, Schema
from .._live import copies, notes, opening, roll
from .._live.replay import Held, SeriesModel
from .._live.store import SIDE_FILES, Store
from .._reader.read import ReadResult
from .._reader.text.degrees import CELSIUS, FAHRENHEIT
from .._tables.coming_steps import shared_weather
from .._tables.request import Request
from .._text import say
from . import flags, layouts, storing
from .aside import Aside
from .checks import Checks
from .intake import Intake
from .memory import Memory, Meter
from .outlook import StoredOutlook

SCALES = {False: CELSIUS, True: FAHRENHEIT}


COMING_DAYS = 16  # The weather of so many coming days is kept for a run that has no file.


@contextlib.contextmanager
def tried(state: StrPath, new_form: bool) -> Iterator["Job"]:
    """A dry run works on a copy, so it changes nothing, and needs no lock."""
    with tempfile.TemporaryDirectory() as folder:
        if os.path.exists(state):
            copies.back_up(state, os.path.join(folder, "copy"))
        with contextlib.closing(Store(os.path.join(folder, "copy"))) as store:
            store.path = state
            with store.transaction():
                yield Job(store, new_form)


@contextlib.contextmanager
def opened(state: StrPath, new_form: bool, keep_forecasts: int | None) -> Iterator["Job"]:
    """The file changes only if the block ends well. A first run that fails leaves no file."""
    existed, store = os.path.exists(state), Store(state, keep_forecasts)
    try:
        with contextlib.closing(store), store.transaction():
            yield Job(store, new_form)
    except BaseException:
        for ending in () if existed else ("", *SIDE_FILES):
            with contextlib.suppress(FileNotFoundError):
                os.remove(os.path.realpath(state) + ending)
        raise


class Job:
    """Call `keywords`, `read` and `forecast`, in that order. With no file, call only the last."""

    def __init__(self, store: Store, new_form: bool) -> None:
        self.store, self.new_form, self.is_new = store, new_form, not store.started
        if store.started:
            self.engines = store.load()
        self.memory, self.aside, self._held = Memory.of(store), Aside(self.is_new), Held()
        self._said_before = self.memory.said
        self._entries = roll.entries(store.db) if store.started else {}

    def keywords(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The reader's keywords: those given, those of earlier runs, and the state's own step."""
        earlier = {} if self.is_new else self.store.flags()
        chosen = bool(self.memory.meters) or (self._began_as_job() and not self.new_form)
        self._flags = flags.merged(earlier, given, self.store.path, chosen)
        if (note := flags.remembered(earlier, given)) and self.memory.is_news(note):
            say(note)
        changed = flags.changed(earlier, self._flags)
        self.memory.sources = layouts.without(self.memory.sources, changed)
        if self.is_new:
            return self._flags
        grid = self.engines.panel.grid
        return ({} if grid.daily else grid.encoded()) | {"known_step": True} | self._flags

    def _began_as_job(self) -> bool:
        """For a file from before the job had a memory. Unlike a feed, a job hears its history."""
        heard = [entry.heard for entry in self._entries.values() if entry.last_of_history.tick]
        return bool(heard) and all(heard)

    def read(
        self, files: Sequence[Any], keywords: Mapping[str, Any], listed: Sequence[str]
    ) -> ReadResult:
        """`listed` has the names of the sites, which the user has spelt as they are to be."""
        awaited = [] if self.is_new else self.store.noted()
        self.intake = Intake(self.memory, self._entries.keys(), self.aside, self.new_form)
        found = self.intake.read(files, keywords, [*awaited, *listed])
        for note in filter(self.memory.is_news, found.notes):
            say(note)
        return found

    def forecast(
        self, table: pd.DataFrame | None, request: Request, *, refit: bool, **settings: Any
    ) -> pd.DataFrame:
        """Store a table's readings, and forecast. `settings` are the keywords of `Feed`."""
        store = self.store
        if table is None and self.is_new and request.bills:
            raise ValueError("A new state needs load files too. For bills alone, omit --state.")
        if table is None and self.is_new:
            raise ValueError(f"{store.path} holds no readings yet. Give some load files.")
        if settings["fahrenheit"] is not None:
            self.memory.scale = self.memory.scale or SCALES[settings["fahrenheit"]]
        self.engines = opening.engines_of(store, table, of_job=True, **settings)
        if table is None:
            data, strays = self._remembered(), dict[str, int]()
        else:
            absent = {name: np.nan for name in self.engines.panel.extras if name not in table}
            given = opening.history_for(self.engines.panel, table.assign(**absent))
            data, strays = self._store(given, request)
            store.keep_flags(flags.kept(self._flags))
        if refit and not self.is_new:
            readings = copies.readings_in(store.db, store.path)
            self.engines = opening.refit(store, self.engines, readings, settings["fahrenheit"])
            self._held = Held()
            say(f"{store.path} has new sources, from all its readings.")
        joined = {name: one.joined for name, one in self.memory.meters.items() if one.joined}
        outlook = StoredOutlook(store, self.engines, self._model, strays)
        return outlook.rows(data, request, joined, strict=self.is_new)

    def _remembered(self) -> History:
        """Each meter's coming steps, as the last file had them."""
        panel, series = self.engines.panel, {}
        width = 1 + Schema(panel.extras).width - INPUTS
        for name in (name for name, entry in self._entries.items() if entry.is_meter):
            ticks, *inputs = np.reshape(self.memory.meters.get(name, Meter()).coming, (-1, width)).T
            series[name] = rows_of(panel.country, panel.grid, ticks, ticks * np.nan, *inputs)
        if not series:
            raise ValueError(f"{self.store.path} has been sent no readings. Give some load files.")
        return History(series, panel.extras, panel.country, panel.grid)

    def _model(self, name: str) -> SeriesModel:
        log = self.store.log(name)
        return SeriesModel(self.engines.of(name), log, name, self._held, record=True)

    def _store(self, data: History, request: Request) -> tuple[History, dict[str, int]]:
        """Store the sound meters' rows. Return those, and where misdated readings begin."""
        checks = Checks(self.store, self.engines, self.intake)
        series = checks.sound(data.series, request)
        strays = checks.strays(series)
        ends = {name: data.grid.place(tick)[0] for name, tick in strays.items()}
        series |= {name: series[name][series[name][:, DAY] < day] for name, day in ends.items()}
        data = data._replace(series={name: rows for name, rows in series.items() if len(rows)})
        self.intake.accept({name: ends.get(name, math.inf) for name in data.series})
        self._store_rows(data, checks.lasts)
        self.memory.keep(self.store, self._keep_forecasts(data))
        for name in self._entries.keys() & {*self.aside.reasons, *strays}:
            problem = notes.CLOCK if name in strays else notes.SET_ASIDE
            notes.put_set_aside(self.store.log(name), problem)
        return data, strays

    def _store_rows(self, data: History, lasts: Mapping[str, int]) -> None:
        counts, grid = collections.Counter[str](), data.grid
        latest = [grid.place(tick)[0] for tick in lasts.values() if tick]
        for name, rows in data.series.items():
            meter, log = self.memory.meters[name], self.store.log(name)
            rows = storing.with_forecasts(rows, meter.forecasts)
            counts.update(storing.store_rows(self._model(name), log, rows, self.is_new))
            if len(read := with_load(rows)):
                notes.clear_set_aside(log, read[:, TICK], grid)
                if latest and name not in self._entries:
                    meter.joined = int(read[0, DAY]), statistics.median_low(latest) + 1
        storing.say_counts(self.store.path, counts)
        if not counts["added"] and not counts["corrected"]:  # The same file again changes nothing.
            self.memory.said = self._said_before

    def _keep_forecasts(self, data: History) -> list[str]:
        """Remember the coming weather of each meter, and return those whose memory has changed."""
        absent = [name for name in self._entries if name not in data.series]
        given = data.series | dict.fromkeys(absent, shared_weather(data, 0 if absent else math.inf))
        for name, rows in given.items():
            meter, last = self.memory.meters.get(name, Meter()), self.store.log(name).last_tick()
            meter.forecasts = storing.waiting(meter.forecasts, rows, last, data.grid.day_ticks)
            ahead = rows[(rows[:, TICK] > last) & np.isnan(rows[:, LOAD])]
            ahead = ahead[: COMING_DAYS * data.grid.slots]
            meter.coming = np.column_stack([ahead[:, TICK], ahead[:, INPUTS:]]).tolist()
            if meter.forecasts or meter.coming:
                self.memory.meters[name] = meter
        return [name for name in given if name in self.memory.meters]
