"""A benchmark's command line, and the table that it is given."""

from typing import Annotated

import pandas as pd
import typer

from streamgain import datasets

Data = Annotated[str | None, typer.Argument(help="A tidy CSV. Default: GEFCom2012.")]


def run(description, *jobs):
    """Each job is a command, and its arguments are that command's."""
    app = typer.Typer(help=description, add_completion=False, pretty_exceptions_enable=False)
    for job in jobs:
        app.command()(job)
    app()


def tidy_table(path, days=False, more=()):
    """A CSV's loads and temperatures, or else GEFCom2012's hours, and the name of its stamps."""
    table = pd.read_csv(path, dtype={"series": str}) if path else datasets.gefcom2012(every="1h")
    stamp = "time" if "time" in table else "date"
    table = table.assign(**{stamp: pd.to_datetime(table[stamp])})
    table = table[[n for n in (stamp, "series", "load", "temperature", *more) if n in table]]
    return (daily(table), "date") if days else (table, stamp)


def daily(table):
    if "time" not in table:
        return table
    dates = pd.to_datetime(table["time"]).dt.floor("D").rename("date")
    days = table.drop(columns="time").groupby(["series", dates])
    return days.mean().where(days.count() >= 23).reset_index()
