"""Checking a tidy table, and splitting it into each series' rows of days."""

import decimal
import numbers
import re
import warnings
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._core.model import LARGEST
from .._text import listing
from . import calendar
from .features import DAY, EXTRAS, LOAD, TEMPERATURE

TIDY = ("date", "series", "load", "temperature")
_TEMPERATURE = re.compile(
    r"\s*((air|outdoor|outside|mean|avg)[ _.]?)?temp(eratur[ae]?)?"
    r"([ _.(\[]*(deg|°)?[cf][)\]]?)?\s*",
    re.IGNORECASE,
)


class History(NamedTuple):
    series: dict[str, Array]  # Rows of days in date order, where the load may be NaN.
    extras: tuple[str, ...]
    country: str | None


def split(table: Any, country: str | None, extras: Sequence[str] | None = None) -> History:
    """Further numeric columns are taken as inputs, unless `extras` says which."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"The history must be a DataFrame, but is a {type(table).__name__}.")
    missing = [name for name in ("date", "load") if name not in table]
    if missing or table.columns.has_duplicates:
        raise ValueError(
            f"The history needs the columns {', '.join(TIDY)}, once each, but has "
            f"{', '.join(map(str, table.columns))}. read_load makes such a table from a file."
        )
    if table.empty:
        raise ValueError("The history has no rows.")
    if extras is None:
        if problem := misnamed_temperature(table.columns):
            raise ValueError(problem)
        further = [name for name in table if name not in TIDY]
        extras = sorted(n for n in further if isinstance(n, str) and _holds_numbers(table[n]))
        warn_of_unused([name for name in further if name not in extras])
    labels = table["series"] if "series" in table else pd.Series("load", index=table.index)
    codes, names = pd.factorize(labels)
    if (codes < 0).any():
        raise ValueError(
            f"The history has no series name in row {table.index[int(codes.argmin())]!r}."
        )
    days = _day_numbers(table["date"])
    values = [_numbers(table, name) for name in ("load", "temperature", *extras)]
    return History(by_series(names, codes, country, days, *values), tuple(extras), country)


def misnamed_temperature(columns: Collection[Any]) -> str | None:
    """Taken as a further input, such a column would leave the forecaster with no weather."""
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
    names: Any, codes: Any, country: str | None, days: Array, *values: Array
) -> dict[str, Array]:
    """Each series' rows, from checked columns in any order. `codes` are places in `names`."""
    order = np.argsort(codes * 2.0**22 + days, kind="stable")
    rows, codes = rows_of_days(country, days[order], *(v[order] for v in values)), codes[order]
    repeated = np.flatnonzero((np.diff(codes) == 0) & (np.diff(rows[:, DAY]) == 0))
    if len(repeated):
        name, date = names[codes[repeated[0]]], calendar.date_of(rows[repeated[0], DAY])
        raise ValueError(
            f"Series {str(name)!r} has more than one row for {date}. The table must be daily: "
            "read_load makes it so."
        )
    parts = np.split(rows, np.flatnonzero(np.diff(codes)) + 1)
    return dict(zip(map(str, names), parts, strict=True))


def rows_of_days(
    country: str | None, days: Array, load: Array, temperature: Array, *extras: Array
) -> Array:
    codes, distinct = pd.factorize(days)
    known = [
        (day, 0, 0, *calendar.flags_of(country, int(day)), *[0] * len(extras)) for day in distinct
    ]
    rows = np.array(known, float).reshape(-1, EXTRAS + len(extras)).take(codes, axis=0)
    rows[:, LOAD], rows[:, TEMPERATURE] = load, temperature
    for i, values in enumerate(extras):
        rows[:, EXTRAS + i] = values
    return rows


def with_load(rows: Array) -> Array:
    return rows[~np.isnan(rows[:, LOAD])]


def _day_numbers(dates: "pd.Series[Any]") -> Array:
    codes, distinct = pd.factorize(dates)
    if (codes < 0).any():
        raise ValueError(f"The history has no date in row {dates.index[int(codes.argmin())]!r}.")
    return np.array([calendar.day_number(date) for date in distinct], float)[codes]


def _numbers(table: pd.DataFrame, name: str) -> Array:
    if name not in table:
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
