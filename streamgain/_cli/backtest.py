"""streamgain backtest"""

import contextlib
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, BadParameter, Option

from .. import datasets
from .._backtest import replay, scores
from .._forecaster import calendar, history
from .._forecaster.table import BACKTEST_COLUMNS
from .._text import printable
from . import options, output


def backtest(
    data: Annotated[
        Path | None,
        Argument(help="A load file. Without one: the bundled GEFCom2012.", metavar="DATA"),
    ] = None,
    target: Annotated[
        str | None, Option(help="The series to treat as new.", metavar="NAME")
    ] = None,
    every: Annotated[bool, Option("--all", help="Treat each series as new in turn.")] = False,
    source: Annotated[
        list[str] | None,
        Option(help="A series to borrow from; repeatable. Default: all others.", metavar="NAME"),
    ] = None,
    start: Annotated[
        str | None, Option(help="The target's first day. Default: a year in.", metavar="DATE")
    ] = None,
    days: Annotated[int | None, Option(min=2, help="How many days to replay.", metavar="N")] = None,
    country: options.Country = None,
    out: options.Out = None,
) -> None:
    """Replay history a day at a time, and compare the forecasts with baselines.

    Example: streamgain backtest loads.csv --target north --country US --out forecasts.csv
    """
    if every and target is not None:
        raise BadParameter("Give --target or --all, not both.")
    if data is None:
        country = country or "US"
        if target is None and not every:  # The paper's pair.
            target, source, start = "zone2", source or ["zone13"], start or "2004-10-01"
    first_day = None if start is None else calendar.day_number(start)
    country = calendar.country_code(country)
    with contextlib.ExitStack() as stack:
        csv = output.opened(stack, out)
        table = datasets.gefcom2012() if data is None else pd.read_csv(data, dtype={"series": str})
        with output.progress_bar("Replaying") as progress:
            result = replay.backtest(
                history.split(table, country),
                target=target,
                sources=source or (),
                start=first_day,
                days=days,
                progress=progress,
            )
        if csv:
            output.write_csv(result.forecasts[BACKTEST_COLUMNS], csv)
    _summarise(result)


def _summarise(result: replay.Backtest) -> None:
    days = scores.scored(result.forecasts)
    several = ", geometric mean over series" if days["series"].nunique() > 1 else ""
    print(printable(result.description))
    print(f"RMSE of {len(days):,} forecasts a day ahead, in % of mean load{several}:")
    output.show(scores.summary(days).reset_index(names="model"))
    borrowed = days["borrowed"].mean()
    print(
        f"Chosen: the fine-tuned model on {borrowed:.1%} of days, "
        f"the target model on {1 - borrowed:.1%}."
    )
    print(f"The 90% intervals held the load on {days['covered'].mean():.1%} of days.")
