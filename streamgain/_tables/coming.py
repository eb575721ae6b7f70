"""Replaying all that is known, to forecast the days after it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.engine import Engines
from .._forecaster.inputs.history import History, rows_of, with_load
from .._forecaster.inputs.schema import DAY, INPUTS, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.pool import Panel
from .._text import listing, say
from .columns import joined, replayed
from .plan import check_names


def coming_days(
    history: History, target: str | None, options: Options, fahrenheit: bool | None
) -> pd.DataFrame:
    """Each series borrows from the others. Data with no weather at all gets the next day."""
    names = list(history.series) if target is None else [target]
    check_names(names, history.series)
    if lone := pretrained.for_lone_series(history, history.series[names[0]], fahrenheit):
        say(
            f"{names[0]!r} is the only series and has little history, so it borrows from {lone[1]}."
        )
    engines = Engines(lone[0] if lone else Panel.of(history), options)
    weather = any(_has_weather(rows).any() for rows in history.series.values())
    parts: dict[str, dict[str, Any]] = {}
    unread, ended = [], []
    for name in names:
        known = with_load(history.series[name])
        if not len(known):
            unread.append(name)
            continue
        coming = _after(history.series[name], known[-1], weather, history)
        if not len(coming):
            ended.append(name)
            continue
        rows = np.vstack([known, coming])
        parts[name], notes = replayed(name, engines.of(name), rows, slice(len(known), None))
        for note in notes:
            warnings.warn(note, stacklevel=2)
    problems = [f"{listing(unread)}: no load yet, so nothing tells its size."] * bool(unread)
    if ended:
        last = history.grid.stamp_of(with_load(history.series[ended[0]])[-1, TICK])
        step = "day" if history.grid.daily else "step"
        problems.append(
            f"{listing(ended)}: no {step} after the last load ({last}) has a temperature. "
            "Add such rows, or give --temperature."
        )
    if not parts:
        raise ValueError(f"Nothing to forecast. {' '.join(problems)}")
    for problem in problems:
        warnings.warn(f"No forecast for {problem}", stacklevel=2)
    return joined(parts, history.grid)


def _has_weather(rows: Array) -> Any:
    return ~np.isnan(rows[:, [TEMPERATURE, TEMPERATURE_FORECAST]]).all(axis=1)


def _after(rows: Array, last: Array, weather: bool, history: History) -> Array:
    coming = rows[rows[:, TICK] > last[TICK]]
    if weather:  # A step that lacks it stays, if a later one of its day has it.
        given = coming[_has_weather(coming)]
        later = given[:, TICK].searchsorted(coming[:, TICK])
        return coming[np.append(given[:, DAY], 0)[later] == coming[:, DAY]]
    day, grid = int(last[DAY]), history.grid
    if len(coming) and coming[-1, DAY] > day:
        return coming
    ticks = grid.of_days(day, day + 1)
    ticks = ticks[ticks > last[TICK]]
    unknown = [np.full(len(ticks), np.nan)] * (1 + rows.shape[1] - INPUTS)
    return rows_of(history.country, grid, ticks, *unknown)
