"""Checking what users pass in, and turning it into floats."""

import decimal
import difflib
import numbers
import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._core.model import LARGEST

INTERCEPT = "intercept"
_NUMBERS = (float, int, numbers.Real, decimal.Decimal, np.bool_)


def number(value: Any, what: str) -> float:
    if not isinstance(value, _NUMBERS) or isinstance(value, np.timedelta64):
        raise TypeError(f"{what} must be a number, but is {_shown(value)}.")
    try:
        result = float(value)
    except OverflowError:
        result = np.inf
    if not abs(result) <= LARGEST:
        raise ValueError(f"{what} must be a finite number of size at most 1e100, but is {result}.")
    return result


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def between(value: Any, name: str, low: float, high: float, *, closed: bool = False) -> float:
    """Return `value` as a float. It must lie in (low, high), or in (low, high] if `closed`."""
    if isinstance(value, bool):
        raise TypeError(f"{name} must be a number, but is {value}.")
    result = number(value, name)
    if not (low < result < high or (closed and result == high)):
        bound = "at most" if closed else "below"
        raise ValueError(f"{name} must be above {low} and {bound} {high}, but is {value}.")
    return result


def check_options(**options: Any) -> None:
    """Check a regressor's keyword arguments."""
    for name, value in options.items():
        if name in ("whiten", "rescale"):
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} must be True or False, but is {value!r}.")
        elif name in ("k", "rho"):
            if value is not None and (isinstance(value, bool) or number(value, name) < 0):
                raise ValueError(f"{name} must be 0 or more, or left out, but is {value}.")
            if name == "k" and value is not None and value != int(value):
                raise ValueError(f"k counts gradient steps and must be whole, but is {value}.")
        else:
            between(value, name, 0, 1, closed=name != "significance")


def row(x: Any) -> dict[Hashable, float]:
    if not isinstance(x, Mapping | pd.Series):
        raise TypeError(f"x must be a dict of features, but is of type {type(x).__name__}.")
    return {name: number(value, f"Feature {name!r}") for name, value in x.items()}


def frame(X: Any) -> pd.DataFrame:
    """Return X as a DataFrame.

    An array's features are named 0, 1, ..., and a feature that a dict lacks is 0.
    """
    if hasattr(X, "to_pandas"):
        X = X.to_pandas()
    if isinstance(X, Iterator):  # river's streams are generators.
        X = list(X)
    if isinstance(X, list | tuple) and X and isinstance(X[0], Mapping):
        X = pd.DataFrame([row(x) for x in X]).fillna(0.0)
    if not isinstance(X, pd.DataFrame | Mapping) and np.ndim(X) != 2:
        raise TypeError("X must be a DataFrame, a two-dimensional array or a list of dicts.")
    table = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X)
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"X has more than one column named {name!r}. Rename or drop one.")
    return table


def column(values: "pd.Series[Any]", what: str) -> Array:
    if values.dtype.kind in "biuf":
        floats = values.to_numpy(dtype=float, na_value=np.nan)
        if (np.abs(floats) <= LARGEST).all():
            return floats
    return np.array([number(value, f"{what} in row {i!r}") for i, value in values.items()], float)


def columns(table: pd.DataFrame) -> dict[Hashable, Array]:
    return {name: column(values, f"Feature {name!r}") for name, values in table.items()}


def targets(y: Any, rows: int) -> Array:
    y = list(y) if isinstance(y, Iterator) else y
    if np.ndim(y) != 1:
        raise TypeError("y must be a Series, a list or a one-dimensional array.")
    if len(y) != rows:
        raise ValueError(f"X has {rows} rows but y has {len(y)}.")
    return column(y if isinstance(y, pd.Series) else pd.Series(list(y)), "y")


def misnamed(names: Collection[Hashable], known: Collection[Hashable]) -> str | None:
    """Why some features' names may be wrong, if they may. `known` has the source's."""
    new = set(names).difference(known)
    if new and known and len(new) == len(names):
        return (
            f"x shares no feature with the source, so little can be borrowed: x has "
            f"{list(names)[:5]}, and the source {list(known)[:5]}. Name them alike."
        )
    absent = [name for name in known if isinstance(name, str) and name not in names] if new else []
    for name in sorted(name for name in new if isinstance(name, str)):
        for other in (other for other in absent if _is_slip(name, other)):
            return (
                f"x has {name!r} and lacks the source's {other!r}, which then counts as 0. If they "
                "are one feature, name them alike."
            )
    return None


def _is_slip(name: str, other: str) -> bool:
    """Names whose digits or last words differ outright are rather the levels of one category."""
    words = [re.findall(r"[^\W_]+", text.casefold()) for text in (name, other)]
    if "".join(words[0]) == "".join(words[1]):
        return bool(words[0])
    if re.sub(r"\D", "", name) != re.sub(r"\D", "", other) or len(words[0]) != len(words[1]):
        return False
    (a, b), *more = [pair for pair in zip(*words, strict=True) if pair[0] != pair[1]]
    is_alike = sorted(a) == sorted(b) or difflib.SequenceMatcher(None, a, b).ratio() >= 0.85
    return not more and len(b) > 3 and is_alike


def refuse_intercept_name(names: Any) -> None:
    if INTERCEPT in names:
        raise ValueError(
            f"A feature is named {INTERCEPT!r}, but the source has an intercept of its own. "
            "Drop the feature, or fit the source with intercept=False."
        )


def whole_days(count: Any, name: str, least: int = 1) -> int:
    if isinstance(count, bool) or between(count, name, -np.inf, np.inf) % 1:
        raise ValueError(f"{name} must be a whole number of days, but is {count}.")
    if count < least:
        raise ValueError(f"{name} must be at least {least}, but is {count}.")
    return int(count)
