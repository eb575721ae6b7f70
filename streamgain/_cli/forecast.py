"""streamgain forecast"""

import contextlib
import functools
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from typer import Argument, BadParameter, Option

from .._extras import require
from .._text import say
from . import options


@options.reads_files
@options.forecasts
def forecast(
    data: Annotated[
        list[Path] | None, Argument(help="Load files. A state or bills need none.", metavar="DATA")
    ] = None,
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
    bills: Annotated[
        Path | None, Option(help="Each bill's series, start, end and energy.", metavar="FILE")
    ] = None,
    totals: options.Totals = False,
    per: options.Per = None,
    peaks: options.Peaks = False,
    limit: options.Limit = None,
    quantiles: options.Quantiles = None,
    prices: options.Prices = None,
    explain: Annotated[
        bool, Option("--explain", help="Add the five parts that each forecast is the sum of.")
    ] = False,
    warmer: Annotated[
        float | None,
        Option(help="Add so many degrees to the coming weather. It is a dry run.", metavar="X"),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Leave the state as it is. The feed may be running.")
    ] = False,
    keep_forecasts: options.KeepForecasts = None,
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
    needing = {"--refit": refit, "--new-form": new_form, "--keep-forecasts": keep_forecasts}
    for flag in (flag for flag in needing if needing[flag] and not state):
        raise BadParameter(f"{flag} needs --state.")
    if not (data or state or bills):
        raise BadParameter("Give DATA, which are the load files, or else --state or --bills.")
    if not data and "temperature" in read.keywords:
        raise BadParameter("--temperature is read only beside load files. Give DATA too.")
    if bills or (days or 0) > 30:  # Seasons ahead, the weather's past tells the climate.
        read = functools.partial(read, past_weather=True)
    costs = options.prices(prices)
    # The state is changed first, and the outputs appear only once it has been.
    with contextlib.ExitStack() as stack, contextlib.ExitStack() as transaction:
        if state:
            from .._daily.job import opened, tried

            _check_outputs(state, [path for path in (out, plot) if path])
            if dry_run or warmer is not None:
                say(f"This is a dry run, so {state} stays as it is.")
                job = transaction.enter_context(tried(state, new_form))
            else:
                job = transaction.enter_context(opened(state, new_form, keep_forecasts))
            read = options.with_earlier_flags(read, job) if data else read
        csv, picture = (
            output.opened(stack, path, inputs=options.inputs(data, read, sites, bills))
            for path in (out, plot)
        )
        found = None
        if data:
            found = job.read(data, read.keywords, _names(sites, read)) if state else read(data)
            found = options.without(found, costs.columns) if costs else found
            fahrenheit = options.in_fahrenheit(fahrenheit, found)
            if peaks or limit:
                _warn_of_daily_peaks(read)
            elif per:
                _warn_of_sums(found, read.keywords.get("every"))
        from .._sites.bills import read_bills
        from .._sites.sites import read_sites
        from .._tables import runs
        from .._tables.request import Request

        asked: dict[str, Any] = {"target": target, "days": days, "totals": totals, "per": per}
        lists = options.for_lists(read, found.unit if found else "")
        if state and not job.is_new:
            lists |= {"unit": job.memory.unit, "every": job.engines.panel.grid.every}
        asked |= {"sites": read_sites(sites, **lists), "bills": read_bills(bills, **lists)}
        asked |= {"peaks": peaks, "limit": options.limits(limit), "warmer": warmer}
        asked |= {"quantiles": options.levels(quantiles), "explain": explain}
        asked["prices"] = options.priced(costs, read, data)
        settings: dict[str, Any] = {"country": country, "fahrenheit": fahrenheit, **chosen}
        table = found.table if found else None
        if state:
            settings |= options.clock(read)
            rows = job.forecast(table, Request.of(asked), refit=refit, **settings)
        else:
            rows = runs.forecast(table, every=read.keywords.get("every"), **asked, **settings)
        if plot and picture:
            _draw(rows, table, found.unit if found else "", picture, plot.suffix[1:] or "png")
        output.emit(rows, csv)
        for file in filter(None, (csv or sys.stdout, picture)):
            file.flush()  # A full disk must show before the state is changed.


def _names(sites: Path | None, read: options.Reader) -> list[str]:
    """The job needs the sites' names to read the loads, whose unit their amounts then need."""
    from .._sites.sites import read_sites

    with warnings.catch_warnings(action="ignore"):  # The second reading warns.
        return list(read_sites(sites, **options.for_lists(read, "")))


def _warn_of_daily_peaks(read: options.Reader) -> None:
    if read.keywords.get("every") in (None, "1d") and read.keywords.get("daily") != "peak":
        say(
            "warning: On days, the peak and the limit are of each day's one value. For those "
            "within a day, give --every 1h."
        )


def _warn_of_sums(found: Any, every: str | None) -> None:
    from .._reader.series.daily import OF_MEANS

    if OF_MEANS in found.notes:
        say("warning: --per adds up the days' means. For their energy, give --daily sum.")
    elif found.unit.endswith("W") and every != "1h":
        say(
            f"warning: --per adds up loads in {found.unit}. For energy, multiply by a step's hours."
        )


def _check_outputs(state: Path, outputs: list[Path]) -> None:
    from .._live.copies import refuse_feeds_file

    for path in outputs:
        if path.resolve() == state.resolve():
            raise BadParameter("Give --state a file of its own.")
        refuse_feeds_file(path, state)


def _draw(rows: Any, table: Any, unit: str, file: BinaryIO, form: str) -> None:
    from matplotlib.figure import Figure

    from .._tables.plotting import plot

    figure = Figure(figsize=(9, 3.5), layout="constrained")
    if len(rows):
        ax = plot(rows, table, ax=figure.subplots())
        if unit:
            ax.set_ylabel(f"{ax.get_ylabel()} ({unit})", parse_math=False)
    figure.savefig(file, format=form)
