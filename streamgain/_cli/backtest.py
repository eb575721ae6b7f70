"""streamgain backtest"""

import contextlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from .._extras import require
from . import options

_BUNDLED_START = {True: "2004-10-01", False: "2005-01-01"}  # On days, and on hours.


@options.reads_files
@options.forecasts
def backtest(
    data: Annotated[
        list[str] | None,
        Argument(help="Load files. Default: the bundled GEFCom2012.", metavar="DATA"),
    ] = None,
    target: Annotated[
        str | None, Option(help="The series to treat as new.", metavar="NAME")
    ] = None,
    each: Annotated[bool, Option("--all", help="Treat each series as new in turn.")] = False,
    source: Annotated[
        list[str] | None,
        Option(help="A series to borrow from; repeatable. Default: all others.", metavar="NAME"),
    ] = None,
    start: Annotated[
        str | None, Option(help="The target's first day. Default: a year in.", metavar="DATE")
    ] = None,
    days: Annotated[int | None, Option(min=2, help="How many days to replay.", metavar="N")] = None,
    horizon: Annotated[int, Option(min=1, help="Forecast so many days ahead.", metavar="N")] = 1,
    issued: Annotated[
        str | None,
        Option(help="When forecasts are made, on that day. Default: its end.", metavar="HH:MM"),
    ] = None,
    delay: Annotated[
        str | None, Option(help="How late readings arrive, such as 1h or 2d.", metavar="TIME")
    ] = None,
    warm_up: Annotated[
        int, Option(min=0, help="Learn so many days before scoring any.", metavar="N")
    ] = 0,
    rival: Annotated[
        str | None, Option(help="A column with another forecast, to compare with.", metavar="NAME")
    ] = None,
    sites: options.Sites = None,
    totals: options.Totals = False,
    quantiles: options.Quantiles = None,
    fahrenheit: options.Fahrenheit = None,
    country: options.Country = None,
    out: Annotated[
        str | None,
        Option(help="Write the rows to this file; with --spark, or Parquet folder.", metavar="CSV"),
    ] = None,
    report: Annotated[
        Path | None, Option(help="Write a page of charts to this file.", metavar="HTML")
    ] = None,
    spark: Annotated[
        str | None, Option(help="Run --all on Spark, such as local[*].", metavar="MASTER")
    ] = None,
    *,
    read: options.Reader,
    chosen: dict[str, Any],
) -> None:
    """Replay history a day at a time, and compare the forecasts with baselines.

    Example: streamgain backtest loads.csv --target north --country US --out forecasts.csv
    """
    from .. import datasets
    from .._forecaster.distribution.quantiles import checked_levels
    from .._forecaster.inputs import calendar
    from .._forecaster.inputs.grid import Grid
    from .._forecaster.options import Options
    from .._tables import results, runs
    from .._tables.gate import Gate
    from .._tables.report.page import render
    from . import output
    from .summary import summarise

    if each and target is not None:
        raise BadParameter("Give --target or --all, not both.")
    if out and report and Path(out).resolve() == report.resolve():
        raise BadParameter("Give --out and --report different files.")
    every = read.keywords.get("every")
    if not data:
        if flags := [name for name in read.keywords if name != "every"]:
            raise BadParameter(f"--{flags[0].replace('_', '-')} needs DATA.")
        country = country or "US"
        if target is None and not (each or totals or sites):  # The paper's pair.
            target, source, start = (
                "zone2",
                source or ["zone13"],
                start or _BUNDLED_START[Grid.of(every or "1d").daily],
            )
    gate = Gate.of(horizon, issued, delay)
    if start is not None:
        calendar.day_number(start)
    country, settings = calendar.country_code(country), Options(**chosen)
    listed = options.sites(sites, read)
    if spark is not None:
        if not (data and each) or source or report or rival:
            raise BadParameter(
                "--spark needs DATA and --all, and takes no --source, --report or --rival."
            )
        require("spark", "--spark")
        from ..spark._batch import Request
        from . import on_spark

        levels = checked_levels(options.levels(quantiles))
        request = Request(start, days, gate, warm_up, settings, listed, totals, levels, fahrenheit)
        return summarise(*on_spark.backtest(spark, data, read, country, request, out, sites))
    with contextlib.ExitStack() as stack:
        csv, page = (
            output.opened(stack, path, inputs=options.inputs(data, read, sites))
            for path in (out, report)
        )
        if data:
            found = read(data) if rival is None else options.read_with_rival(read, data, rival)
            table, unit, fahrenheit = (
                found.table,
                found.unit,
                options.in_fahrenheit(fahrenheit, found),
            )
        else:
            table, unit = datasets.gefcom2012(every=every or "1d"), "kW"
        rows = runs.backtest(
            table,
            country=country,
            target=target,
            sources=source or (),
            start=start,
            days=days,
            horizon=horizon,
            issued=issued,
            delay=delay,
            warm_up=warm_up,
            rival=rival,
            sites=listed,
            totals=totals,
            quantiles=options.levels(quantiles),
            every=every,
            fahrenheit=fahrenheit,
            **chosen,
        )
        result = results.details(rows)._replace(unit=unit or None)
        if csv:
            output.write_csv(rows, csv)
        if page:
            page.write(render(result).encode())
    summarise(result, *results.tally(result))
