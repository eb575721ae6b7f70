"""streamgain forecast"""

import contextlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from .._extras import require
from . import options


@options.reads_files
@options.forecasts
def forecast(
    data: Annotated[list[Path], Argument(help="Load files.", metavar="DATA")],
    target: Annotated[
        str | None, Option(help="The series to forecast. Default: each.", metavar="NAME")
    ] = None,
    days: Annotated[
        int | None,
        Option(min=1, help="Forecast so many days, with weather or without.", metavar="N"),
    ] = None,
    country: options.Country = None,
    out: options.Out = None,
    sites: options.Sites = None,
    totals: options.Totals = False,
    peaks: Annotated[
        bool, Option("--peaks", help="Give each day's peak and its likeliest time.")
    ] = False,
    limit: Annotated[
        list[str] | None,
        Option(help="With the peaks, the chance of passing it; repeatable.", metavar="[NAME=]X"),
    ] = None,
    quantiles: options.Quantiles = None,
    fahrenheit: options.Fahrenheit = None,
    plot: Annotated[
        Path | None,
        Option(help="Draw the total, or else the first series, to this file.", metavar="PNG"),
    ] = None,
    *,
    read: options.Reader,
    chosen: dict[str, Any],
) -> None:
    """Learn the known days, and forecast those after them that have a temperature and no load.

    For a report on how accurate such forecasts were, give the same files to backtest --report.

    Example: streamgain forecast load.csv --temperature weather.csv --country FR
    """
    from .._tables import plotting, runs
    from . import output

    if plot:
        require("plot", "--plot")
    if plot and (peaks or limit):
        raise BadParameter("--plot draws the steps, so it cannot go with --peaks or --limit.")
    with contextlib.ExitStack() as stack:
        csv, picture = (
            output.opened(stack, path, inputs=options.inputs(data, read, sites))
            for path in (out, plot)
        )
        listed, limits = options.sites(sites, read), options.limits(limit)
        found = read(data)
        rows = runs.forecast(
            found.table,
            country=country,
            target=target,
            days=days,
            sites=listed,
            totals=totals,
            peaks=peaks,
            limit=limits,
            quantiles=options.levels(quantiles),
            every=read.keywords.get("every"),
            fahrenheit=options.in_fahrenheit(fahrenheit, found),
            **chosen,
        )
        if plot and picture:
            from matplotlib.figure import Figure

            figure = Figure(figsize=(9, 3.5), layout="constrained")
            ax = plotting.plot(rows, found.table, ax=figure.subplots())
            if found.unit:
                ax.set_ylabel(f"load ({found.unit})", parse_math=False)
            figure.savefig(picture, format=plot.suffix[1:] or "png")
        output.emit(rows, csv)
