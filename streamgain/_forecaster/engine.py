"""The one way in to the compiled forecaster: check rows, run them from a state, store the state.

`LoadForecaster`, the backtest, the feed and Spark all go through an `Engine`. It is frozen, and
shared by all series that have the same sources and options. What a series has learned is a state:
a flat array that its owner keeps.
"""

import dataclasses
import functools
import struct
import weakref
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from .. import _archive
from .._core import evidence
from .._core import model as regressor
from .._core.cache import source_digest
from .._core.jit import Array
from .._core.layout import numbers_in, take_view
from .._core.state import prior_view
from .._core.upkeep import audit
from .._regressor import stored
from .._threads import one_thread
from . import loop, storage
from .distribution import correlation
from .distribution.paths import Lasting, Paths
from .distribution.quantiles import Distribution
from .distribution.tuning import EXPECTED_LOAD_ERROR
from .inputs.climate import learn_past_climate
from .inputs.history import daily_means
from .inputs.rows import Row, RowBuilder
from .inputs.schema import DAY, LOAD, SLOT, TEMPERATURE, Schema
from .inputs.temperature_unit import unit_warning
from .inputs.weather import last_weather, next_weather
from .model import buffers, explaining, learning
from .model.control import write_prior
from .model.explaining import Contributions
from .model.parts import PART_NAMES, PARTS
from .model.screen import is_dead
from .model.window import NOW, Window
from .options import Options
from .priors import control, shipped
from .priors.pool import Panel
from .priors.sources import LoadSources, part_names
from .records import DAY_AHEAD, FORECAST, FORECAST_LENGTH, Forecasts, Run
from .year import far, leads
from .year.spans import Seen, Shown, seen_in_bills

_NO_RECORDS = np.empty((0, FORECAST_LENGTH))
LEAST_SIZE = 1e-9  # That of a site whose bills are all 0.
_RECORDS = {loop.DAY_AHEAD_FORECASTS: DAY_AHEAD, loop.ASKED_PARTS: PARTS}


