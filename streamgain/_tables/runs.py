"""backtest and forecast."""

import contextlib
import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from .._forecaster.distribution.quantiles import checked_levels
from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar, history
from .._forecaster.options import Options
from .._forecaster.priors.choice import panel_for
from . import columns, coming, replay
from .gate import Gate, whole_days
from .portfolio import members
from .results import with_details


def backtest(
    table: Any,
    *,
    country: str | None = None,
    target: str | None = None,
    sources: str | Iterable[str] = (),
    start: datetime.date | str | None = None,
    days: int | None = None,
    horizon: int = 1,
    issued: datetime.time | str | None = None,
    delay: datetime.timedelta | str | None = None,
    warm_up: int = 0,
    rival: str | None = None,
    sites: Any = None,
    totals: bool = False,
    quantiles: Iterable[float] = (),
    every: str | None = None,
    timezone: str | None = None,
    fahrenheit: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Replay history as if each series were new, as `streamgain backtest` does.

    Returns the columns series, date (or time), forecast, low, high, model, p_value and load. Pass
    them to `scores`, `verdict`, `report` or `plot`.

    Parameters
    ----------
    table
        A tidy table, as for `LoadForecaster.from_history`. If it has temperature_forecast, that is
        what forecasts are made with.
    country, timezone
        Whose public holidays apply, and the local clock.
    target
        The series to replay. Default: each in turn.
    sources
        The only series to borrow from. Default: all the others, and the pretrained sources as far
        as those are young or few.
    start
        The first day to replay. Default: a year after the first load.
    days
        How many to replay. Default: to the end.
    horizon
        Each day's forecasts are issued so many days before it.
    issued
        The local time at which they are issued, such as "11:00". Default: the end of that day.
    delay
        How long after its interval ends a reading arrives, such as "1h" or "2d". Default: at once.
    warm_up
        So many days from `start` are learned, but neither returned nor scored. They count toward
        `days`.
    rival
        A column that holds someone else's forecast. It is never an input. The rows keep it, and
        `scores` has a row under its name.
    sites
        A table or a file with the column series, and any of start and end (a meter's first and last
        days), group, expected_load and days_off. A meter counts only between its days.
    totals
        Add rows for each group, and rows whose series is "total". Their model is "total" too.
    quantiles
        Each gets a column, such as q0.05.
    every
        The step, if the table's times are to be averaged to a longer one.
    fahrenheit
        The temperatures' unit, which matters if the sources lack some seasons. Default: as the
        values suggest.
    options
        `LoadForecaster`'s keyword arguments.
    """
    gate, warm_up = Gate.of(horizon, issued, delay), whole_days(warm_up, "warm_up", least=0)
    days = None if days is None else whole_days(days, "days")
    levels, settings = checked_levels(quantiles), Options.of(**options)
    if rival in ("forecast", "low", "high", "model", "p_value", *(f"q{level}" for level in levels)):
        raise ValueError(f"The rows have a column {rival!r} of their own. Rename the rival's.")
    listed = members.sites_of(sites)
    data = history.split(table, calendar.country_code(country), every, timezone, rival)
    portfolio = members.portfolio_of(data, listed, totals, target, warn=totals)
    with _progress_bar("Replaying") as progress:
        result = replay.backtest(
            data,
            target=None if target is None else str(target),
            sources=[sources] if isinstance(sources, str) else list(map(str, sources)),
            start=None if start is None else calendar.day_number(start),
            days=days,
            gate=gate,
            warm_up=warm_up,
            fahrenheit=fahrenheit,
            options=settings,
            portfolio=portfolio,
            progress=progress,
        )
    rows = columns.with_quantiles(result.forecasts, columns.backtest_columns(data.grid), levels)
    if rival is not None:
        rows.insert(rows.shape[1] - len(set(levels)), rival, result.forecasts["rival"])
    return with_details(rows, result._replace(rival=rival))


def forecast(
    table: Any,
    *,
    country: str | None = None,
    target: str | None = None,
    days: int | None = None,
    sites: Any = None,
    totals: bool = False,
    peaks: bool = False,
    limit: float | Mapping[str, float] | None = None,
    quantiles: Iterable[float] = (),
    every: str | None = None,
    timezone: str | None = None,
    fahrenheit: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forecast the rows that come after each series' last load, as `streamgain forecast` does.

    It forecasts each such day that has a temperature or a temperature_forecast. A table with no
    weather at all gets the next day. With `days`, it forecasts the rest of the last load's day and
    so many more, with weather or without. The other keywords and the columns are those of
    `backtest`, without the load.

    Parameters
    ----------
    peaks
        Give a row for each whole day, with its peak's forecast, low and high, its likeliest time,
        and as exceeds the chance that it is above `limit`.
    limit
        A load, or a dict of one for each of some series and totals. It implies `peaks`.
    """
    request = coming.Request.of(target, days, sites, totals, peaks, limit, quantiles)
    settings = Options.of(**options)
    data = history.split(table, calendar.country_code(country), every, timezone)
    outlook = coming.Outlook(data, request)
    return outlook.rows(Engines(panel_for(data, fahrenheit), settings))


@contextlib.contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    # No refreshing thread: the backtest forks.
    console = Console(stderr=True)
    if console.is_jupyter:  # Without ipywidgets, rich draws nothing there but a warning.
        yield lambda done, total: print(
            f"\r{label}: {done / total:.0%}", end="\n" * (done == total)
        )
        return
    with Progress(
        console=console, transient=True, auto_refresh=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
