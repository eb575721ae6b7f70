"""The table that a benchmark is given."""

import pandas as pd

from benchmarks.accuracy import daily
from streamgain import datasets


def tidy_table(path, days=False):
    """A CSV's loads and temperatures, or else GEFCom2012's hours, and the name of its stamps."""
    table = pd.read_csv(path, dtype={"series": str}) if path else datasets.gefcom2012(every="1h")
    stamp = "time" if "time" in table else "date"
    table = table.assign(**{stamp: pd.to_datetime(table[stamp])})
    table = table[[name for name in (stamp, "series", "load", "temperature") if name in table]]
    return (daily(table), "date") if days else (table, stamp)
