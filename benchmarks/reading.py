"""read_load on hourly data for 100 series, beside pandas.read_csv with date parsing.

python -m benchmarks.reading
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import compare
from streamgain import read_load


def timed(function, *arguments, **options):
    def seconds():
        start = time.perf_counter()
        function(*arguments, **options)
        return time.perf_counter() - start

    return seconds


def layouts(years):
    """Each layout's table, how to write it, and what pandas must be told to read it."""
    times = pd.date_range("2010-01-01", periods=8760 * years, freq="h", name="time")
    loads = np.random.default_rng(0).uniform(500, 20_000, (len(times), 100)).round(2)
    wide = pd.DataFrame(loads, times).add_prefix("zone")
    long = wide.rename_axis(columns="series").stack().rename("load")
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    yield "long", long, {}, {}
    yield "wide", wide, {}, {}
    yield "wide, European", wide, european, european
    yield "wide, thousands", wide, {"float_format": "{:,.2f}".format}, {"thousands": ","}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        ten, one = Path(folder, "ten.csv"), Path(folder, "one.csv")
        for (name, table, writing, reading), small in zip(layouts(10), layouts(1), strict=True):
            table.to_csv(ten, **writing)
            small[1].to_csv(one, **writing)
            contestants = {
                "pandas.read_csv, ten years": timed(pd.read_csv, ten, parse_dates=[0], **reading),
                "read_load, ten years": timed(read_load, ten, quiet=True),
                "read_load, one year": timed(read_load, one, quiet=True),
            }
            compare(name, contestants, rounds=3)
