"""One run of the job, which changes the state whole or not at all."""

import collections
import contextlib
import math
import os
import statistics
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._files import StrPath
from .._forecaster.inputs import calendar
from .._forecaster.inputs.history import History, split, with_load
from .._forecaster.inputs.schema import DAY, LOAD, TICK
from .._forecaster.priors.choice import panel_for
from .._forecaster.priors.pool import Panel
from .._live import copies, notes, opening, roll
from .._live.log import END
from .._live.replay import Held, SeriesModel
from .._live.store import SIDE_FILES, Store
from .._live.tuning import LONG_GAP
from .._reader.read import ReadResult
from .._reader.text.degrees import CELSIUS, FAHRENHEIT
from .._tables import coming
from .._tables.columns import TOTAL, checked_rows
from .._tables.coming_steps import shared_weather
from .._text import listing, say
from . import flags, layouts, sizes, storing
from .aside import Aside
from .intake import Intake
from .memory import Memory, Meter
from .outlook import StoredOutlook

# A reading that is more days than this ahead of the other meters' is not stored. One that is less
# may be right, so it is kept, and is only left unused.
MISDATED_DAYS = 7
OPEN_DAYS = 2  # The open day may be so far beyond the last stored one, as a count closes it.
SCALES = {False: CELSIUS, True: FAHRENHEIT}


@contextlib.contextmanager
def opened(state: StrPath, new_form: bool) -> Iterator["Job"]:
    """The file changes only if the block ends well. A first run that fails leaves no file."""
    existed, store = os.path.exists(state), Store(state)
    try:
        with contextlib.closing(store), store.transaction():
            yield Job(store, new_form)
    except BaseException:
        for ending in () if existed else ("", *SIDE_FILES):
            with contextlib.suppress(FileNotFoundError):
                os.remove(os.path.realpath(state) + ending)
        raise


