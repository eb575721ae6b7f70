"""The one way in to the compiled forecaster: check rows, run them from a state, store the state.

`LoadForecaster`, the backtest, the feed and Spark all go through an `Engine`. It is frozen, and
shared by all series that have the same sources and options. What a series has learned is a state:
a flat array that its owner keeps.
"""

import functools
import struct
import weakref
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from .. import _archive
from .._core import model as regressor
from .._core.jit import Array, source_digest
from .._core.layout import numbers_in
from .._core.state import prior_view
from .._core.upkeep import audit
from .._regressor import stored
from . import loop
from .correction import inputs
from .distribution.tuning import EXPECTED_LOAD_ERROR
from .inputs.rows import Row, RowBuilder
from .inputs.schema import Schema
from .inputs.temperature_unit import unit_warning
from .loan import evidence
from .loan.control import write_prior
from .models.buffers import constants_view, new_common, new_constants
from .models.interface import Contributions
from .models.kinds import kind_for
from .options import Options
from .priors import control, shipped
from .priors.pool import Panel
from .priors.sources import LoadSources
from .records import FORECAST, FORECAST_LENGTH, LESSON, Forecasts, Run
from .state import storage

_NO_RECORDS = np.empty((0, FORECAST_LENGTH))


class Engine:
    def __init__(self, sources: LoadSources, options: Options, priors: list[Array]) -> None:
        self.sources, self.options, self.grid = sources, options, sources.grid
        schema, climate = Schema(sources.extras), sources._climate
        self.rows = RowBuilder(schema, self.grid, sources.country, options.days_off, climate)
        self.unit_warning = unit_warning(climate)
        self._kind = kind_for(self.grid)
        self._entry_point = loop.ENTRY_POINTS[self._kind]
        self._pack = struct.Struct(f"{schema.width}d").pack
        self._buffer = new_constants(
            sources._structure,
            sources._scales,
            slots=self.grid.slots,
            typical=sources._typical,
            priors=priors,
            network=shipped.network(self.grid) if sources._structure.corrected else None,
        )
        self._constants = constants_view(self._buffer)
        start, covariance = control.prior_of(sources)
        for part, prior in enumerate(priors):
            write_prior(
                self._constants.control, part, prior_view(prior).transform, start, covariance
            )

    @classmethod
    def of(cls, sources: LoadSources, options: Options) -> "Engine":
        """The engine that all users of these sources and options share."""
        key = id(sources), options
        engine = _IN_USE.get(key)
        if engine is None:
            # Within days, rows are over the series' level already.
            how = options.of_regressor | {"rescale": sources.grid.daily}
            priors = [regressor.new_prior(fit, **how) for fit in sources._fits]
            engine = _IN_USE[key] = cls(sources, options, priors)
        return engine

    @functools.cached_property
    def control(self) -> "Engine":
        """The same forecaster with no source's weights."""
        return Engine.of(control.without_weights(self.sources), self.options)

    def new_state(self) -> Array:
        return self._new_state.copy()

    @functools.cached_property
    def _new_state(self) -> Array:
        memory = np.zeros(loop.memory_size(self._kind, self._constants.sizes))
        common = new_common(self._buffer)
        memory[: len(common)] = common
        state = np.concatenate([memory, *map(regressor.new_state, self._constants.priors)])
        if self.options.expected_load is not None:  # The first reading replaces both.
            model = self._view(state)
            model.common.meter.unit = self.options.expected_load / self._kind.first_load(model)
            model.common.meter.noise = EXPECTED_LOAD_ERROR
        return state

    def _view(self, state: Array) -> loop.AnyModel:
        scratch = np.zeros(loop.scratch_size(self._kind, self._buffer))
        return loop.model_view(self._kind, self._constants, state, scratch)

    def last_tick(self, state: Array) -> int:
        """The tick of the last step that was learned, or 0 if there is none."""
        return int(self._view(state).common.weather.last.tick)

    def step(self, state: Array, row: Row) -> Run:
        """Run one row, without the cost of its full record."""
        return self._drive(state, np.frombuffer(self._pack(*row)), _NO_RECORDS)

    def run(self, state: Array, rows: Sequence[Row]) -> Forecasts:
        """Forecast each checked row, and then learn it if it has a load.

        Rows without a load change nothing, but feed the lags of those like them that follow.
        """
        return self._run(state, b"".join([self._pack(*row) for row in rows]), len(rows))

    def replay(self, rows: Array) -> Forecasts:
        """Run a series of a `History` from a new state."""
        return self.run_array(self.new_state(), self.rows.of_table(rows))

    def run_array(self, state: Array, rows: Array) -> Forecasts:
        """As `run`, for checked rows that are an array."""
        return self._run(state, rows.tobytes(), len(rows))

    def lessons(self, state: Array, rows: Array) -> tuple[Any, Array]:
        """For training: run checked rows, and give each one's LESSON and the network's inputs."""
        head = FORECAST_LENGTH + numbers_in(LESSON)
        out = np.empty((len(rows), head + inputs.COUNT))
        self._drive(state, np.frombuffer(rows.tobytes()), out)
        return out[:, FORECAST_LENGTH:head].copy().view(LESSON)[:, 0], out[:, head:]

    def evidence(self, state: Array) -> dict[str, Any]:
        return evidence.summary(self._view(state).common.evidence)

    def _run(self, state: Array, data: bytes, count: int) -> Forecasts:
        records = np.empty(count, FORECAST)
        run = self._drive(
            state, np.frombuffer(data), records.view(float).reshape(count, FORECAST_LENGTH)
        )
        return Forecasts(records, run.other_unit)

    def _drive(self, state: Array, rows: Array, out: Array) -> Run:
        """Run the loop, and audit the regressors wherever it stops for that."""
        # Run._make would cost a fortieth of a step.
        run = tuple.__new__(Run, self._entry_point(self._buffer, state, rows, out))
        while run.audit_due:
            for part in zip(self._constants.priors, self._view(state).regressors, strict=True):
                audit(*part)
            rows = rows[run.rows_done * self.rows.schema.width :]
            out, other_unit = out[run.rows_done :], run.other_unit
            run = Run._make(self._entry_point(self._buffer, state, rows, out))
            run = run._replace(other_unit=other_unit or run.other_unit)
        return run

    def correlations(self, state: Array, rows: Sequence[Row]) -> Array:
        """The correlations between the errors of the rows' forecasts."""
        return self._kind.correlations(self._view(state), np.array(rows, float))

    def contributions(self, state: Array, row: Row) -> Contributions:
        """What each feature adds to a row's forecast, in the load's units."""
        with np.errstate(all="ignore"):  # As in compiled code.
            return loop.contributions(self._kind, self._view(state), np.array(row, float))

    @functools.cached_property
    def fingerprint(self) -> int:
        """A number that differs wherever the bytes of a state would mean something else."""
        return zlib.crc32(source_digest().encode() + self._buffer.tobytes())

    def encode_state(self, state: Array) -> dict[str, Any]:
        return storage.encode_state(self._view(state), self.grid)

    def decode_state(self, arrays: Mapping[str, Any], version: int) -> Array:
        model = self._view(state := self.new_state())
        storage.decode_state(model, self.grid, arrays, version)
        self._kind.check(model)
        return state

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """An archive's header and arrays for this engine, apart from its sources."""
        names = storage.part_names("prior", self.grid)
        parts = map(stored.encode_prior, self._constants.priors, names)
        arrays = {key: value for part in parts for key, value in part.items()}
        return {"options": self.options.encoded()}, arrays

    @classmethod
    def decode(
        cls, sources: LoadSources, header: Mapping[str, Any], arrays: Mapping[str, Any]
    ) -> "Engine":
        fresh = cls.of(sources, Options.of(**header["options"]))
        priors = [
            stored.decode_prior(arrays, len(sources._weight_names), name)
            for name in storage.part_names("prior", sources.grid)
        ]
        same = np.array(priors).tobytes() == fresh._constants.priors.tobytes()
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
