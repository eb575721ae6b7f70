"""The commands, and how their errors reach the user."""

import atexit
import contextlib
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated

import typer

from .. import _threads
from .._text import say
from .backtest import backtest
from .forecast import forecast
from .help import Grouped
from .live import backup, export, live, status
from .prepare import prepare
from .score import score

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (backtest, forecast, score, prepare, live, status, export, backup):
    app.command(cls=Grouped)(command)


def _show_version(asked: bool) -> None:
    if asked:
        import importlib.metadata

        print(f"streamgain {importlib.metadata.version('streamgain')}")
        raise typer.Exit


@app.callback()
def _streamgain(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Forecast the load of a new zone, feeder, building or home, by borrowing from others.

    Example: streamgain backtest
    """


@contextlib.contextmanager
def _tidy_on_signals() -> Iterator[None]:
    """SIGTERM and SIGHUP first leave every block, as Ctrl-C does, and then end the process."""
    owner, received = os.getpid(), []

    def leave(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second signal does not wait.
        if os.getpid() != owner:  # A forked worker has nothing to tidy.
            signal.raise_signal(number)
        received.append(number)
        raise SystemExit(128 + number)

    ending = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
    fatal = [n for n in ending if signal.getsignal(n) == signal.SIG_DFL]  # nohup ignores one.
    for number in fatal:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def main() -> None:
    _threads.start_none()
    gc.set_threshold(100_000)  # Else a tenth of a short run is spent searching for cycles.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console's code page may lack a name's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _tidy_on_signals(), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            if sys.argv[1:2] == ["forecast"] and "--report" in sys.argv:
                say(
                    "A report is of past forecasts: run `streamgain backtest --report`, or `score`."
                )
            app(prog_name="streamgain")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"error: {place}{error.strerror or error}")
        sys.exit(1)
    except (ValueError, ImportError) as error:
        say(f"error: {error}")
        sys.exit(1)
