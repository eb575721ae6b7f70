"""Rows in the form of Nixtla's cross-validation tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._forecaster.inputs import frames
from . import clock, given
from .results import backtest_of


def to_nixtla(rows: Any) -> pd.DataFrame:
    """Rows as Nixtla's `utilsforecast.evaluate` takes them, with a column for each rival too.

    The columns are unique_id, ds, cutoff, y, streamgain, streamgain-lo-90 and streamgain-hi-90. It
    keeps the rows that `scores` would count. A forecast's rows have no y and no cutoff, and neither
    do a backtest's have a cutoff once they have been through a file.

    Parameters
    ----------
    rows
        What `backtest` or `forecast` returned, or a state's exported forecasts.
    """
    copy, rows = backtest_of(rows), frames.tidy(rows, "The rows").reset_index(drop=True)
    rivals = given.rivals_of(rows, copy, None)
    result = given.as_given(
        rows if "load" in rows else rows.assign(load=np.nan), copy, repeats=True
    )[0]
    steps = result.forecasts
    if "load" in rows:
        steps = steps[steps["informed"] & steps["load"].notna()]
    steps = steps.sort_values("row")
    rows, stamp = rows.iloc[steps["row"]].assign(series=steps["series"].array), clock.stamp_in(rows)
    for name in {stamp, "cutoff"}.intersection(rows):
        if rows[name].dtype.kind != "M":  # Times with offsets have no one zone but UTC.
            zoned = bool(re.search(r":\d\d(Z|[+-][\d:]+)$", str(rows[stamp].iloc[0])))
            rows[name] = pd.to_datetime(rows[name], utc=zoned, format="ISO8601")
    if copy and copy.gate and "cutoff" not in rows and len(rows):
        days = np.array([date.toordinal() for date in steps["date"]], float)
        rows["cutoff"] = copy.grid.column(copy.gate.cutoffs(days, copy.grid))
    names = {"series": "unique_id", stamp: "ds", "cutoff": "cutoff", "load": "y"}
    names |= {own: theirs for theirs, own in given.NIXTLA.items()} | {n: n for n in rivals.values()}
    table = rows[[name for name in names if name in rows]].rename(columns=names)
    table.attrs = {}
    return table.reset_index(drop=True)
