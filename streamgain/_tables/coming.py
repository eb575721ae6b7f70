"""Replaying all that is known, to forecast the days after it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar
from .._forecaster.inputs.history import History, rows_of, with_load
from .._forecaster.inputs.schema import (
    DAY,
    INPUTS,
    SUN_FORECASTS,
    SUN_MEASURED,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
    TICK,
)
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.fitting import days_with_load
from .._forecaster.priors.pool import Panel
from .._text import listing, say
from .columns import checked_rows, columns_of, joined, unit_warnings
from .plan import check_names

MOST_DAYS = 3660  # More would be a mistake, and would take memory without end.


def coming_days(
    history: History,
    target: str | None,
    days: int | None,
    options: Options,
    fahrenheit: bool | None,
) -> pd.DataFrame:
    """Forecast the steps after each series' last load. Each series borrows from the others."""
    names = list(history.series) if target is None else [target]
    check_names(names, history.series)
    if days is not None and days > MOST_DAYS:
        raise ValueError(f"days must be at most {MOST_DAYS:,}, but is {days:,}.")
    if fallback := pretrained.as_fallback(history, fahrenheit):
        why = f"{names[0]!r} is the only series and has little history, so it"
        if (
            len(history.series) > 1
            or days_with_load(history.series[names[0]]) >= pretrained.LONE_DAYS
        ):
            why = "No series has enough days that differ to be a source, so each"
        say(f"{why} borrows from {fallback[1]}.")
    if history.extras:
        say(f"The further inputs are {listing(history.extras)}.")
    engines = Engines(fallback[0] if fallback else Panel.of(history), options)
    weather = any(_has_weather(rows).any() for rows in history.series.values())
    parts: dict[str, dict[str, Any]] = {}
    unread, ended, skipped, guessed = [], [], {}, 0
    sunny = sunless = 0
    for name in names:
        known, engine = with_load(history.series[name]), engines.of(name)
        if not len(known):
            unread.append(name)
            continue
        given = history.series[name][history.series[name][:, TICK] > known[-1, TICK]]
        coming = _steps_to_forecast(given, known[-1], days, weather, history)
        if not len(coming):
            ended.append(name)
            continue
        if days is None and len(left := np.setdiff1d(given[:, DAY], coming[:, DAY])):
            skipped[name] = left
        guessed += weather * int((~_has_weather(coming)).sum())
        if _has_sun(known).any():
            sunny, sunless = sunny + _has_sun(coming).sum(), sunless + (~_has_sun(coming)).sum()
        rows = checked_rows(name, engine, np.vstack([known, coming]))
        forecasts = engine.run_array(engine.new_state(), rows)
        forecasts = forecasts._replace(records=forecasts.records[len(known) :].copy())
        parts[name] = columns_of(forecasts, coming)
        for note in unit_warnings(name, engine, forecasts):
            warnings.warn(note, stacklevel=2)
    problems = _problems(history, unread, ended, skipped)
    if not parts:
        raise ValueError(f"Nothing to forecast. {' '.join(problems)}")
    for problem in problems:
        warnings.warn(f"No forecast for {problem}", stacklevel=2)
    found = joined(parts, history.grid)
    if sunless:
        say(
            f"{sunless:,} of the {len(found):,} forecasts have no irradiance or cloud_cover, so "
            "they assume the usual sun, with wider intervals."
        )
    if sunny:
        say("The forecasts use the sun, whose effect is learned from each series' own loads.")
    if guessed:
        say(
            f"{guessed:,} of the {len(found):,} forecasts have no temperature or forecast of it, "
            "so they assume the season's usual weather, with wider intervals."
        )
    return found


def _problems(
    history: History, unread: list[str], ended: list[str], skipped: dict[str, Array]
) -> list[str]:
    """Why some series, or some of their days, are not forecast."""
    problems = [f"{listing(unread)}: no load yet, so nothing tells its size."] * bool(unread)
    if ended:
        last = history.grid.stamp_of(with_load(history.series[ended[0]])[-1, TICK])
        step = "day" if history.grid.daily else "step"
        problems.append(
            f"{listing(ended)}: no {step} after the last load ({last}) has a temperature. "
            "Add such rows, give --temperature, or give --days to forecast without one."
        )
    if skipped:
        days = np.unique(np.concatenate(list(skipped.values())))
        problems.append(
            f"{listing(skipped)} on {listing(map(calendar.date_of, days), 3)}: those days have no "
            "temperature. Give --days to forecast without one."
        )
    return problems


def _has_weather(rows: Array) -> Any:
    return ~np.isnan(rows[:, [TEMPERATURE, TEMPERATURE_FORECAST]]).all(axis=1)


def _has_sun(rows: Array) -> Any:
    return ~np.isnan(rows[:, SUN_MEASURED + SUN_FORECASTS]).all(axis=1)


def _steps_to_forecast(
    given: Array, last: Array, days: int | None, weather: bool, history: History
) -> Array:
    """The steps after the `last` load, with what the `given` rows say of them.

    Without `days`, they are the given rows of each day that has some weather. If the table has no
    weather at all, they are the given rows, or else run to the end of the next day.
    """
    day = int(last[DAY])
    if days is None and weather:
        return given[np.isin(given[:, DAY], given[_has_weather(given), DAY])]
    if days is None and len(given) and given[-1, DAY] > day:
        return given
    ticks = history.grid.of_days(day, day + (days or 1))
    ticks = ticks[ticks > last[TICK]]
    unknown = [np.full(len(ticks), np.nan)] * (1 + given.shape[1] - INPUTS)
    rows = rows_of(history.country, history.grid, ticks, *unknown)
    rows[np.isin(ticks, given[:, TICK])] = given[given[:, TICK] <= ticks[-1]]
    return rows
