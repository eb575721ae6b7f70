"""backtest and forecast."""

import contextlib
import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar, history
from .._forecaster.inputs.grid import Grid
from .._forecaster.options import check_keywords
from .._forecaster.priors.choice import panel_for
from .._sites.bills import Bill
from . import columns, coming, replay
from .request import Request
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
    rival: str | list[str] | None = None,
    sites: Any = None,
    totals: bool = False,
    per: str | None = None,
    peaks: bool = False,
    limit: float | Mapping[str, float] | None = None,
    quantiles: Iterable[float] = (),
    prices: tuple[float, float] | tuple[str, str] | None = None,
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
        A column that holds someone else's forecast, or a list of them. It is never an input. The
        rows keep it, and `scores` has a row under its name.
    sites
        A table or a file with the column series, and any of start and end (a meter's first and last
        days), group, expected_load, days_off, rating and floor. A meter counts only in its days.
    totals
        Add rows for each group, and rows whose series is "total". Their model is "total" too.
    per
        "day", "week", "month" or "all". Each row is then the sum of a period's steps, with that
        sum's own interval. The period opens on date, and is forecast whole at that day's gate.
    peaks
        Give each period's peak in place of its sum, by default for each whole day. time is its
        likeliest step, and exceeds and falls_below are the chances of passing the site's rating and
        floor. With per="all", the greatest risk comes first.
    limit
        A rating for all, or a dict of one for each of some series and totals. It implies `peaks`.
    quantiles
        Each gets a column, such as q0.05.
    prices
        What a unit short and a unit long cost, as two numbers or the names of two columns. The rows
        get bid, which is the quantile at short / (short + long).
    every
        The step, if the table's times are to be averaged to a longer one.
    fahrenheit
        The temperatures' unit, which matters if the sources lack some seasons. Default: as the
        values suggest.
    options
        `LoadForecaster`'s keyword arguments.
    """
    check_keywords(backtest, options)
    data, request = _checked(**locals())
    with _progress_bar("Replaying") as progress:
        result = replay.backtest(data, request, progress=progress)
    if result.periods is not None:
        result.periods.attrs["description"] = result.description
        return result.periods
    names = columns.rival_columns(request.rivals)
    wanted = [*columns.backtest_columns(data.grid), *names]
    rows = columns.shown(result.forecasts, wanted, request.levels, request.prices)
    return with_details(rows.rename(columns=names), result)


def forecast(
    table: Any,
    *,
    country: str | None = None,
    target: str | None = None,
    days: int | None = None,
    sites: Any = None,
    bills: Any = None,
    totals: bool = False,
    per: str | None = None,
    peaks: bool = False,
    limit: float | Mapping[str, float] | None = None,
    quantiles: Iterable[float] = (),
    prices: tuple[float, float] | tuple[str, str] | None = None,
    explain: bool = False,
    warmer: float | None = None,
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
    bills
        A table or a file with the columns series, start, end and energy, which is the sum of the
        steps' loads on those days. A series may have bills and no readings. If none has readings,
        `table` may be None, and the forecast begins after the last bill.
    explain
        Add the columns usual, calendar, weather, sun and recent, which sum to the forecast.
    warmer
        Degrees, in the data's unit, to add to the weather of the steps that are forecast.
    """
    check_keywords(forecast, options)
    data, request = _checked(**locals())
    outlook = coming.Outlook(data, request)
    return outlook.rows(Engines(panel_for(data, fahrenheit), request.options))


def _checked(
    table: Any, country: str | None, every: str | None, timezone: str | None, **keywords: Any
) -> tuple[history.History, Request]:
    request = Request.of(keywords)
    if request.prices:
        prices, table = request.prices.taken_from(table, every, timezone)
        request = request._replace(prices=prices)
    if table is None and request.bills:
        table = _after_bills(request.bills, Grid.of(every or "1d"))
    code = calendar.country_code(country)
    return history.split(table, code, every, timezone, request.rivals), request


def _after_bills(bills: Mapping[str, tuple[Bill, ...]], grid: Grid) -> pd.DataFrame:
    """A table of the next day, of which nothing is known."""
    day = max(own[-1].end for own in bills.values()) + 1
    stamps = pd.DataFrame({grid.stamp: grid.column(grid.of_days(day, day))})
    return stamps.merge(pd.DataFrame({"series": list(bills), "load": math.nan}), "cross")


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
