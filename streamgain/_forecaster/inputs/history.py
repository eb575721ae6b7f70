"""Checking a tidy table, and splitting it into each series' rows."""

import decimal
import numbers
import re
import warnings
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.jit import Array
from ..._core.model import LARGEST
from ..._steps import DAY_MINUTES
from ..._text import listing
from . import calendar, frames, stamps
from .grid import DAYS, Grid
from .lookalikes import warn_of_load_forecasts
from .schema import (
    BUILT_IN_COLUMNS,
    CALENDAR,
    DAY,
    DAY_OFF,
    EXTRAS,
    INPUTS,
    LOAD,
    SLOT,
    TEMPERATURE,
    TICK,
    Schema,
    further_inputs,
)

TIDY = ("date", "series", "load", "temperature")
_TEMPERATURE = re.compile(
    r"\s*((air|outdoor|outside|mean|avg)[ _.]?)?temp(eratur[ae]?)?"
    r"([ _.(\[]*(deg|°)?[cf][)\]]?)?\s*",
    re.IGNORECASE,
)


class History(NamedTuple):
    series: dict[str, Array]  # Rows in time order, where the load may be NaN.
    extras: tuple[str, ...]
    country: str | None
    grid: Grid = DAYS
    rivals: dict[str, Array] | None = None  # Others' forecasts of those rows, a column each.


def split(
    table: Any,
    country: str | None,
    every: str | None = None,
    timezone: Any = None,
    rivals: Sequence[str] = (),
    kept: Collection[str] = (),
    known_step: bool = False,
) -> History:
    """Check a table and split it by series, taking its further numeric columns as inputs.

    If `every` is given, finer steps are averaged to it. The `rivals` are never inputs. The
    columns in `kept` are further inputs, even if they are built in or are forecasts of others.
    With a `known_step`, a series whose readings are further apart lacks the steps between them.
    """
    table = frames.tidy(table, "The history")
    stamp = stamps.name_in(table.columns, every)
    missing = [name for name in (stamp, "load") if name not in table]
    if missing or table.columns.has_duplicates:
        raise ValueError(
            f"The history needs the columns {', '.join(TIDY)}, once each, "
            "with time in place of date for hours, but has "
            f"{', '.join(map(str, table.columns))}. read_load makes such a table from a file."
        )
    if table.empty:
        raise ValueError("The history has no rows.")
    if problem := misnamed_temperature(table.columns):
        raise ValueError(problem)
    further = [name for name in table if name not in (stamp, *TIDY[1:], *BUILT_IN_COLUMNS)]
    for rival in rivals:
        if rival not in further:
            raise _no_rival(rival, further)
        further.remove(rival)
    numeric = [name for name in further if isinstance(name, str) and _holds_numbers(table[name])]
    extras = further_inputs({*numeric, *(name for name in kept if name in table)}, kept)
    inputs = [None if name in rivals else name for name in Schema(extras).inputs]
    warn_of_unused([name for name in further if name not in inputs])
    labels = table["series"] if "series" in table else pd.Series("load", index=table.index)
    codes, names = pd.factorize(labels)
    if (codes < 0).any():
        raise ValueError(
            f"The history has no series name in row {table.index[int(codes.argmin())]!r}."
        )
    grid, ticks = stamps.placed(table[stamp], codes, every, timezone)
    values = [_numbers(table, name) for name in ("load", *inputs)]
    warn_of_load_forecasts(
        dict(zip(extras, values[1 + len(BUILT_IN_COLUMNS) :: 2], strict=True)), values[0], codes
    )
    values += [_numbers(table, rival) for rival in rivals]
    finer = every is not None and not (known_step and _is_on_grid(ticks, grid))
    series = by_series(names, codes, country, grid, ticks, *values, finer=finer)
    if not rivals:
        return History(series, tuple(extras), country, grid)
    theirs = {name: rows[:, -len(rivals) :] for name, rows in series.items()}
    series = {name: rows[:, : -len(rivals)] for name, rows in series.items()}
    return History(series, tuple(extras), country, grid, theirs)


def _is_on_grid(ticks: Array, grid: Grid) -> bool:
    """Whether no time is off the grid, and the table as a whole is of no longer step."""
    if grid.daily or (grid.clock(np.unique(ticks)) % grid.minutes).any():
        return False
    return bool(len(ticks) <= grid.slots or (np.diff(np.unique(ticks)) == grid.minutes).any())


def _no_rival(rival: Any, further: Sequence[Any]) -> ValueError:
    choices = f"It could be {listing(further)}." if further else "The table has no further column."
    return ValueError(
        f"rival must name a column with someone else's forecast, but is {rival!r:.60}. {choices}"
    )


