"""A picture of a forecast."""

from typing import Any

import pandas as pd

from .._extras import require
from .._forecaster.distribution.tuning import NOMINAL
from .._forecaster.inputs import frames
from .._text import not_found
from .results import backtest_of

BLUE, BAND, INK = "#0b62b0", "#c5dcf2", "#1c2430"
SHOWN_BEFORE = {"date": pd.Timedelta(days=28), "time": pd.Timedelta(days=3)}


def plot(rows: Any, history: Any = None, *, series: str | None = None, ax: Any = None) -> Any:
    """Draw one series' forecast with its interval, and return matplotlib's axes.

    Parameters
    ----------
    rows
        What `forecast`, `backtest` or `LoadForecaster.forecast` returned.
    history
        A tidy table, whose last loads are drawn before the forecast.
    series
        Default: the first.
    ax
        The axes to draw on. Default: new ones.
    """
    require("plot", "streamgain.plot")
    from matplotlib import dates, pyplot

    horizon = result.horizon if (result := backtest_of(rows)) else 0
    rows = pd.DataFrame(rows) if isinstance(rows, list) else frames.tidy(rows, "rows")
    if not {"forecast", "low", "high"} <= set(rows):
        raise ValueError("plot takes a forecast's rows first, and then the table of loads.")
    stamp = "time" if "time" in rows else "date"
    if series is None and "series" in rows:
        series = rows["series"].iloc[0]
    rows = _of(rows, series, stamp)
    days = pd.DatetimeIndex(rows.index).floor("D")
    if (scored := days >= days[0] + pd.Timedelta(days=horizon)).any():
        rows = rows[scored]  # Before those, nothing had told the series' size.
    ax = ax or pyplot.subplots(figsize=(9, 3.5), layout="constrained")[1]
    # `LoadForecaster.forecast` names no series, and takes any coverage.
    band = f"{NOMINAL:.0%} interval" if "series" in rows else "interval"
    ax.fill_between(rows.index, rows["low"], rows["high"], color=BAND, label=band)
    ax.plot(rows["forecast"], color=BLUE, marker="o" if len(rows) < 15 else "", label="forecast")
    loads = [rows["load"]] if "load" in rows else []
    if history is not None:
        past = _of(frames.tidy(history, "history"), series, stamp)["load"]
        first = rows.index[0]
        loads.insert(0, past[(past.index < first) & (past.index >= first - SHOWN_BEFORE[stamp])])
    if loads:
        ax.plot(pd.concat(loads), color=INK, linewidth=1, label="load")
    ax.margins(x=0.005)  # A tick beyond the last step would date the axis a day late.
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.set_title("" if series is None else str(series), loc="right", parse_math=False)
    ax.set_ylabel("load")
    ax.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _of(table: pd.DataFrame, series: str | None, stamp: str) -> pd.DataFrame:
    """One series' rows, by the local clock."""
    if series is not None and "series" in table:
        names = table["series"].astype(str)
        if str(series) not in set(names):
            raise not_found("series", str(series), names.unique())
        table = table[names == str(series)]
    return table.set_index(pd.DatetimeIndex(table[stamp]).tz_localize(None))
