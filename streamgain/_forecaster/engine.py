"""The one way in to the compiled forecaster: check rows, run them from a state, store the state.

`LoadForecaster`, the backtest, the feed and Spark all go through an `Engine`. It is frozen, and
shared by all series that have the same sources and options. What a series has learned is a state:
a flat array that its owner keeps.
"""

import dataclasses
import functools
import math
import struct
import weakref
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .. import _archive
from .._core import model
from .._core.jit import Array, source_digest
from .._regressor import inputs, stored
from . import calendar, control, step, version1
from .design import design
from .features import DAY, EXTRAS, LOAD, TEMPERATURE, scales_view
from .memory import Memory, memory_size, memory_view, new_memory
from .records import Forecast
from .sources import LoadSources, Panel
from .step import Run
from .structure import structure_view

Row = tuple[Any, ...]  # A checked day, with the columns that `features` names.
_NO_RECORDS = np.empty(0)


@dataclasses.dataclass(frozen=True)
class Options:
    """What a user may set, as for `LoadForecaster`."""

    k: int | None = None
    rho: float | None = None
    significance: float = 0.05
    forgetting: float | None = None

    def __post_init__(self) -> None:
        online = {"forgetting": 1.0} if self.forgetting is None else {}
        inputs.check_options(**vars(self) | online)

    @classmethod
    def of(cls, **given: Any) -> Self:
        """With the default for each that is None."""
        return cls(**{name: value for name, value in given.items() if value is not None})

    def encoded(self) -> dict[str, Any]:
        return stored.encode_options(vars(self))


class Replay(NamedTuple):
    records: Any  # An array with the fields of a `Forecast`, and an entry for each row.
    other_unit: bool  # Whether the temperatures look to be in another unit than the sources'.

    def forecasts(self) -> list[Forecast]:
        return list(map(Forecast._make, self.records.tolist()))


