"""Cutting a table into mornings, and looking at the state that they leave."""

import contextlib
import sqlite3
from pathlib import Path

import pandas as pd

from streamgain._live import copies, status
from tests.portfolios import stamps, with_tomorrow

DAY = pd.Timedelta(days=1)


def morning(table, day, back=1):
    """The last days' loads, and that day's weather."""
    day = pd.Timestamp(day)
    return with_tomorrow(table[stamps(table).between(day - back * DAY, day + DAY, "left")])


def contents():
    """All that the state holds, or None if there is none."""
    if not Path("feed.db").exists():
        return None
    with contextlib.closing(sqlite3.connect("feed.db")) as db:
        return list(db.iterdump())


def stored(name=None, column="load", state="feed.db"):
    """A series' stored values by their stamps. Without a name, there must be just one series."""
    table = copies.readings(state)
    if name is None:
        (name,) = table["series"].unique()
    return table[table["series"] == name].set_index(table.columns[0])[column]


def problems():
    table = status.status("feed.db")
    return {name: problem for name, problem in table[["series", "problem"]].to_numpy() if problem}


def assert_refused(run, table, cause, *flags):
    before = contents()
    result = run(table, *flags)
    assert (result.code, contents()) == (1, before), result.err
    assert cause in result.err.splitlines()[-1]
