"""streamgain backtest"""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from .. import datasets
from .._backtest import replay, scores
from .._forecaster import calendar, history
from .._forecaster.table import BACKTEST_COLUMNS
from .._report.page import render
from .._text import printable
from . import options, output


@options.reads_files
def backtest(
    data: Annotated[
        list[Path] | None,
        Argument(help="Load files. Default: the bundled GEFCom2012.", metavar="[DATA]..."),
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
    report: Annotated[
        Path | None, Option(help="Write a page of charts to this file.", metavar="HTML")
    ] = None,
    *,
    read: options.Reader,
) -> None:
    """Replay history a day at a time, and compare the forecasts with baselines.

    Example: streamgain backtest loads.csv --target north --country US --out forecasts.csv
    """
    if every and target is not None:
        raise BadParameter("Give --target or --all, not both.")
    if out and report and out.resolve() == report.resolve():
        raise BadParameter("Give --out and --report different files.")
    if not data:
        if read.keywords:
            raise BadParameter(f"--{next(iter(read.keywords)).replace('_', '-')} needs DATA.")
        country = country or "US"
        if target is None and not every:  # The paper's pair.
            target, source, start = "zone2", source or ["zone13"], start or "2004-10-01"
    first_day = None if start is None else calendar.day_number(start)
    country = calendar.country_code(country)
    with contextlib.ExitStack() as stack:
        csv, page = (output.opened(stack, path, inputs=data or []) for path in (out, report))
        table = read(data) if data else datasets.gefcom2012()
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
        if page:
            page.write(render(result).encode())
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
