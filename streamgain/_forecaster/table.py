"""A forecaster's replay of one series, as the columns of a table."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.decide import takes_target
from .._core.jit import Array
from . import calendar
from .engine import Engine
from .features import DAY, LOAD

FORECAST_COLUMNS = ["series", "date", "forecast", "low", "high", "model", "p_value"]
BACKTEST_COLUMNS = [*FORECAST_COLUMNS, "load"]


def forecast_columns(name: str, engine: Engine, rows: Array) -> tuple[dict[str, Any], list[str]]:
    """Each day's forecast with its 90% interval, for `joined`, and any warnings."""
    try:
        replay = engine.replay(rows)
    except ValueError as error:
        raise ValueError(f"Series {name!r}: {error}") from None
    records = replay.records
    forecasts = records["prediction"]
    columns = {
        "date": calendar.dates_of(rows[:, DAY]).astype("datetime64[us]"),
        "forecast": forecasts,
        "low": np.maximum(forecasts - records["half_width"], records["floor"]),
        "high": forecasts + records["half_width"],
        "model": takes_target(records["reason"]).astype(np.int8),
        "p_value": records["p_value"],
        "load": rows[:, LOAD],
        "reason": records["reason"].astype(np.int8),
        "target": records["target"],
        "fine_tuned": records["fine_tuned"],
    }
    return columns, [f"Series {name!r}: {engine.sources.unit_warning}"] * replay.other_unit


def joined(parts: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """One table from each series' columns."""
    every = list(parts.values())
    columns: dict[str, Any] = {
        key: np.concatenate([part[key] for part in every]) for key in every[0]
    }
    columns["model"] = pd.Index(["fine_tuned", "target"]).take(columns["model"])
    names = pd.Index(list(parts)).repeat([len(part["date"]) for part in every])
    return pd.DataFrame({"series": names} | columns, copy=False)
