"""streamgain score"""

import contextlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from .._text import from_cell
from . import options


def score(
    rows: Annotated[
        Path | None, Argument(help="Rows that backtest or export wrote.", metavar="CSV")
    ] = None,
    state: Annotated[
        Path | None, Option(help="Score the forecasts that this state gave.", metavar="FILE")
    ] = None,
    horizon: Annotated[
        int | None,
        Option(min=0, help="Take each step's last forecast from so many days before.", metavar="N"),
    ] = None,
    prices: options.Prices = None,
    metric: Annotated[
        str | None, Option(help="Give only its table, such as mae or cost.", metavar="NAME")
    ] = None,
    by: Annotated[
        str | None, Option(help="Its columns.", metavar="series|month|day|weekday|hour")
    ] = None,
    report: options.Report = None,
) -> None:
    """Say how good the forecasts were that were sent, and what they cost. The feed may be running.

    Example: streamgain score --state feed.db --prices 30,10 --report report.html
    """
    from .._live import copies, sent
    from .._tables import results
    from .._tables.report.page import render
    from . import output
    from .summary import summarise

    if (rows is None) == (state is None):
        raise BadParameter("Give either a CSV of rows or --state.")
    if state and report:
        copies.refuse_feeds_file(report, state)
    table, costs = sent.forecasts(state) if state else _read(rows), options.prices(prices)
    if table.empty:
        raise ValueError(f"{state or rows} holds no forecasts.")
    with contextlib.ExitStack() as stack:
        page = output.opened(stack, report, inputs=[rows] if rows else [])
        if page or not (metric or by):
            results.check_is_ours(result := results.details(table, horizon, costs))
        if page:
            page.write(render(result).encode())
        if metric or by:
            found = results.scores(
                table, metric=metric or "rmse", by=by, prices=costs, horizon=horizon
            )
            output.emit(found.rename_axis(columns=None).rename(columns=str).reset_index(), None)
        else:
            summarise(result, *results.tally(result))


def _read(path: Any) -> Any:
    """Names stay the text that they were, even if they look like numbers or like NA."""
    import pandas as pd

    names = dict.fromkeys(("series", "unique_id"), from_cell)
    return pd.read_csv(path, converters=names).rename(columns=from_cell)
