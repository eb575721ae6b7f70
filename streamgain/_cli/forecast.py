"""streamgain forecast"""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from typer import Argument, BadParameter, Option

from .._extras import require
from .._text import say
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
    state: Annotated[
        Path | None,
        Option(help="Keep what is learned in this file, and go on from it.", metavar="FILE"),
    ] = None,
    refit: Annotated[
        bool, Option("--refit", help="With --state: first take new sources from all its readings.")
    ] = False,
    new_form: Annotated[
        bool,
        Option(
            "--new-form", help="With --state: the files have changed, so take them as they are."
        ),
    ] = False,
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
    from . import output

    if plot:
        require("plot", "--plot")
    if plot and (peaks or limit):
        raise BadParameter("--plot draws the steps, so it cannot go with --peaks or --limit.")
    if (refit or new_form) and not state:
        raise BadParameter(f"{'--refit' if refit else '--new-form'} needs --state.")
    # The state is changed first, and the outputs appear only once it has been.
    with contextlib.ExitStack() as stack, contextlib.ExitStack() as transaction:
        if state:
            from .._daily.job import opened

            _check_outputs(state, [path for path in (out, plot) if path])
            job = transaction.enter_context(opened(state, new_form))
            read = options.with_earlier_flags(read, job)
        csv, picture = (
            output.opened(stack, path, inputs=options.inputs(data, read, sites))
            for path in (out, plot)
        )
        listed = options.sites(sites, read) if state else {}
        found = job.read(data, read.keywords, list(listed)) if state else read(data)
        every = read.keywords.get("every")
        if (peaks or limit) and every in (None, "1d") and read.keywords.get("daily") != "peak":
            say(
                "warning: On days, the peak and the limit are of each day's one value. For those "
                "within a day, give --every 1h."
            )
        from .._tables import runs

        asked: dict[str, Any] = {
            "target": target,
            "days": days,
            "sites": listed or options.sites(sites, read),
        }
        asked |= {"totals": totals, "peaks": peaks, "limit": options.limits(limit)}
        asked |= {"quantiles": options.levels(quantiles)}
        settings: dict[str, Any] = {"country": country}
        settings["fahrenheit"] = options.in_fahrenheit(fahrenheit, found)
        if state:
            from .._tables.coming import Request

            settings |= options.clock(read) | chosen
            rows = job.forecast(found.table, Request.of(**asked), refit=refit, **settings)
        else:
            rows = runs.forecast(found.table, every=every, **asked, **settings, **chosen)
        if plot and picture:
            _draw(rows, found, picture, plot.suffix[1:] or "png")
        output.emit(rows, csv)
        for file in filter(None, (csv or sys.stdout, picture)):
            file.flush()  # A full disk must show before the state is changed.


def _check_outputs(state: Path, outputs: list[Path]) -> None:
    from .._live.copies import refuse_feeds_file

    for path in outputs:
        if path.resolve() == state.resolve():
            raise BadParameter("Give --state a file of its own.")
        refuse_feeds_file(path, state)


def _draw(rows: Any, found: Any, file: BinaryIO, form: str) -> None:
    from matplotlib.figure import Figure

    from .._tables.plotting import plot

    figure = Figure(figsize=(9, 3.5), layout="constrained")
    if len(rows):
        ax = plot(rows, found.table, ax=figure.subplots())
        if found.unit:
            ax.set_ylabel(f"load ({found.unit})", parse_math=False)
    figure.savefig(file, format=form)
