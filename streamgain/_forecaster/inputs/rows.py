"""Checking a step as a user gives it, and making a row of it."""

import math
import numbers
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core.jit import Array
from ..._regressor.inputs import number
from . import calendar
from .climate import Climate, possible_temperatures
from .grid import Grid
from .schema import (
    CALENDAR,
    DAY,
    INPUTS,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
    TICK,
    Schema,
    forecast_name_of,
    trimmed,
)

Row = tuple[Any, ...]  # It has the columns that `schema` names.
# These say which step an x is, or are left over from the table that it came from.
_NO_INPUTS = frozenset("date time series load ds unique_id y index".split())
_WEATHER_FORECAST = forecast_name_of("temperature")


class RowBuilder:
    """Makes the rows of all series that share their sources and their days off."""

    def __init__(
        self,
        schema: Schema,
        grid: Grid,
        country: str | None,
        days_off: Iterable[str],
        climate: Climate,
        has_weather: bool,
    ) -> None:
        """`has_weather` says that the user's own sources came with temperatures."""
        self.schema, self._grid, self._country = schema, grid, country
        self._days_off = frozenset(map(calendar.day_number, days_off))
        self._needs_temperature, self._takes_temperature = has_weather, bool(climate.deviation)
        self._coldest, self._hottest = possible_temperatures(climate)
        self._other_inputs = schema.inputs[1:]  # The temperature has a quicker path.
        self._other_names = frozenset(filter(None, self._other_inputs))
        self.known_keys = (
            _NO_INPUTS | self._other_names | ({"temperature"} if climate.deviation else set())
        )
        self._no_other_inputs = (math.nan,) * len(self._other_inputs)
        self._stored = operator.itemgetter(*schema.stored_columns)
        places = map(schema.stored_columns.index, range(INPUTS, schema.width))
        self._stored_inputs = operator.itemgetter(*places)

    def of_step(self, x: Any, load: float = math.nan, after: int = 0) -> Row:
        """A row with no load is only to be forecast. `after` tells a repeated hour's two apart."""
        grid = self._grid
        try:
            stamp, temperature, names = x[grid.stamp], x.get("temperature", ...), x.keys()
        except (KeyError, IndexError, AttributeError, TypeError):
            raise self._wrong_keys(x) from None
        tick, others = grid.tick(stamp, after), self._no_other_inputs
        if not self._other_names.isdisjoint(names):
            others = tuple(
                [self._input(n, x, tick) if n in names else math.nan for n in self._other_inputs]
            )
            if temperature is ... and _WEATHER_FORECAST in x and self._other_inputs[0]:
                temperature = None
        if temperature is ...:
            self._check_absence(names)
            temperature = None
        if not (type(temperature) is float and self._coldest <= temperature <= self._hottest):
            temperature = self._temperature(temperature, tick)
        day, slot = grid.place(tick)
        return (tick, load, day, slot, *self.flags(day), temperature, *others)

    def of_steps(self, steps: Any, after: int = 0) -> list[Row]:
        """Check steps that are to be forecast together, and so must be in order."""
        rows: list[Row] = []
        for x in steps:
            row = self.of_step(x, after=after)
            if rows and row[TICK] <= after:
                stamp, last = map(self._grid.stamp_of, (row[TICK], after))
                what = "Days must be in date" if self._grid.daily else "Steps must be in time"
                raise ValueError(f"{what} order, once each, but {stamp} follows {last}.")
            rows.append(row)
            after = row[TICK]
        return rows

    def of_table(self, rows: Array) -> Array:
        """Check the temperatures of a series from a `History`, and mark the site's days off."""
        for column in (TEMPERATURE, TEMPERATURE_FORECAST):
            degrees = rows[:, column]
            for row in rows[(degrees < self._coldest) | (degrees > self._hottest)][:1]:
                self._temperature(float(row[column]), int(row[TICK]))
        if self._days_off:
            rows = rows.copy()
            for i in np.flatnonzero(np.isin(rows[:, DAY], list(self._days_off))):
                rows[i, CALENDAR] = self.flags(int(rows[i, DAY]))
        return rows

    def unused(self, x: Any) -> list[str]:
        """The keys of x that hold a number which the forecaster cannot use."""
        others = (key for key in x.keys() - self.known_keys if isinstance(x[key], numbers.Real))
        return sorted(str(key) for key in others if not math.isnan(x[key]))

    def to_stored(self, row: Row) -> tuple[float, ...]:
        """The measurements that the feed keeps of a row. The rest follows from its tick."""
        return trimmed(self._stored(row))

    def of_stored(self, tick: int, values: Sequence[float]) -> Row:
        day, slot = self._grid.place(tick)
        inputs = self._stored_inputs((*values, *self._no_other_inputs, math.nan))
        return (tick, values[0], day, slot, *self.flags(day), *inputs)

    def flags(self, day: int) -> tuple[float, ...]:
        flags = calendar.flags_of(self._country, day)
        return calendar.closed(flags) if day in self._days_off else flags

    def _input(self, name: Any, x: Any, tick: int) -> float:
        if name == _WEATHER_FORECAST and name not in self.schema.extras:
            return self._temperature(x.get(name), tick)
        return _optional_number(x.get(name), f"Input {name!r}")

    def _check_absence(self, names: Iterable[Any]) -> None:
        """A misspelt key must not pass for unknown weather."""
        absent = 'x has no "temperature". If it is unknown, give None'
        if self._needs_temperature:
            raise ValueError(f"{absent}.")
        if self._takes_temperature and (unknown := set(names) - self.known_keys):
            raise ValueError(
                f"{absent}, or leave out {min(unknown, key=str)!r}, which is no input."
            )

    def _temperature(self, value: Any, tick: int) -> float:
        degrees = _optional_number(value, "The temperature")
        if degrees < self._coldest or degrees > self._hottest:
            raise ValueError(
                f"The temperature {degrees:g} on {self._grid.stamp_of(tick)} is impossible beside "
                "the sources'. Check its unit, and leave it empty if it is unknown."
            )
        return degrees

    def _wrong_keys(self, x: Any) -> ValueError:
        stamp, hint = self._grid.stamp, ""
        if not isinstance(x, Mapping):
            hint = f" It is a {type(x).__name__}."
        elif stamp == "date" and "time" in x:
            hint = ' This model is daily. One for hours needs a history that has "time".'
        elif stamp == "time" and "date" in x:
            hint = f' Its steps are {self._grid.every}, so give "time" in place of "date".'
        weather = ' and a "temperature"' * self._needs_temperature
        return ValueError(f'x must be a dict with a "{stamp}"{weather}.{hint}')


def _optional_number(value: Any, what: str) -> float:
    is_nan = isinstance(value, float | np.floating) and value != value
    return math.nan if value is None or value is pd.NA or is_nan else number(value, what)