def misnamed_temperature(columns: Collection[Any]) -> str | None:
    """The complaint about a column that looks like the temperature under another name, if any.

    Taken as a further input, such a column would leave the forecaster with no weather.
    """
    for name in () if "temperature" in columns else columns:
        if isinstance(name, str) and _TEMPERATURE.fullmatch(name):
            return f'The history has no column "temperature". Rename {name!r} to that, or drop it.'
    return None


def warn_of_unused(names: Sequence[Any]) -> None:
    if names:
        warnings.warn(
            f"Left out of the history: {listing(map(str, names))}. A further input needs a name "
            "that is text, and values that are numbers.",
            stacklevel=5,
        )


def _holds_numbers(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind in "biuf":
        return True
    kinds = set(map(type, column.dropna().astype(object)))
    number = numbers.Real, decimal.Decimal, np.bool_
    return bool(kinds) and all(issubclass(kind, number) for kind in kinds)


def by_series(
    names: Any,
    codes: Any,
    country: str | None,
    grid: Grid,
    ticks: Array,
    *values: Array,
    finer: bool,
) -> dict[str, Array]:
    """Each series' rows, from checked columns in any order. `codes` are places in `names`."""
    order = np.argsort(codes * 2.0**33 + ticks, kind="stable")
    codes, columns = codes[order], [column[order] for column in (ticks, *values)]
    repeated = np.flatnonzero((np.diff(codes) == 0) & (np.diff(columns[0]) == 0))
    if len(repeated):
        name, stamp = names[codes[repeated[0]]], grid.stamp_of(columns[0][repeated[0]])
        remedy = "Remove one. If the clocks went back then, give timezone."
        if grid.daily:
            remedy = (
                'The table must be daily: read_load makes it so. For hours, name the column "time".'
            )
        raise ValueError(f"Series {str(name)!r} has more than one row for {stamp}. {remedy}")
    if not grid.daily:
        codes, columns = stamps.on_grid(names, codes, grid, columns, finer)
    parts = np.split(rows_of(country, grid, *columns), np.flatnonzero(np.diff(codes)) + 1)
    return dict(zip(map(str, names), parts, strict=True))


def rows_of(country: str | None, grid: Grid, ticks: Array, *values: Array) -> Array:
    """Rows from the load and the inputs, in the schema's order. Those left off the end are NaN."""
    codes, distinct = pd.factorize(ticks)
    known = np.full((len(distinct), max(EXTRAS, INPUTS + len(values) - 1)), np.nan)
    days, minutes = np.divmod(grid.clock(distinct), DAY_MINUTES)
    known[:, TICK], known[:, DAY], known[:, SLOT] = distinct, days, minutes // grid.minutes
    places, days = pd.factorize(days)
    flags = [calendar.flags_of(country, int(day)) for day in days]
    known[:, CALENDAR] = np.array(flags).reshape(-1, INPUTS - DAY_OFF)[places]
    rows = known.take(codes, axis=0)
    for column, given in zip((LOAD, *range(INPUTS, rows.shape[1])), values, strict=False):
        rows[:, column] = given
    return rows


def filled(rows: Array, ticks: Array, country: str | None, grid: Grid) -> Array:
    """A series' rows at some ticks, in order. Where it has none, nothing is known of the step."""
    present = rows[np.isin(rows[:, TICK], ticks)]
    if len(present) == len(ticks):
        return present
    unknown = [np.full(len(ticks), np.nan)] * (1 + rows.shape[1] - INPUTS)
    found = rows_of(country, grid, ticks, *unknown)
    found[ticks.searchsorted(present[:, TICK])] = present
    return found


def daily_means(rows: Array) -> Array:
    """Each day's first row, with the day's mean load and temperature."""
    heads = np.flatnonzero(np.diff(rows[:, DAY], prepend=0))
    days = rows[heads]
    for column in (LOAD, TEMPERATURE) if len(rows) else ():
        known = ~np.isnan(rows[:, column])
        counts = np.add.reduceat(known, heads, dtype=float)
        sums = np.add.reduceat(np.where(known, rows[:, column], 0), heads)
        days[:, column] = sums / np.where(counts, counts, np.nan)
    return days


def with_load(rows: Array) -> Array:
    return rows[~np.isnan(rows[:, LOAD])]


def _numbers(table: pd.DataFrame, name: str | None) -> Array:
    if name is None or name not in table:
        return np.full(len(table), np.nan)
    column = table[name]
    if column.dtype.kind not in "biuf":
        text = [value for value in column.dropna() if isinstance(value, str)]
        if text:
            raise TypeError(f"The history's column {name!r} holds text, such as {text[0]!r:.40}.")
        column = column.astype(object)
    values = pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
    if (huge := np.abs(values) > LARGEST).any():
        raise ValueError(
            f"The history's {name} is {values[huge][0]} in row {table.index[int(huge.argmax())]!r}."
        )
    return values