class Job:
    """Call `keywords`, `read` and `forecast`, in that order."""

    def __init__(self, store: Store, new_form: bool) -> None:
        self.store, self.new_form, self.is_new = store, new_form, not store.started
        if store.started:
            self.engines = store.load()
        self.memory, self.aside, self._held = Memory.of(store), Aside(self.is_new), Held()
        self._entries = roll.entries(store.db) if store.started else {}

    def keywords(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The reader's keywords: those given, those of earlier runs, and the state's own step."""
        earlier = {} if self.is_new else self.store.flags()
        chosen = bool(self.memory.meters) or (self._began_as_job() and not self.new_form)
        self._flags = flags.merged(earlier, given, self.store.path, chosen)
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
        for note in found.notes:
            say(note)
        return found

    def forecast(
        self, table: pd.DataFrame, request: coming.Request, *, refit: bool, **settings: Any
    ) -> pd.DataFrame:
        """Store a table's readings, and forecast. `settings` are the keywords of `Feed`."""

        def start() -> tuple[Panel, dict[str, Array]]:
            country = calendar.country_code(settings["country"])
            data = split(table, country, settings["every"], settings["timezone"], known_step=True)
            return panel_for(data, settings["fahrenheit"]), data.series

        store = self.store
        if settings["fahrenheit"] is not None:
            self.memory.scale = self.memory.scale or SCALES[settings["fahrenheit"]]
        self.engines = opening.engines_of(store, start, **settings)
        absent = {name: np.nan for name in self.engines.panel.extras if name not in table}
        data = self._store(
            opening.history_for(self.engines.panel, table.assign(**absent)), request.totals
        )
        store.keep_flags(flags.kept(self._flags))
        if refit and not self.is_new:
            readings = copies.readings_in(store.db, store.path)
            self.engines = opening.refit(store, self.engines, readings, settings["fahrenheit"])
            self._held = Held()
            say(f"{store.path} has new sources, from all its readings.")
        joined = {name: one.joined for name, one in self.memory.meters.items() if one.joined}
        outlook = StoredOutlook(store, self.engines, self._model, self._strays)
        return outlook.rows(data, request, joined, strict=self.is_new)

    def _model(self, name: str) -> SeriesModel:
        log = self.store.log(name)
        return SeriesModel(self.engines.of(name), log, name, self._held, record=True)

    def _store(self, data: History, totals: bool) -> History:
        """Store the sound meters' rows, remember how they were read, and return those rows."""
        lasts = {name: self.store.log(name).last_tick() for name in self._entries}
        series = {}
        for name, rows in data.series.items():
            if (checked := self._checked(name, rows, lasts.get(name, 0), totals)) is not None:
                series[name] = checked
        # Zeros fit any unit, so they do not show that a file with several bad meters is sound.
        sound = [n for n, rows in series.items() if len(with_load(rows))]
        if len(self.aside.reasons) > 1:
            sound = [name for name in sound if with_load(series[name])[:, LOAD].any()]
        self.aside.refuse_unless_some_of(sound)
        self.aside.warn()
        self._strays = {} if self.is_new or self.new_form else self._misdated(series, lasts)
        misdated = {name: data.grid.place(tick)[0] for name, tick in self._strays.items()}
        for name, day in misdated.items():
            series[name] = series[name][series[name][:, DAY] < day]
        series = {name: rows for name, rows in series.items() if len(rows)}
        self.intake.accept({name: misdated.get(name, math.inf) for name in series})
        data = data._replace(series=series)
        self._store_rows(data, lasts)
        self.memory.keep(self.store, self._keep_forecasts(data))
        for name in self._entries.keys() & {*self.aside.reasons, *misdated}:
            problem = notes.CLOCK if name in misdated else notes.SET_ASIDE
            notes.put_set_aside(self.store.log(name), problem)
        return data

    def _checked(self, name: str, rows: Array, last: int, totals: bool) -> Array | None:
        """None if the meter is set aside."""
        model, grid = self._model(name), self.engines.panel.grid
        if totals and name.casefold() == TOTAL and not self.is_new and name not in self._entries:
            self.aside.add(name, "That is the name of the sum of all series.")
        try:
            checked_rows(name, model.engine, rows)
        except ValueError as error:
            self.aside.add(name, str(error))
        if not self.new_form:
            written, unsure = self.intake.written(name), name in self.intake.unsure
            written = rows[:, LOAD] if written is None else written
            how = sizes.other_size(rows, written, model.log, last, grid, unsure)
            if self.intake.new_scale:
                how = how or sizes.other_scale(rows, model.log, last, grid, self.memory.scale)
            if how:
                self.aside.add_unlike(name, how)
        return None if name in self.aside.reasons else rows

    def _misdated(self, series: Mapping[str, Array], lasts: Mapping[str, int]) -> dict[str, int]:
        """Where some meters have a few readings far ahead of the file's others, the first of them.

        A lone meter has only its own to go by, so there they must follow a long gap.
        """
        grid = self.engines.panel.grid
        ticks = {name: with_load(rows)[:, TICK] for name, rows in series.items()}
        ticks = {name: own for name, own in ticks.items() if len(own)}
        usual = statistics.median_low([own[-1] for own in ticks.values()] or [0])
        found = {}
        for name, own in ticks.items():
            after = own[-1] if lasts.get(name, 0) > own[-1] else lasts.get(name, 1) - 1
            stored = [reading.tick for reading in self.store.log(name).between(int(after), END)]
            before_gaps = own[:-1][np.diff(own) > LONG_GAP * grid.day_ticks]
            usual = before_gaps[-1] if len(ticks) == 1 and len(before_gaps) else usual
            if first := roll.first_stray(np.union1d(own, stored), usual, MISDATED_DAYS, grid):
                found[name] = first
                remedy = (
                    "Delete them" if first in stored else "Correct the date, and give them again"
                )
                warnings.warn(
                    f"Readings of {name!r} are dated {grid.stamp_of(first)}, far beyond the "
                    f"others, and are set aside. {remedy}.",
                    stacklevel=2,
                )
        return found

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
        self._warn_of_fragments(data, lasts)

    def _warn_of_fragments(self, data: History, lasts: Mapping[str, int]) -> None:
        """Readings that make no whole step are lost, unless they are of the day that is open."""
        lost = [
            name
            for name, day in self.intake.last_days().items()
            if name in data.series
            and lasts.get(name)
            and not len(with_load(data.series[name]))
            and not 0 <= day - data.grid.place(lasts[name])[0] <= OPEN_DAYS
        ]
        if lost:
            warnings.warn(
                f"The readings of {listing(lost)} make up no whole step, so none was stored. To "
                "correct an earlier day, give all of it.",
                stacklevel=2,
            )

    def _keep_forecasts(self, data: History) -> list[str]:
        """Remember the coming weather of each meter, and return those whose memory has changed."""
        absent = [name for name in self._entries if name not in data.series]
        given = data.series | dict.fromkeys(absent, shared_weather(data, 0 if absent else math.inf))
        for name, rows in given.items():
            meter, last = self.memory.meters.get(name, Meter()), self.store.log(name).last_tick()
            meter.forecasts = storing.waiting(meter.forecasts, rows, last, data.grid.day_ticks)
            if meter.forecasts:
                self.memory.meters[name] = meter
        return [name for name in given if name in self.memory.meters]
