"""The one way in to the compiled forecaster: check rows, run them from a state, store the state.

`LoadForecaster`, the backtest, the feed and Spark all go through an `Engine`. It is frozen, and
shared by all series that have the same sources and options. What a series has learned is a state:
a flat array that its owner keeps.
"""

import functools
import math
import struct
import weakref
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .. import _archive
from .._core import model
from .._core.jit import Array, source_digest
from .._core.upkeep import audit
from .._regressor import inputs, stored
from .inputs import calendar
from .inputs.features import (
    DAY,
    EXTRAS,
    LOAD,
    OFF,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
    TICK,
    scales_view,
)
from .inputs.history import WEATHER_FORECAST
from .models.days.fitting import design
from .models.days.step import Daily
from .models.hours.step import Subdaily
from .models.structure import CURRENT
from .options import Options
from .priors import control
from .priors.sources import LoadSources, Panel, part_names
from .records import FORECAST, Forecast, Run
from .state import version1

Row = tuple[Any, ...]  # A checked step, with the columns that `features` names.
_NO_RECORDS = np.empty(0)
EXPECTED_ERROR = 0.35  # The standard deviation of a user's guess at the load, as a share of it.


class Replay(NamedTuple):
    records: Any  # An array with the fields of a `Forecast`, and an entry for each row.
    other_unit: bool  # Whether the temperatures look to be in another unit than the sources'.

    def forecasts(self) -> list[Forecast]:
        return list(map(Forecast._make, self.records.tolist()))


