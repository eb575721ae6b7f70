"""The daily load forecaster."""

import functools
import math
import struct
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from river import base
from scipy import special

from .. import _archive
from .._core.jit import Array
from .._files import StrPath, atomic_write
from .._regressor import decision, inputs, stored
from .._regressor.decision import Decision
from . import calendar, history, step
from .features import DAY, FEATURE_COUNT, TEMPERATURE, scales_view
from .meter import DEAD_DAYS, NOMINAL
from .sources import LoadSources, Panel

_NO_DETAILS = np.empty(0)
_TAIL_DOF = 6  # Load errors have heavier tails than the normal distribution.


class LoadForecaster(base.Regressor):
    """Forecasts the daily load of a zone, feeder or customer that has little history.

    Make one with `from_history`. Each `x` is a dict with a "date", a "temperature" (None or NaN
    if unknown), and any further inputs that the history had as numeric columns. Days must be
    learned in date order, though some may be missing.

    Parameters
    ----------
    sources
        What `from_history` fitted. `clone` gives a fresh forecaster that shares it.
    k, rho, significance, forgetting
        As for `TransferRegressor`.

    Examples
    --------
    >>> from streamgain import datasets
    >>> history = datasets.gefcom2012().query("series == 'zone13' and date < '2005-01-01'")
    >>> model = LoadForecaster.from_history(history, country="US")
    >>> model.learn_one({"date": "2005-01-03", "temperature": 52.0}, 160.0)
    >>> colder = {"date": "2005-01-04", "temperature": 30.0}
    >>> low, high = model.predict_interval_one(colder)
    >>> 160 < low < model.predict_one(colder) < high
    True
    """

    def __init__(
        self,
        sources: LoadSources,
        *,
        k: int | None = None,
        rho: float | None = None,
        significance: float = 0.05,
        forgetting: float = 1.0,
    ) -> None:
        if not isinstance(sources, LoadSources):
            raise TypeError(
                f"sources is a {type(sources).__name__}. To start from a table, call "
                "LoadForecaster.from_history(table)."
            )
        self.sources = sources
        self.k = k
        self.rho = rho
        self.significance = significance
        self.forgetting = forgetting
        inputs.check_options(**self._options)
        self._prior, self._state = sources._start(**self._options)
        self._last_day = 0
        self._warned = False
        self._possible = sources._possible_temperatures

    @classmethod
    def from_history(
        cls,
        history: pd.DataFrame,
        country: str | None = None,
        *,
        subdivision: str | None = None,
        **options: Any,
    ) -> Self:
        """A forecaster for a new series, borrowing from those in `history`.

        Parameters
        ----------
        history
            A tidy table of one or more sources, with the columns date, series, load and
            temperature. Further numeric columns become inputs.
        country, subdivision
            Whose public holidays apply, as ISO 3166 codes. `country="US-NY"` gives both.
        options
            The constructor's keyword arguments.
        """
        return cls(_fit(history, calendar.country_code(country, subdivision)), **options)

    @property
    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("k", "rho", "significance", "forgetting")}

    def learn_one(self, x: dict[Any, Any], y: float) -> None:
        """Learn a day's load. A bad value raises, and leaves the model as it was."""
        if not (type(y) is float and abs(y) <= 1e100):
            y = inputs.number(y, "The load")
        row = self._row(x, y, self._last_day)
        other_unit = self._run(row, _NO_DETAILS).other_unit
        self._last_day = row[DAY]
        if other_unit:
            self._warn_of_unit()

    def predict_one(self, x: dict[Any, Any]) -> float:
        """The forecast for a day after the last one learned."""
        return self._predict(self._row(x, math.nan, self._last_day), _NO_DETAILS).prediction

    def predict_interval_one(self, x: dict[Any, Any], coverage: float = 0.9) -> tuple[float, float]:
        """Bounds that hold the day's load with probability `coverage`."""
        factor = width_factor(coverage)
        run = self._predict(self._row(x, math.nan, self._last_day), _NO_DETAILS)
        return run.prediction - factor * run.half_width, run.prediction + factor * run.half_width

    def explain_one(self, x: dict[Any, Any]) -> Decision:
        """The forecast, with both candidates in the load's units and the test between them."""
        record = np.empty(1, step.FORECAST)
        self._predict(self._row(x, math.nan, self._last_day), record.view(float))
        dead = f"safeguard: the load has not moved for {DEAD_DAYS} readings, and is taken to stay"
        return decision.from_record(record.item(), dead if record["dead"][0] else None)

    def forecast(
        self, days: Iterable[dict[Any, Any]], coverage: float = 0.9
    ) -> list[dict[str, Any]]:
        """Forecast coming days in date order. Each day's temperature feeds the next one's lags.

        Returns a dict for each day, with date, forecast, low, high, model and p_value.
        """
        factor = width_factor(coverage)
        if isinstance(days, Mapping):
            raise TypeError("forecast takes a list of days. For one day, pass [x].")
        if isinstance(days, pd.DataFrame):
            days = days.to_dict("records")
        rows: list[tuple[Any, ...]] = []
        for x in days:
            rows.append(self._row(x, math.nan, rows[-1][DAY] if rows else self._last_day))
        records, other_unit = self._run_on(self._state, rows)
        if other_unit:
            self._warn_of_unit()
        return [
            forecast_row(row[DAY], record, factor)
            for row, record in zip(rows, records, strict=True)
        ]

    def save(self, path: StrPath) -> None:
        """Write the model to a file, atomically. `streamgain.restore` reads it."""
        header, arrays = self.sources._contents()
        header |= {"options": stored.encode_options(self._options), "warned": self._warned}
        arrays |= _archive.fields("memory", self._memory)
        arrays |= stored.encode_buffers(
            self._prior, self._state[step.memory_size(self._dimension) :]
        )
        with atomic_write(path) as file:
            _archive.write(file, _archive.Contents("LoadForecaster", header, arrays))

    @classmethod
    def _from_contents(cls, header: dict[str, Any], arrays: dict[str, Any]) -> Self:
        self = cls(LoadSources._from_contents(header, arrays), **header["options"])
        self._prior, core = stored.decode_buffers(arrays, self._dimension)
        memory = step.new_memory(self._dimension)
        _archive.fill("memory", step.memory_view(memory, self._dimension), arrays)
        self._resume(np.concatenate([memory, core]))
        self._warned = header["warned"]
        return self

    @property
    def _dimension(self) -> int:
        return FEATURE_COUNT + len(self.sources.extras)

    @property
    def _memory(self) -> step.Memory:
        return step.memory_view(self._state, self._dimension)

    def _resume(self, state: Array) -> None:
        self._state = state
        self._last_day = int(state[: step.CLOCK_SIZE].view(step.CLOCK)["day"][0])

    def _replay(self, rows: Array) -> Any:
        """What a loop over rows of days would forecast, learning those that have a load."""
        degrees, (coldest, hottest) = rows[:, TEMPERATURE], self._possible
        for row in rows[(degrees < coldest) | (degrees > hottest)][:1]:
            self._temperature(float(row[TEMPERATURE]), int(row[DAY]))
        records = np.empty(len(rows), step.FORECAST)
        days = np.frombuffer(rows.tobytes())
        run = step.run(self._prior, self.sources._scales, self._state, days, records.view(float))
        self._resume(self._state)
        if run.other_unit:
            self._warn_of_unit()
        return records

    def _row(self, x: Any, load: float, after: int) -> tuple[Any, ...]:
        try:
            day, temperature = calendar.day_number(x["date"]), x.get("temperature", ...)
        except (KeyError, IndexError, AttributeError):
            raise ValueError('x must be a dict with a "date" and a "temperature".') from None
        if day <= after:
            self._refuse_order(day, after, learning=not math.isnan(load))
        if not (
            type(temperature) is float and self._possible[0] <= temperature <= self._possible[1]
        ):
            temperature = self._temperature(temperature, day)
        row = (day, load, temperature, *calendar.flags_of(self.sources.country, day))
        for name in self.sources.extras:
            row += (optional_number(x.get(name), f"Input {name!r}"),)
        return row

    def _temperature(self, value: Any, day: int) -> float:
        if value is ...:  # Most often a misspelt key, which must not pass for unknown weather.
            if scales_view(self.sources._scales).climate.deviation:
                raise ValueError('x has no "temperature". If it is unknown, give None.')
            return math.nan
        degrees = optional_number(value, "The temperature")
        if degrees < self._possible[0] or degrees > self._possible[1]:
            raise ValueError(
                f"The temperature {degrees:g} on {calendar.date_of(day)} is impossible beside the "
                "sources'. Check its unit, and leave it empty if it is unknown."
            )
        return degrees

    def _refuse_order(self, day: int, after: int, learning: bool) -> None:
        date, last = calendar.date_of(day), calendar.date_of(after)
        if after > self._last_day:
            raise ValueError(f"Days must be in date order, once each, but {date} follows {last}.")
        raise ValueError(
            f"Cannot {'learn' if learning else 'forecast'} {date}: the forecaster has already "
            f"learned up to {last}. Give days in date order, once each; for late or corrected "
            "readings, replay them on a clone or use streamgain.Feed."
        )

    def _run(self, values: Any, out: Array) -> step.Run:
        days = np.frombuffer(_packer(len(values))(*values))
        return step.run(self._prior, self.sources._scales, self._state, days, out)

    def _run_on(
        self, state: Array, rows: list[tuple[Any, ...]]
    ) -> tuple[list[tuple[Any, ...]], bool]:
        """Take a state through checked rows. Gives their records, and if the unit looks off."""
        records = np.empty(len(rows), step.FORECAST)
        days = np.frombuffer(b"".join([_packer(len(row))(*row) for row in rows]))
        run = step.run(self._prior, self.sources._scales, state, days, records.view(float))
        return records.tolist(), run.other_unit

    def _predict(self, values: Any, out: Array) -> step.Run:
        run = self._run(values, out)
        if run.other_unit:
            self._warn_of_unit()
        return run

    def _warn_of_unit(self) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(self.sources._unit_warning, stacklevel=4)


def forecast_row(day: int, record: tuple[Any, ...], factor: float) -> dict[str, Any]:
    forecast, _, _, reason, _, p_value, *_, half_width, _ = record
    return {
        "date": calendar.date_of(day),
        "forecast": forecast,
        "low": forecast - factor * half_width,
        "high": forecast + factor * half_width,
        "model": decision.model_name(reason),
        "p_value": p_value,
    }


def _fit(table: pd.DataFrame, country: str | None) -> LoadSources:
    return Panel.of(history.split(table, country)).sources()


def optional_number(value: Any, what: str) -> float:
    if (
        value is None
        or value is pd.NA
        or (isinstance(value, float | np.floating) and value != value)
    ):
        return math.nan
    return inputs.number(value, what)


@functools.lru_cache(maxsize=64)
def width_factor(coverage: float) -> float:
    """An interval's width over that of the one which is calibrated online."""
    coverage = inputs.between(coverage, "coverage", 0, 1)
    quantile, nominal = special.stdtrit(_TAIL_DOF, [(1 + coverage) / 2, (1 + NOMINAL) / 2])
    return float(quantile / nominal)


@functools.lru_cache(maxsize=64)
def _packer(count: int) -> Any:
    return struct.Struct(f"{count}d").pack
