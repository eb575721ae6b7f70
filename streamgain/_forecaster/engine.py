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
from .._compiling import source_digest
from .._core import model as regressor
from .._core.jit import Array
from .._core.layout import numbers_in
from .._core.state import prior_view
from .._core.upkeep import audit
from .._regressor import stored
from . import loop
from .correction import inputs
from .distribution import correlation
from .distribution.paths import Paths
from .distribution.quantiles import Distribution
from .distribution.tuning import EXPECTED_LOAD_ERROR
from .inputs.rows import Row, RowBuilder
from .inputs.schema import DAY, SLOT, Schema
from .inputs.temperature_unit import unit_warning
from .loan import evidence
from .loan.control import write_prior
from .models import error_filters
from .models.buffers import constants_view, new_common, new_constants
from .models.hours.lead import LONG_AGO
from .models.interface import Contributions
from .models.kinds import kind_for
from .options import Options
from .priors import control, shipped
from .priors.pool import Panel
from .priors.sources import LoadSources
from .records import DAY_AHEAD, FORECAST, FORECAST_LENGTH, LESSON, Forecasts, Run
from .state import storage

_NO_RECORDS = np.empty((0, FORECAST_LENGTH))


class Engine:
    def __init__(self, sources: LoadSources, options: Options, priors: list[Array]) -> None:
        self.sources, self.options, self.grid = sources, options, sources.grid
        schema, self.rows = Schema(sources.extras), _row_builder(sources, options)
        self.unit_warning = unit_warning(sources._climate)
        self._guess_error = EXPECTED_LOAD_ERROR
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

    def new_state(self) -> Array:
        state = self._blank_state.copy()
        if self.options.expected_load is not None:  # The first reading replaces both.
            model = self._view(state)
            model.common.meter.unit = self.options.expected_load / self._kind.first_load(model)
            model.common.meter.noise = self._guess_error
        return state

    @functools.cached_property
    def _blank_state(self) -> Array:
        memory = np.zeros(loop.memory_size(self._kind, self._constants.sizes))
        common = new_common(self._buffer)
        memory[: len(common)] = common
        return np.concatenate([memory, *map(regressor.new_state, self._constants.priors)])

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

    def learn(self, state: Array, rows: Array) -> Forecasts:
        """Learn checked rows that all have a load, which is quicker than to run them.

        Return their DAY_AHEAD records, whose distributions are NaN on the series' first day.
        """
        return self._run(state, rows.tobytes(), len(rows), DAY_AHEAD)

    def lessons(self, state: Array, rows: Array) -> tuple[Any, Array]:
        """For training: run checked rows, and give each one's LESSON and the network's inputs."""
        head = FORECAST_LENGTH + numbers_in(LESSON)
        out = np.empty((len(rows), head + inputs.COUNT))
        self._drive(state, np.frombuffer(rows.tobytes()), out)
        return out[:, FORECAST_LENGTH:head].copy().view(LESSON)[:, 0], out[:, head:]

    def evidence(self, state: Array) -> dict[str, Any]:
        return evidence.summary(self._view(state).common.evidence)

    def meter(self, state: Array) -> Any:
        """The METER record, with what the meter's checks have found."""
        return self._view(state).common.meter

    def _run(self, state: Array, data: bytes, count: int, kind: Any = FORECAST) -> Forecasts:
        records = np.empty(count, kind)
        out = records.view(float).reshape(count, numbers_in(kind))
        return Forecasts(records, self._drive(state, np.frombuffer(data), out).other_unit)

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

    def paths(self, state: Array, rows: Array, steps: Distribution) -> Paths:
        """The joint distribution of some coming rows, given each one's own."""
        _, firsts, days = np.unique(rows[:, DAY], return_index=True, return_inverse=True)
        across = np.eye(1)
        if len(firsts) > 1:
            across = self._kind.correlations(self._view(state), rows[firsts])
        return Paths(steps, days, rows[:, SLOT].astype(int), across, self.within_day(state))

    def within_day(self, state: Array) -> Array:
        """The correlations between the errors at a day's slots."""
        common, gaps = self._view(state).common, LONG_AGO + np.arange(float(self.grid.slots))
        first = error_filters.correlations(
            self._constants.structure, common.filters, gaps, 0 * gaps
        )
        return correlation.within_day(common.correlation, first[0])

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


def _row_builder(sources: LoadSources, options: Options) -> RowBuilder:
    schema, days_off = Schema(sources.extras), options.days_off
    return RowBuilder(schema, sources.grid, sources.country, days_off, sources._climate)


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
