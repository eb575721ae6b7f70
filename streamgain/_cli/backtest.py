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
        list[str] | None,
        Option(help="A column with another forecast, to compare with; repeatable.", metavar="NAME"),
    ] = None,
    sites: options.Sites = None,
    totals: options.Totals = False,
    per: options.Per = None,
    peaks: options.Peaks = False,
    limit: options.Limit = None,
    quantiles: options.Quantiles = None,
    prices: options.Prices = None,
    fahrenheit: options.Fahrenheit = None,
    country: options.Country = None,
    out: Annotated[
        str | None,
        Option(help="Write the rows to this file; with --spark, or Parquet folder.", metavar="CSV"),
    ] = None,
    report: options.Report = None,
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
    from .._forecaster.inputs import calendar
    from .._forecaster.inputs.grid import Grid
    from .._sites.sites import read_sites
    from .._tables import results, runs
    from .._tables.report.page import render
    from .._tables.request import Request
    from . import output
    from .summary import summarise, summarise_periods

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
            target, source = "zone2", source or ["zone13"]
            start = start or _BUNDLED_START[Grid.of(every or "1d").daily]
    asked: dict[str, Any] = {"start": start, "days": days, "warm_up": warm_up, "totals": totals}
    asked |= {"horizon": horizon, "issued": issued, "delay": delay, "fahrenheit": fahrenheit}
    asked |= {"quantiles": options.levels(quantiles)}
    asked |= {"target": target, "sources": source or (), "rival": rival or None}
    asked |= {"per": per, "peaks": peaks, "limit": options.limits(limit)}
    request, country = Request.of(asked | {"options": chosen}), calendar.country_code(country)
    of_periods, costs = request.periods is not None, options.prices(prices)
    if of_periods and report:
        raise BadParameter("--report is of steps, so it cannot go with --per, --peaks or --limit.")
    if spark is not None:
        if not (data and each) or source or report or rival or of_periods or costs:
            raise BadParameter(
                "--spark needs DATA and --all, and takes no --source, --report or --rival, and no "
                "--per, --peaks, --limit or --prices."
            )
        require("spark", "--spark")
        from . import on_spark

        return summarise(*on_spark.backtest(spark, data, read, country, request, out, sites))
    with contextlib.ExitStack() as stack:
        csv, page = (
            output.opened(stack, path, inputs=options.inputs(data, read, sites))
            for path in (out, report)
        )
        if data:
            found = options.without(read(data), [*(rival or ()), *(costs.columns if costs else ())])
            for name in dict.fromkeys(rival or ()):
                found = options.with_rival(found, read, data, name)
            table, unit = found.table, found.unit
            asked["fahrenheit"] = options.in_fahrenheit(fahrenheit, found)
        else:
            table, unit = datasets.gefcom2012(every=every or "1d"), "kW"
        asked |= {"country": country, "every": every, "prices": options.priced(costs, read, data)}
        asked["sites"] = read_sites(sites, **options.for_lists(read, unit))
        rows = runs.backtest(table, **asked, **chosen)
        if csv:
            output.write_csv(rows, csv)
        if of_periods:
            return summarise_periods(rows, asked["sites"], asked["limit"])
        result = results.details(rows)._replace(unit=unit or None)
        if page:
            page.write(render(result).encode())
    summarise(result, *results.tally(result))
