"""The bundled data as a table."""

from pathlib import Path

import pandas as pd

from .._steps import DAY_MINUTES, minutes_of


def gefcom2012(*, every: str = "1d") -> pd.DataFrame:
    """All zones, as a tidy table: date, series, load, temperature.

    With `every="1h"`, it has each hour of 2004 and 2005, and time in place of date.
    """
    minutes, folder = minutes_of(every), Path(__file__).parent
    if minutes == DAY_MINUTES:
        table = pd.read_csv(folder / "gefcom2012_8am.csv.gz", parse_dates=["date"])
        return table.astype({"date": "datetime64[us]"})  # Spark refuses pandas 2's nanoseconds.
    if minutes != 60:
        raise ValueError(f"GEFCom2012 is hourly, so it has no steps of {every}.")
    wide = pd.read_csv(folder / "gefcom2012_hourly.csv.xz", dtype=float)
    wide["time"] = pd.date_range("2004-01-01", periods=len(wide), freq="h", unit="us")
    table = wide.melt(["time", "temperature"], var_name="series", value_name="load")
    return table[["time", "series", "load", "temperature"]]