class Engine:
    def __init__(self, sources: LoadSources, options: Options, priors: list[Array]) -> None:
        self.sources, self.options, self.grid = sources, options, sources.grid
        self._kernel = (Daily if self.grid.daily else Subdaily)(priors, sources)
        self._priors, self._scales = priors, sources._scales
        self._width = EXTRAS + len(sources.extras)
        self._pack = struct.Struct(f"{self._width}d").pack
        self._coldest, self._hottest = sources.possible_temperatures
        self._days_off = frozenset(map(calendar.day_number, options.days_off))
        # Version 1 took it for a further input, and its sums still do.
        self._takes_forecast = WEATHER_FORECAST not in sources.extras
        self._memory_size = len(self._kernel.new_memory())

    @classmethod
    def of(cls, sources: LoadSources, options: Options) -> "Engine":
        """The engine that all users of these sources and options share."""
        key = id(sources), options
        engine = _IN_USE.get(key)
        if engine is None:
            # Within days, rows are over the series' level already.
            how = options.of_regressor | {"rescale": sources.grid.daily}
            priors = [model.new_prior(fit, **how) for fit in sources._fits]
            engine = _IN_USE[key] = cls(sources, options, priors)
        return engine

    def row(self, x: Any, load: float = math.nan, after: int = 0) -> Row:
        """Check a step as a user gives it. With no load, it is only to be forecast."""
        grid = self.grid
        try:
            stamp, temperature = x[grid.stamp], x.get("temperature", ...)
        except (KeyError, IndexError, AttributeError, TypeError):
            raise self._wrong_keys(x) from None
        tick = grid.tick(stamp, after)
        forecast = math.nan
        if WEATHER_FORECAST in x and self._takes_forecast:
            forecast = self._temperature(x[WEATHER_FORECAST], tick)
            temperature = None if temperature is ... else temperature
        if not (type(temperature) is float and self._coldest <= temperature <= self._hottest):
            temperature = self._temperature(temperature, tick)
        day, slot = grid.place(tick)
        row = (tick, load, temperature, forecast, day, slot, *self._flags(day))
        for name in self.sources.extras:
            row += (_optional_number(x.get(name), f"Input {name!r}"),)
        return row

    def _flags(self, day: int) -> tuple[float, ...]:
        flags = calendar.flags_of(self.sources.country, day)
        return calendar.closed(flags) if day in self._days_off else flags

    def _wrong_keys(self, x: Any) -> ValueError:
        stamp, hint = self.grid.stamp, ""
        if not isinstance(x, Mapping):
            hint = f" It is a {type(x).__name__}."
        elif stamp == "date" and "time" in x:
            hint = ' This model is daily. One for hours needs a history that has "time".'
        elif stamp == "time" and "date" in x:
            hint = f' Its steps are {self.grid.every}, so give "time" in place of "date".'
        return ValueError(f'x must be a dict with a "{stamp}" and a "temperature".{hint}')

    def _temperature(self, value: Any, tick: int) -> float:
        if value is ...:  # Most often a misspelt key, which must not pass for unknown weather.
            if scales_view(self._scales).climate.deviation:
                raise ValueError('x has no "temperature". If it is unknown, give None.')
            return math.nan
        degrees = _optional_number(value, "The temperature")
        if degrees < self._coldest or degrees > self._hottest:
            raise ValueError(
                f"The temperature {degrees:g} on {self.grid.stamp_of(tick)} is impossible beside "
                "the sources'. Check its unit, and leave it empty if it is unknown."
            )
        return degrees

    def rows_in_order(self, steps: Any, after: int = 0) -> list[Row]:
        """Check steps that are to be forecast together."""
        rows: list[Row] = []
        for x in steps:
            row = self.row(x, after=after)
            if rows and row[TICK] <= after:
                stamp, last = map(self.grid.stamp_of, (row[TICK], after))
                what = "Days must be in date" if self.grid.daily else "Steps must be in time"
                raise ValueError(f"{what} order, once each, but {stamp} follows {last}.")
            rows.append(row)
            after = row[TICK]
        return rows

    def measurements(self, row: Row) -> tuple[float, ...]:
        """What is stored of a row: load, temperature, further inputs, and any weather forecast."""
        values, forecast = (row[LOAD], row[TEMPERATURE], *row[EXTRAS:]), row[TEMPERATURE_FORECAST]
        return values if math.isnan(forecast) else (*values, forecast)

    def stored_row(self, tick: int, measurements: Sequence[float]) -> Row:
        (load, temperature, *extras), (day, slot) = measurements, self.grid.place(tick)
        forecast = extras.pop() if len(extras) > len(self.sources.extras) else math.nan
        return (tick, load, temperature, forecast, day, slot, *self._flags(day), *extras)

    @functools.cached_property
    def _new_state(self) -> Array:
        memory = self._kernel.new_memory()
        if self.options.expected_load is not None:  # The first reading replaces both.
            readings = self._kernel.memory(memory).meter
            readings.unit = self.options.expected_load / self._kernel.size()
            readings.noise = EXPECTED_ERROR
        return np.concatenate([memory, *map(model.new_state, self._priors)])

    def new_state(self) -> Array:
        return self._new_state.copy()

    def last_tick(self, state: Array) -> int:
        """Of the last step learned, or 0."""
        return self._kernel.last_tick(state)

    def step(self, state: Array, row: Row) -> Run:
        """`run` for one row, without the cost of its full record."""
        return self._drive(state, np.frombuffer(self._pack(*row)), _NO_RECORDS)

    def run(self, state: Array, rows: Sequence[Row]) -> Replay:
        """Forecast each checked row, and then learn it if it has a load.

        Rows without a load change nothing, but feed the lags of those like them that follow.
        """
        return self._run(state, b"".join([self._pack(*row) for row in rows]), len(rows))

    def replay(self, rows: Array) -> Replay:
        """`run` from a new state, on a series of a `History`."""
        for column in (TEMPERATURE, TEMPERATURE_FORECAST):
            degrees = rows[:, column]
            for row in rows[(degrees < self._coldest) | (degrees > self._hottest)][:1]:
                self._temperature(float(row[column]), int(row[TICK]))
        if self._days_off:
            rows = rows.copy()
            for i in np.flatnonzero(np.isin(rows[:, DAY], list(self._days_off))):
                rows[i, OFF:EXTRAS] = self._flags(int(rows[i, DAY]))
        return self._run(self.new_state(), rows.tobytes(), len(rows))

    def _run(self, state: Array, data: bytes, count: int) -> Replay:
        records = np.empty(count, FORECAST)
        return Replay(
            records, self._drive(state, np.frombuffer(data), records.view(float)).other_unit
        )

    def _drive(self, state: Array, rows: Array, out: Array) -> Run:
        """Run the kernel, which stops where an audit falls due. `out` is empty, or gets records."""
        kernel = self._kernel
        # Run._make would cost a fortieth of a step.
        run = tuple.__new__(Run, kernel.entry(*kernel.constants, state, rows, out))
        while run.audit_due:
            for prior, core in self._cores(state):
                audit(prior, core)
            rows = rows[run.rows_done * self._width :]
            out, other_unit = out[run.rows_done * FORECAST.itemsize // 8 :], run.other_unit
            run = Run._make(kernel.entry(*kernel.constants, state, rows, out))
            run = run._replace(other_unit=other_unit or run.other_unit)
        return run

    def _cores(self, state: Array) -> Iterator[tuple[Array, Array]]:
        """Each part of the day's prior, and its regressor's state."""
        cores = state[self._memory_size :].reshape(len(self._priors), -1)
        return zip(self._priors, cores, strict=True)

    def correlations(self, state: Array, rows: Sequence[Row]) -> Array:
        """Between the errors of the rows' forecasts."""
        return self._kernel.correlations(state, np.array(rows, float))

    def contributions(self, state: Array, row: Row) -> list[tuple[str, float, float]]:
        """Each feature's name, its value, and its weight in the load's units."""
        structure = self.sources._structure
        names = (*structure.features, *self.sources.extras, *structure.lags)
        with np.errstate(all="ignore"):  # As in compiled code.
            values, weights = self._kernel.contributions(state, np.array(row, float))
        return list(zip(names, values.tolist(), weights.tolist(), strict=True))

    def features(self, rows: Array) -> Array:
        """The daily features of rows that are a day or more apart, for a baseline to use."""
        return design(CURRENT, self._scales, rows)[0][:, :-1]

    @functools.cached_property
    def control(self) -> "Engine":
        """The same forecaster with no source's weights."""
        return Engine.of(control.without_weights(self.sources), self.options)

    @functools.cached_property
    def fingerprint(self) -> int:
        """Differs wherever the bytes of a state would mean something else."""
        parts = b"".join(part.tobytes() for part in self._kernel.constants)
        return zlib.crc32(source_digest().encode() + parts)

    def encode_state(self, state: Array) -> dict[str, Any]:
        arrays = _archive.fields("memory", self._kernel.memory(state))
        for name, own in zip(part_names("state", self.grid), self._cores(state), strict=True):
            arrays |= stored.encode_state(*own, name)
        return arrays

    def decode_state(self, arrays: Mapping[str, Any], version: int) -> Array:
        if version == 1:
            arrays = version1.upgraded(dict(arrays), self.encode_state(self._new_state))
        memory = self._kernel.new_memory()
        _archive.fill("memory", self._kernel.memory(memory), arrays)
        self._kernel.check(memory)
        parts = zip(self._priors, part_names("state", self.grid), strict=True)
        return np.concatenate(
            [memory, *(stored.decode_state(p, arrays, name) for p, name in parts)]
        )

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """An archive's header and arrays, but for the sources."""
        parts = map(stored.encode_prior, self._priors, part_names("prior", self.grid))
        arrays = {key: value for part in parts for key, value in part.items()}
        return {"options": self.options.encoded()}, arrays

    @classmethod
    def decode(
        cls, sources: LoadSources, header: Mapping[str, Any], arrays: Mapping[str, Any]
    ) -> "Engine":
        fresh, structure = cls.of(sources, Options.of(**header["options"])), sources._structure
        width = len(structure.features) + len(sources.extras) + len(structure.lags)
        priors = [
            stored.decode_prior(arrays, width, name) for name in part_names("prior", sources.grid)
        ]
        same = np.array(priors).tobytes() == np.array(fresh._priors).tobytes()
        return fresh if same else cls(sources, fresh.options, priors)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.sources, _archive.VERSION, *self.encode())

    def __deepcopy__(self, memo: Any) -> Self:
        return self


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
) -> Engine:
    """Users' pickles name this function, so it must stay where it is."""
    _archive.check_version(version, "This pickle")
    return Engine.decode(sources, header, arrays)


def _optional_number(value: Any, what: str) -> float:
    if (
        value is None
        or value is pd.NA
        or (isinstance(value, float | np.floating) and value != value)
    ):
        return math.nan
    return inputs.number(value, what)
