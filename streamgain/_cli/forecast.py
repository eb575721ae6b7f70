"""streamgain forecast"""

import contextlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .._backtest.coming import coming_days
from .._forecaster import calendar, history
from .._forecaster.engine import Options
from . import options, output


@options.reads_files
@options.forecasts
def forecast(
    data: Annotated[list[Path], Argument(help="Load files.", metavar="DATA")],
    target: Annotated[
        str | None, Option(help="The series to forecast. Default: each.", metavar="NAME")
    ] = None,
    country: options.Country = None,
    out: options.Out = None,
    *,
    read: options.Reader,
    chosen: dict[str, Any],
) -> None:
    """Learn the known days, and forecast those after them that have a temperature and no load.

    Example: streamgain forecast load.csv --temperature weather.csv --country FR
    """
    country, settings = calendar.country_code(country), Options(**chosen)
    with contextlib.ExitStack() as stack:
        csv = output.opened(stack, out, inputs=data)
        output.emit(
            coming_days(
                history.split(read(data), country, read.keywords.get("every")), target, settings
            ),
            csv,
        )
