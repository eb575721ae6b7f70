"""A forecaster's replay of one series, as the columns of a table."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.gain_test.decide import takes_target
from .._core.jit import Array
from .._forecaster.distribution.quantiles import Distribution
from .._forecaster.engine import Engine
from .._forecaster.inputs.grid import DAYS, Grid
from .._forecaster.inputs.schema import DAY, LOAD, TICK
from .._forecaster.records import Forecasts


def forecast_columns(grid: Grid) -> list[str]:
    return ["series", grid.stamp, "forecast", "low", "high", "model", "p_value"]


def backtest_columns(grid: Grid) -> list[str]:
    return [*forecast_columns(grid), "load"]


def checked_rows(name: str, engine: Engine, rows: Array) -> Array:
    try:
        return engine.rows.of_table(rows)
    except ValueError as error:
        raise ValueError(f"Series {name!r}: {error}") from None


def columns_of(forecasts: Forecasts, rows: Array) -> dict[str, Any]:
    """Some rows' forecasts with their 90% intervals, as `joined` takes them."""
    records, (low, high) = forecasts.records, forecasts.distribution.interval()
    return {
        "tick": rows[:, TICK].copy(),
        "date": rows[:, DAY].copy(),
        "forecast": records["prediction"],
        "low": low,
        "high": high,
        "model": takes_target(records["reason"]).astype(np.int8),
        "p_value": records["p_value"],
        "load": rows[:, LOAD].copy(),
        "reason": records["reason"].astype(np.int8),
        **forecasts.distribution.columns(),
        "target": records["target"],
        "fine_tuned": records["fine_tuned"],
    }


def unit_warnings(name: str, engine: Engine, forecasts: Forecasts) -> list[str]:
    return [f"Series {name!r}: {engine.unit_warning}"] if forecasts.other_unit else []


def quantiles(forecasts: pd.DataFrame, level: float) -> Array:
    return Distribution.of_columns(forecasts).quantile(level)


def joined(parts: dict[str, dict[str, Any]], grid: Grid) -> pd.DataFrame:
    """One table from each series' columns. Within days it has both the time and the date."""
    every = list(parts.values())
    columns: dict[str, Any] = {
        key: np.concatenate([part[key] for part in every]) for key in every[0]
    }
    columns["date"] = DAYS.column(columns["date"])
    columns[grid.stamp] = grid.column(columns.pop("tick"))
    columns["model"] = pd.Index(["fine_tuned", "target"]).take(columns["model"])
    names = pd.Index(list(parts)).repeat([len(part["date"]) for part in every])
    return pd.DataFrame({"series": names} | columns, copy=False)
