"""The table that a benchmark is given."""

import argparse

import pandas as pd

from streamgain import datasets


def tidy_table(path, days=False):
    """A CSV's loads and temperatures, or else GEFCom2012's hours, and the name of its stamps."""
    table = pd.read_csv(path, dtype={"series": str}) if path else datasets.gefcom2012(every="1h")
    stamp = "time" if "time" in table else "date"
    table = table.assign(**{stamp: pd.to_datetime(table[stamp])})
    table = table[[name for name in (stamp, "series", "load", "temperature") if name in table]]
    return (daily(table), "date") if days else (table, stamp)


def daily(table):
    if "time" not in table:
        return table
    dates = pd.to_datetime(table["time"]).dt.floor("D").rename("date")
    days = table.drop(columns="time").groupby(["series", dates])
    return days.mean().where(days.count() >= 23).reset_index()


def arguments(description, cases):
    """The command line of a benchmark that draws so many cases from one table."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?")
    parser.add_argument("--country", default="US")
    parser.add_argument("--fahrenheit", action="store_true")
    parser.add_argument("--days", action="store_true", help="Score an hourly table's daily means.")
    parser.add_argument("--cases", type=int, default=cases)
    return parser.parse_args()
