"""streamgain live, and the commands that look at its state"""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from .._extras import require
from .._text import say
from . import options

State = Annotated[Path, Option(help="The feed's SQLite file.", metavar="FILE")]


@options.reads_files
@options.forecasts
def live(
    state: State,
    history: Annotated[
        list[Path] | None,
        Option(
            help="Load files to borrow from, for a new state. Default: pretrained.", metavar="DATA"
        ),
    ] = None,
    country: options.Country = None,
    refit: Annotated[
        bool, Option("--refit", help="First take new sources from --history. Readings are kept.")
    ] = False,
    fahrenheit: options.Fahrenheit = None,
    keep_forecasts: options.KeepForecasts = None,
    mqtt: Annotated[
        str | None, Option(help="Use a broker: mqtt[s]://HOST[:PORT][/PREFIX].", metavar="URL")
    ] = None,
    http: Annotated[
        str | None, Option(help="Serve HTTP, such as on 127.0.0.1:8080.", metavar="HOST:PORT")
    ] = None,
    *,
    read: options.Reader,
    chosen: dict[str, Any],
) -> None:
    """Follow a feed: answer each line of JSON on standard input with one on standard output.

    A line with a series, a date, a temperature and a load is learned. Without a load it gets a
    forecast. With --every, it has a time in place of the date.

    Example: streamgain live --history loads.csv --state feed.db --country US < messages.jsonl
    """
    from .._forecaster.priors import pretrained
    from .._live.feed import Feed
    from .._live.refusal import Refusals
    from .._live.transports import lines
    from .._live.transports.stopping import Stop

    if mqtt is not None:
        require("mqtt", "--mqtt")
        from .._live.transports.mqtt import Follower, broker_at

        broker = broker_at(mqtt)
    if http is not None:
        if mqtt is not None:
            raise ValueError("Give --http or --mqtt, not both.")
        require("http", "--http")
        from .._live.transports.http import address_at, serve

        address = address_at(http)
    if refit and not history:
        raise ValueError("--refit needs --history.")
    if not history and (unused := sorted(read.keywords.keys() - {"every", "timezone"})):
        say(f"warning: --{unused[0].replace('_', '-')} is for --history, and does nothing without.")
    for_feed, table = options.on_feeds_grid(read, state), None
    if for_feed:
        read = for_feed if refit or not history else read
    elif history:
        found = read(history)
        table, fahrenheit = found.table, options.in_fahrenheit(fahrenheit, found)
    else:
        fahrenheit = bool(fahrenheit)
        unit = "°F" if fahrenheit else "°C (see --fahrenheit)"
        say(f"Starting {state} with no --history, from {pretrained.DESCRIPTION}, in {unit}.")

    stop, refusals = Stop(), Refusals()
    with (
        stop.on_signals(),
        refusals.reported(),
        Feed(
            state,
            table,
            country=country,
            fahrenheit=fahrenheit,
            keep_forecasts=keep_forecasts,
            **options.clock(read),
            **chosen,
        ) as feed,
    ):
        if for_feed and refit:
            feed.refit(read(history).table)
            say(f"{state} has new sources, and all its readings.")
        elif for_feed and history:
            say(
                f"Going on from {state}, with the sources that it holds. "
                "--history is not read: see --refit."
            )
        if http is not None:
            serve(feed, address, refusals)
        elif mqtt is not None:
            Follower(feed, broker, refusals).follow(stop)
        else:
            lines.follow(feed, sys.stdin.buffer, sys.stdout.buffer, stop, refusals)


def status(
    state: State,
    quiet: Annotated[
        bool, Option("--only-quiet", help="Only series that have gone quiet.")
    ] = False,
    check: Annotated[
        bool, Option("--check", help="Only series that have a problem, and exit 1 if there is any.")
    ] = False,
) -> None:
    """Show each series' last reading, recent accuracy and any problem. The feed may be running.

    The error is the RMSE as a share of the mean load: 0.05 is 5%. The bias, the coverage and the
    completeness are shares too, and so is the saving, which is the RMSE that borrowing has saved.

    Example: streamgain status --state feed.db --check
    """
    from .._live.status import status as status_of
    from . import output

    table = status_of(state)
    faulty = table["problem"] != ""
    shown = table[(table["quiet"] | (not quiet)) & (faulty | (not check))]
    if len(shown) or not check:  # cron mails whatever is printed.
        output.emit(shown, None)
    if check and faulty.any():
        raise Exit(1)


def export(
    state: State,
    out: options.Out = None,
    forecasts: Annotated[
        bool, Option("--forecasts", help="Write the forecasts that were given, and their loads.")
    ] = False,
) -> None:
    """Write a feed's readings as a tidy table, or its forecasts. The feed may be running.

    Example: streamgain export --state feed.db --out readings.csv
    """
    from .._live import copies, sent
    from . import output

    if out:
        copies.refuse_feeds_file(out, state)
    with contextlib.ExitStack() as stack:
        csv = output.opened(stack, out, inputs=[])
        output.write_csv((sent.forecasts if forecasts else copies.readings)(state), csv)


def backup(state: State, out: Annotated[Path, Option(help="The copy.", metavar="FILE")]) -> None:
    """Copy a feed's state, with every reading that was acknowledged. The feed may be running.

    Example: streamgain backup --state feed.db --out copy.db
    """
    from .._live import copies

    copies.back_up(state, out)