class Engine:
    def __init__(self, sources: LoadSources, options: Options, prior: Array) -> None:
        self.sources, self.options, self._prior = sources, options, prior
        self._scales = sources._scales
        self._structure = sources._structure.buffer
        self._layout = structure_view(self._structure), len(sources.extras)
        self._pack = struct.Struct(f"{EXTRAS + len(sources.extras)}d").pack
        self._coldest, self._hottest = sources.possible_temperatures
        self._new_state = np.concatenate([new_memory(*self._layout), model.new_state(prior)])

    @classmethod
    def of(cls, sources: LoadSources, options: Options) -> "Engine":
        """The engine that all users of these sources and options share."""
        key = id(sources), options
        engine = _IN_USE.get(key)
        if engine is None:
            prior = model.new_prior(sources._fit, **vars(options))
            engine = _IN_USE[key] = cls(sources, options, prior)
        return engine

    def row(self, x: Any, load: float = math.nan) -> Row:
        """Check a day as a user gives it. With no load, it is only to be forecast."""
        try:
            day, temperature = calendar.day_number(x["date"]), x.get("temperature", ...)
        except (KeyError, IndexError, AttributeError):
            raise ValueError('x must be a dict with a "date" and a "temperature".') from None
        if not (type(temperature) is float and self._coldest <= temperature <= self._hottest):
            temperature = self._temperature(temperature, day)
        row = (day, load, temperature, *calendar.flags_of(self.sources.country, day))
        for name in self.sources.extras:
            row += (_optional_number(x.get(name), f"Input {name!r}"),)
        return row

    def _temperature(self, value: Any, day: int) -> float:
        if value is ...:  # Most often a misspelt key, which must not pass for unknown weather.
            if scales_view(self._scales).climate.deviation:
                raise ValueError('x has no "temperature". If it is unknown, give None.')
            return math.nan
        degrees = _optional_number(value, "The temperature")
        if degrees < self._coldest or degrees > self._hottest:
            raise ValueError(
                f"The temperature {degrees:g} on {calendar.date_of(day)} is impossible beside the "
                "sources'. Check its unit, and leave it empty if it is unknown."
            )
        return degrees

    def rows_in_order(self, days: Any) -> list[Row]:
        """Check days that are to be forecast together."""
        rows: list[Row] = []
        for x in days:
            row = self.row(x)
            if rows and row[DAY] <= rows[-1][DAY]:
                date, last = calendar.date_of(row[DAY]), calendar.date_of(rows[-1][DAY])
                raise ValueError(
                    f"Days must be in date order, once each, but {date} follows {last}."
                )
            rows.append(row)
        return rows

    def measurements(self, row: Row) -> tuple[float, ...]:
        """What must be stored of a row beside its day: load, temperature and further inputs."""
        return (row[LOAD], row[TEMPERATURE], *row[EXTRAS:])

    def stored_row(self, day: int, measurements: Sequence[float]) -> Row:
        load, temperature, *extras = measurements
        return (day, load, temperature, *calendar.flags_of(self.sources.country, day), *extras)

    def new_state(self) -> Array:
        return self._new_state.copy()

    def last_day(self, state: Array) -> int:
        """The last day learned, or 0."""
        return int(self._memory(state).clock.day)

    def step(self, state: Array, row: Row) -> Run:
        """`run` for one row, without the cost of its full record."""
        days = np.frombuffer(self._pack(*row))
        return step.run(self._prior, self._structure, self._scales, state, days, _NO_RECORDS)

    def run(self, state: Array, rows: Sequence[Row]) -> Replay:
        """Forecast each checked row, and then learn it if it has a load."""
        return self._run(state, b"".join([self._pack(*row) for row in rows]), len(rows))

    def replay(self, rows: Array) -> Replay:
        """`run` from a new state, on a series of a `History`."""
        degrees = rows[:, TEMPERATURE]
        for row in rows[(degrees < self._coldest) | (degrees > self._hottest)][:1]:
            self._temperature(float(row[TEMPERATURE]), int(row[DAY]))
        return self._run(self.new_state(), rows.tobytes(), len(rows))

    def _run(self, state: Array, data: bytes, count: int) -> Replay:
        records = np.empty(count, step.FORECAST)
        run = step.run(
            self._prior,
            self._structure,
            self._scales,
            state,
            np.frombuffer(data),
            records.view(float),
        )
        return Replay(records, run.other_unit)

    def features(self, rows: Array) -> Array:
        """Each row's features, for a baseline to use."""
        return design(self.sources._structure, self._scales, rows)[0][:, :-1]

    @functools.cached_property
    def control(self) -> "Engine":
        """The same forecaster with no source's weights."""
        return Engine.of(control.without_weights(self.sources), self.options)

    @functools.cached_property
    def fingerprint(self) -> int:
        """Differs wherever the bytes of a state would mean something else."""
        parts = np.concatenate([self._prior, self._structure, self._scales])
        return zlib.crc32(source_digest().encode() + parts.tobytes())

    def _memory(self, state: Array) -> Memory:
        return memory_view(state, *self._layout)

    def encode_state(self, state: Array) -> dict[str, Any]:
        core = state[memory_size(*self._layout) :]
        return _archive.fields("memory", self._memory(state)) | stored.encode_state(
            self._prior, core
        )

    def decode_state(self, arrays: Mapping[str, Any], version: int) -> Array:
        if version == 1:
            arrays = version1.upgraded(dict(arrays), self.encode_state(self._new_state))
        memory = new_memory(*self._layout)
        _archive.fill("memory", self._memory(memory), arrays)
        return np.concatenate([memory, stored.decode_state(self._prior, arrays)])

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """An archive's header and arrays, but for the sources."""
        return {"options": self.options.encoded()}, stored.encode_prior(self._prior)

    @classmethod
    def decode(
        cls, sources: LoadSources, header: Mapping[str, Any], arrays: Mapping[str, Any]
    ) -> "Engine":
        fresh = cls.of(sources, Options(**header["options"]))
        prior = stored.decode_prior(arrays, len(sources._structure.features) + len(sources.extras))
        same = prior.tobytes() == fresh._prior.tobytes()
        return fresh if same else cls(sources, fresh.options, prior)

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
