"""Replaying all that is known, to forecast the days after it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster import calendar
from .._forecaster.engine import Engines, Options
from .._forecaster.features import DAY, EXTRAS, TEMPERATURE
from .._forecaster.history import History, rows_of_days, with_load
from .._forecaster.sources import Panel
from .._forecaster.table import FORECAST_COLUMNS, forecast_columns, joined
from .._text import listing
from .plan import check_names


def coming_days(history: History, target: str | None, options: Options) -> pd.DataFrame:
    """Each series borrows from the others. Data with no weather at all gets at least a day."""
    names = list(history.series) if target is None else [target]
    check_names(names, history.series)
    engines = Engines(Panel.of(history), options)
    weather = any(not np.isnan(rows[:, TEMPERATURE]).all() for rows in history.series.values())
    parts: dict[str, dict[str, Any]] = {}
    unread, ended = [], []
    for name in names:
        known = with_load(history.series[name])
        if not len(known):
            unread.append(name)
            continue
        coming = _after(history.series[name], known[-1, DAY], weather, history.country)
        if not len(coming):
            ended.append(name)
            continue
        columns, notes = forecast_columns(name, engines.of(name), np.vstack([known, coming]))
        parts[name] = {key: values[len(known) :].copy() for key, values in columns.items()}
        for note in notes:
            warnings.warn(note, stacklevel=2)
    problems = [f"{listing(unread)}: no load yet, so nothing tells its size."] * bool(unread)
    if ended:
        last = calendar.date_of(with_load(history.series[ended[0]])[-1, DAY])
        problems.append(
            f"{listing(ended)}: no day after the last load ({last}) has a temperature. "
            "Add such rows, or give --temperature."
        )
    if not parts:
        raise ValueError(f"Nothing to forecast. {' '.join(problems)}")
    for problem in problems:
        warnings.warn(f"No forecast for {problem}", stacklevel=2)
    return joined(parts)[FORECAST_COLUMNS]


def _after(rows: Array, last: float, weather: bool, country: str | None) -> Array:
    coming = rows[rows[:, DAY] > last]
    if weather:
        return coming[~np.isnan(coming[:, TEMPERATURE])]
    unknown = [np.full(1, np.nan)] * (2 + rows.shape[1] - EXTRAS)  # Load, temperature, extras.
    return coming if len(coming) else rows_of_days(country, np.array([last + 1]), *unknown)