class Engine:
    def __init__(self, sources: LoadSources, options: Options, priors: list[Array]) -> None:
        self.sources, self.options, self.grid = sources, options, sources.grid
        schema, self.rows = Schema(sources.extras), _row_builder(sources, options)
        self.unit_warning = unit_warning(sources._climate)
        self.network_name = shipped.network_name(shipped.model_name(self.grid))
        self._network = shipped.network(shipped.model_name(self.grid))
        self._guess_error, self.bills = EXPECTED_LOAD_ERROR, list[Seen]()
        self._pack = struct.Struct(f"{schema.width}d").pack
        lenders = sources._lender, control.no_lender(sources._lender)
        self._buffer = buffers.new_constants(sources._scales, lenders, priors)
        self._constants = buffers.constants_view(self._buffer)
        covariance = control.covariance_of(sources)
        for part, prior in enumerate(priors):
            write_prior(self._constants.control, part, prior_view(prior).transform, covariance)

    @classmethod
    def of(cls, sources: LoadSources, options: Options) -> "Engine":
        """The engine that all users of these sources and options share."""
        key = id(sources), options
        engine = _IN_USE.get(key)
        if engine is None:
            how = options.of_regressor | {"rescale": False}  # Rows are over the level already.
            priors = [regressor.new_prior(fit, **how) for fit in sources._fits]
            engine = _IN_USE[key] = cls(sources, options, priors)
        return engine

    @functools.cached_property
    def control(self) -> "Engine":
        """The same forecaster with no source's weights."""
        return Engine.of(control.without_weights(self.sources), self.options)

    def of_site(
        self,
        expected_load: float | None,
        days_off: Collection[Any] = (),
        guess_error: float = EXPECTED_LOAD_ERROR,
    ) -> "Engine":
        """This engine for a site with a size and further closures of its own. It costs little.

        `guess_error` is the standard deviation of that size, as a share of it.
        """
        if expected_load is None and not days_off:
            return self
        site = object.__new__(Engine)
        vars(site).update(vars(self), _blank_state=self._blank_state, _guess_error=guess_error)
        vars(site).pop("control", None)
        site.options = dataclasses.replace(
            self.options,
            expected_load=expected_load or self.options.expected_load,
            days_off=[*self.options.days_off, *days_off],
        )
        site.rows = _row_builder(self.sources, site.options)
        return site

    def with_bills(self, bills: Sequence[tuple[int, int, float]], rows: Array) -> "Engine":
        """Bills are their first day, last day and energy. The rows may have their days' weather."""
        seen = seen_in_bills(bills, rows, self.sources._climate, self.grid)
        size = np.average([abs(one.load) for one in seen], weights=[len(one.days) for one in seen])
        totals = self._constants.lender.totals  # The bills tell its size, but not its days' shape.
        error = np.sqrt(totals.noise**2 + totals.unlike_days)
        site = self.of_site(float(size) or LEAST_SIZE, (), error)
        site.bills = seen
        return site

    def new_state(self) -> Array:
        state = self._blank_state.copy()
        if self.options.expected_load is not None:
            guess = self.view(state).memory.guess
            guess.load, guess.error = self.options.expected_load, self._guess_error
        return state

    @functools.cached_property
    def _blank_state(self) -> Array:
        learning.start(self.view(state := np.zeros(buffers.state_size(self._buffer))))
        return state

    def view(self, state: Array) -> buffers.Model:
        return buffers.model_view(self._buffer, state, np.zeros(buffers.scratch_size(self._buffer)))

    def _memory(self, state: Array) -> buffers.Memory:
        return take_view(buffers.Memory, state, self._constants.sizes)[0]

    @functools.cached_property
    def _tick_place(self) -> int:
        self._memory(state := np.zeros(len(self._blank_state))).weather.last.tick = 1
        return int(state.argmax())

    def last_tick(self, state: Array) -> int:
        """The tick of the last step that was learned, or 0 if there is none."""
        return int(state[self._tick_place])

    def learn_weather(self, state: Array, rows: Array) -> None:
        """Learn the site's climate from the days of rows that have temperatures."""
        climate, days = self.sources._climate, daily_means(rows)
        if climate.deviation and len(days := days[~np.isnan(days[:, TEMPERATURE])]):
            means = (days[:, TEMPERATURE] - climate.centre) / climate.deviation
            learn_past_climate(climate, self._memory(state).weather.local, days[:, DAY], means)

    def doubts(self, state: Array, rows: Array) -> list[str]:
        """What a user should know of some coming rows' forecasts."""
        local = self._memory(state).weather.local
        return leads.doubts(self.leads(state, rows), rows, self.sources._climate, local)

    def leads(self, state: Array, rows: Array) -> Array:
        """The days since the last reading or bill. They are NaN for a reading, or with neither."""
        billed = self.bills[-1].days[-1] if self.bills else np.nan
        return leads.of_rows(rows, self.last_tick(state), billed, self.grid)

    def _shown(self, state: Array) -> Shown | None:
        """None if there is nothing for the seasons to scale, as for a dead meter."""
        model = self.view(state)
        if is_dead(model.memory.window, NOW):
            return None
        shown = Shown(model, self.rows.flags, self.sources.country)
        shown.add_bills(self.bills)
        return shown if shown.seen else None

    @one_thread()
    def lasting(self, state: Array, rows: Array) -> Lasting | None:
        """The errors that last, if some of the coming rows are far ahead."""
        shown = self._shown(state) if (self.leads(state, rows) > far.NEAR).any() else None
        return far.lasting(shown, rows)[1] if shown else None

    def step(self, state: Array, row: Row) -> Run:
        """Learn one row, or forecast it if it has no load, without the cost of a full record."""
        return self._drive(state, np.frombuffer(self._pack(*row)), loop.NOTHING, _NO_RECORDS)

    def run(self, state: Array, rows: Sequence[Row]) -> Forecasts:
        """Learn the checked rows that have a load, and forecast the others.

        Rows without a load change nothing, but feed the lags of those like them that follow. The
        records of rows with a load are empty, and only `step` and `learn` add them to the evidence.
        """
        data = b"".join([self._pack(*row) for row in rows])
        return self._run(state, data, len(rows), loop.ASKED_FORECASTS)

    def run_array(
        self, state: Array, rows: Array, *, each: bool = False, intervals: bool = True
    ) -> Forecasts:
        """As `run`, for an array. With `each`, a row is forecast before it is learned, too.

        A state that has learned without `intervals` serves only for its means.
        """
        wanted = loop.ALL_FORECASTS if each else loop.ASKED_FORECASTS
        return self._run(state, rows.tobytes(), len(rows), wanted + loop.UNSCORED * (not intervals))

    def replay(self, rows: Array) -> Forecasts:
        """Forecast and learn each row of a series of a `History`, from a new state."""
        return self.run_array(self.new_state(), self.rows.of_table(rows), each=True)

    def learn(self, state: Array, rows: Array) -> Forecasts:
        """Learn checked rows that all have a load.

        Return their DAY_AHEAD records, whose distributions are NaN on the series' first day.
        """
        return self._run(state, rows.tobytes(), len(rows), loop.DAY_AHEAD_FORECASTS)

    def parts(self, state: Array, rows: Array) -> Any:
        """As `run_array`, with a record of PARTS for each row. The state stays as it is."""
        parts = self._run(state.copy(), rows.tobytes(), len(rows), loop.ASKED_PARTS).records
        if (self.leads(state, rows) > far.NEAR).any():  # What the season adds is the calendar's.
            means = self.run_array(state.copy(), rows).records["prediction"]
            parts["calendar"] += means - sum(parts[name] for name in PART_NAMES)
        return parts

    def warmed(self, state: Array, rows: Array, degrees: float) -> Array:
        """Coming rows in warmer weather. One that has none is given the guess, and then warmed."""
        climate, memory, rows = self.sources._climate, self._memory(state).weather, rows.copy()
        if not climate.deviation:
            raise ValueError("warmer can change nothing, since the loads came with no temperature.")
        weather, temperatures = last_weather(memory), rows[:, TEMPERATURE : TEMPERATURE + 2]
        for row in rows if np.isnan(temperatures).all(axis=1).any() else ():
            weather = next_weather(climate, memory, weather, row)
            if np.isnan(row[TEMPERATURE : TEMPERATURE + 2]).all():
                row[TEMPERATURE] = climate.centre + climate.deviation * weather.temperature
        temperatures += degrees
        return rows

    def evidence(self, state: Array) -> dict[str, Any]:
        return evidence.summary(self._memory(state).evidence)

    def window(self, state: Array) -> Window:
        return self._memory(state).window

    def _run(self, state: Array, data: bytes, count: int, wanted: int) -> Forecasts:
        """Rows that are far ahead need the state as it was then, so the loop stops after them."""
        records, other_unit = np.zeros(count, _RECORDS.get(wanted, FORECAST)), False
        out = records.view(float).reshape(count, numbers_in(records.dtype))
        rows, done = np.frombuffer(data).reshape(count, self.rows.schema.width), 0
        only_asked = wanted % loop.UNSCORED == loop.ASKED_FORECASTS
        ahead = self.leads(state, rows) if only_asked else np.empty(0)
        is_far = ahead > far.NEAR
        reads = np.flatnonzero(~np.isnan(rows[:, LOAD])) if is_far.any() else np.empty(0, int)
        ends = np.append(reads, count)[np.unique(reads.searchsorted(np.flatnonzero(is_far)))]
        for end in dict.fromkeys([*ends.tolist(), count]):
            run = self._drive(state, rows[done:end].ravel(), wanted, out[done:end])
            other_unit |= run.other_unit
            places = done + np.flatnonzero(is_far[done:end])
            if len(places) and (shown := self._shown(state)):
                given = rows[places], ahead[places], records[places]
                records[places] = far.taken_over(shown, *given)
            done = end
        return Forecasts(records, other_unit)

    def _drive(self, state: Array, rows: Array, wanted: int, out: Array) -> Run:
        """Run the loop, and audit the regressors wherever it stops for that."""
        run = Run._make(loop.run_rows(self._buffer, self._network, state, rows, wanted, out))
        while run.audit_due:
            for part in zip(self._constants.priors, self.view(state).regressors, strict=True):
                audit(*part)
            rows = rows[run.rows_done * self.rows.schema.width :]
            out, other_unit = out[run.rows_done :], run.other_unit
            run = Run._make(loop.run_rows(self._buffer, self._network, state, rows, wanted, out))
            run = run._replace(other_unit=other_unit or run.other_unit)
        return run

    @one_thread()
    def paths(self, state: Array, rows: Array, steps: Distribution) -> Paths:
        """The joint distribution of some coming rows, given each one's own."""
        _, firsts, days = np.unique(rows[:, DAY], return_index=True, return_inverse=True)
        across, lasting = np.eye(1), self.lasting(state, rows)
        if lasting:
            across = correlation.passing(rows[firsts, DAY])
        elif len(firsts) > 1:
            past = explaining.adjusted_means(self.view(state))
            across = correlation.across_days(*past, rows[firsts, DAY])
        within = correlation.within_day(self._memory(state).correlation)
        return Paths(steps, days, rows[:, SLOT].astype(int), across, within, lasting)

    def contributions(self, state: Array, row: Row) -> Contributions:
        """What each feature adds to a row's forecast, in the load's units."""
        with np.errstate(all="ignore"):  # As in compiled code.
            return explaining.contributions(self.view(state), np.array(row, float))

    @functools.cached_property
    def fingerprint(self) -> int:
        """A number that differs wherever the bytes of a state would mean something else."""
        return zlib.crc32((source_digest() + self.network_name).encode() + self._buffer.tobytes())

    def encode_state(self, state: Array) -> dict[str, Any]:
        return storage.encode_state(self.view(state), self.grid)

    def decode_state(self, arrays: Mapping[str, Any]) -> Array:
        storage.decode_state(self.view(state := self.new_state()), self.grid, arrays)
        return state

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """An archive's header and arrays for this engine, apart from its sources."""
        names = part_names("prior", self.grid)
        parts = map(stored.encode_prior, self._constants.priors, names)
        arrays = {key: value for part in parts for key, value in part.items()}
        return {"options": self.options.encoded(), "network": self.network_name}, arrays

    @classmethod
    def decode(
        cls, sources: LoadSources, header: Mapping[str, Any], arrays: Mapping[str, Any]
    ) -> "Engine":
        fresh = cls.of(sources, Options.of(**header["options"]))
        priors = [
            stored.decode_prior(arrays, len(sources._weight_names), name)
            for name in part_names("prior", sources.grid)
        ]
        same = np.array(priors).tobytes() == fresh._constants.priors.tobytes()
        return fresh if same else cls(sources, fresh.options, priors)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.sources, _archive.VERSION, *self.encode())

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def _row_builder(sources: LoadSources, options: Options) -> RowBuilder:
    schema, days_off = Schema(sources.extras), options.days_off
    climate, is_local = sources._climate, buffers.lender_view(sources._lender).totals.local
    has_weather = bool(climate.deviation and is_local)
    return RowBuilder(schema, sources.grid, sources.country, days_off, climate, has_weather)


_IN_USE: "weakref.WeakValueDictionary[tuple[int, Options], Engine]" = weakref.WeakValueDictionary()


class Engines:
    """The engine for each series of a table or a feed, which is left out of its own pool."""

    def __init__(self, panel: Panel, options: Options) -> None:
        self.panel, self.options = panel, options
        self._made: dict[int, Engine] = {}

    def of(self, series: str) -> Engine:
        sources = self.panel.sources(without=series)
        if id(sources) not in self._made:
            self._made[id(sources)] = Engine.of(sources, self.options)
        return self._made[id(sources)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Engines, (self.panel, self.options)


def _unpickled(
    sources: LoadSources, version: int, header: dict[str, Any], arrays: dict[str, Any]
) -> Engine | tuple[dict[str, Any], dict[str, Any]]:
    """Users' pickles name this function, so it must stay where it is."""
    _archive.check_version(version, "This pickle")
    if version < _archive.VERSION:  # The forecaster that holds it migrates these with its state.
        return header, arrays
    return Engine.decode(sources, header, arrays)
