"""Rows that have a `cutoff`, as a state's record and a Nixtla cross-validation table do.

A step may have been forecast several times there, and the rows hold no baselines.
"""

from typing import Any

import numpy as np
import pandas as pd

from . import clock
from .scores import NAIVE

DAY = np.timedelta64(1, "D")


def cutoffs_of(rows: pd.DataFrame, stamp: str, steps: clock.Clock) -> "pd.Series[Any]":
    """By the local clock. A forecast that knew no reading has none."""
    given, found = rows["cutoff"].notna().to_numpy(), np.full(len(rows), "NaT", "datetime64[us]")
    if given.any():
        found[given] = clock.read(rows["cutoff"][given].rename(stamp), "cutoffs").local
    return pd.Series(found)


def chosen(table: pd.DataFrame, order: pd.DatetimeIndex, horizon: int | None) -> Any:
    """The places of each step's last forecast that was made so many days ahead, by default one.

    If no step was forecast twice and no horizon is given, all stand.
    """
    keys = pd.DataFrame({"series": table["series"], "step": order, "cutoff": table["cutoff"]})
    if horizon is not None or keys.duplicated(["series", "step"]).any():
        ahead = 1 if horizon is None else horizon
        keys = keys[~(table["date"] - table["cutoff"].dt.floor("D") < ahead * DAY)]
        if keys.empty:
            raise ValueError(
                f"No forecast has a cutoff that is horizon={ahead} days before its step's day."
            )
    keys = keys.sort_values("cutoff", na_position="first", kind="stable")
    return np.sort(keys.drop_duplicates(["series", "step"], keep="last").index)


def naive_forecasts(table: pd.DataFrame, stamp: str) -> dict[str, Any]:
    """The last load at that time of day, and of the week, that the rows hold by each cutoff."""
    loads = table.groupby(["series", stamp])["load"].mean()
    ahead, found = np.ceil((table[stamp] - table["cutoff"]).to_numpy() / DAY).clip(1), {}
    for name, days in zip(NAIVE, (1, 7), strict=True):
        earlier = table[stamp] - pd.to_timedelta(days * np.ceil(ahead / days), "D")
        found[name] = loads.reindex([table["series"], earlier]).to_numpy()
    return found
