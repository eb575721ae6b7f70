"""A forecaster's replay of one series, as the columns of a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.gain_test.decide import takes_target
from .._core.jit import Array
from .._forecaster.distribution.quantiles import Distribution
from .._forecaster.engine import Engine
from .._forecaster.inputs.grid import DAYS, Grid
from .._forecaster.inputs.schema import DAY, LOAD, TICK
from .._forecaster.model.parts import PART_NAMES
from .._forecaster.prices import Prices
from .._forecaster.records import MODEL_NAMES, Forecasts

Columns = dict[str, Any]  # An array for each name, with an entry for each of a series' steps.

TOTAL = "total"
RIVAL = "rival"  # The first rival's column. A further one is called RIVAL, a space and its name.
# What a meter that has no readings is forecast from, as a place in MODEL_NAMES.
GUESSES = {
    "expected_load": "its expected_load",
    "typical_size": "its group's typical size",
    "bills": "its bills",
}
EXPECTED, TYPICAL, BILLS = map(MODEL_NAMES.index, GUESSES)


def forecast_columns(grid: Grid) -> list[str]:
    return ["series", grid.stamp, "forecast", "low", "high", "model", "p_value"]


def backtest_columns(grid: Grid) -> list[str]:
    return [*forecast_columns(grid), "load"]


def rival_columns(names: Iterable[Any]) -> dict[str, Any]:
    """The columns that scoring gives to some rivals, with the users' names for them."""
    return {f"{RIVAL} {name}" if i else RIVAL: name for i, name in enumerate(names)}


def rivals_in(names: Iterable[Any]) -> list[str]:
    return [name for name in names if name.partition(" ")[0] == RIVAL]


def checked_rows(name: str, engine: Engine, rows: Array) -> Array:
    try:
        return engine.rows.of_table(rows)
    except ValueError as error:
        raise ValueError(f"Series {name!r}: {error}") from None


def columns_of(forecasts: Forecasts, rows: Array, informed: Any, guess: int | None) -> Columns:
    """Some rows' forecasts with their 90% intervals, as `joined` takes them.

    A row is `informed` if it was forecast after some reading. `guess` is the others' model.
    """
    records, (low, high) = forecasts.records, forecasts.distribution.interval()
    model = takes_target(records["reason"]).astype(np.int8)
    if guess is not None:
        model[~informed] = guess
    return {
        "tick": rows[:, TICK].copy(),
        "date": rows[:, DAY].copy(),
        "forecast": records["prediction"],
        "low": low,
        "high": high,
        "model": model,
        "p_value": records["p_value"],
        "load": rows[:, LOAD].copy(),
        "reason": records["reason"].astype(np.int8),
        "informed": informed,
        "guessed": records["guessed"],
        **forecasts.distribution.columns(),
        "target": records["target"],
        "fine_tuned": records["fine_tuned"],
    }


def taken(columns: Columns, wanted: Any) -> Columns:
    return columns if wanted.all() else {name: values[wanted] for name, values in columns.items()}


def unit_warnings(name: str, engine: Engine, other_unit: bool) -> list[str]:
    return [f"Series {name!r}: {engine.unit_warning}"] if other_unit else []


def quantiles(forecasts: pd.DataFrame, level: float) -> Array:
    return Distribution.of_columns(forecasts).quantile(level)


def shown(
    found: pd.DataFrame, names: list[str], levels: tuple[float, ...], prices: Prices | None
) -> pd.DataFrame:
    """The named columns, and then the bid, each level's quantile, and any parts."""
    more = prices.shown(found) if prices else {}
    more |= {f"q{level}": quantiles(found, level) for level in levels}
    more |= {name: found[name] for name in PART_NAMES if name in found}
    return pd.concat([found[names], pd.DataFrame(more, found.index)], axis=1)


def joined(parts: dict[str, Columns], grid: Grid) -> pd.DataFrame:
    """One table from each series' columns. Within days it has both the time and the date."""
    every = list(parts.values())
    columns: dict[str, Any] = {
        key: np.concatenate([part[key] for part in every]) for key in every[0]
    }
    columns["date"] = DAYS.column(columns["date"])
    columns[grid.stamp] = grid.column(columns.pop("tick"))
    columns["model"] = pd.Index(MODEL_NAMES).take(columns["model"])
    names = pd.Index(list(parts)).repeat([len(part["date"]) for part in every])
    return pd.DataFrame({"series": names} | columns, copy=False)
