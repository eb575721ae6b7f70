"""A picture of a forecast."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from .._extras import require
from .._forecaster.distribution.tuning import NOMINAL
from .._forecaster.inputs import frames
from .._text import not_found, printable
from . import clock, given
from .columns import TOTAL
from .replay import Backtest
from .results import backtest_of
from .scores import RIVAL, apart

BLUE, BAND, INK, ORANGE = "#0b62b0", "#c5dcf2", "#1c2430", "#d55e00"
SHOWN_BEFORE = {"date": pd.Timedelta(days=28), "time": pd.Timedelta(days=3)}


def plot(rows: Any, history: Any = None, *, series: str | None = None, ax: Any = None) -> Any:
    """Draw one series' forecast with its interval, and return matplotlib's axes.

    Parameters
    ----------
    rows
        What `forecast`, `backtest` or `LoadForecaster.forecast` returned, in any order, or read
        back from a file. A backtest's rival is drawn too.
    history
        A tidy table, whose last loads are drawn before the forecast, on the rows' clock.
    series
        Default: the total of all, if the rows have one, and else the first.
    ax
        The axes to draw on. Default: new ones.
    """
    require("plot", "streamgain.plot")
    from matplotlib import dates, pyplot

    copy = backtest_of(rows)
    rows = pd.DataFrame(rows) if isinstance(rows, list) else frames.tidy(rows, "rows")
    if not {"forecast", "low", "high"} <= set(rows) or rows.empty:
        raise ValueError("plot takes a forecast's rows first, and then the table of loads.")
    meters, totals = apart(rows) if "series" in rows else (rows, rows[:0])
    if series is None and "series" in rows:
        series = totals["series"].iloc[-1] if len(totals) else rows["series"].iloc[0]
        series = TOTAL if (rows["series"] == TOTAL).any() else series
    rows = _of(rows, series)
    summed = "model" in rows and (rows["model"] == TOTAL).all()
    result = _shown(rows, copy)
    shown = result.forecasts.set_index(result.grid.stamp)
    loads = [shown["load"]] if "load" in rows else []
    if history is not None and (not summed or series == TOTAL):  # The rows do not tell the groups.
        history = frames.tidy(history, "history")
        past = _sum_of(history, meters, result) if summed else _of(history, series)
        loads.insert(0, _past(past, rows, result))
    loads = [load for load in loads if len(load)]
    ax = ax or pyplot.subplots(figsize=(9, 3.5), layout="constrained")[1]
    # `LoadForecaster.forecast` names no series, and takes any coverage.
    band = f"{NOMINAL:.0%} interval" if "series" in rows else "interval"
    ax.fill_between(shown.index, shown["low"], shown["high"], color=BAND, label=band)
    ax.plot(shown["forecast"], color=BLUE, marker="o" if len(shown) < 15 else "", label="forecast")
    if loads:
        ax.plot(pd.concat(loads), color=INK, linewidth=1, label="load")
    if result.rival is not None:
        ax.plot(shown[RIVAL], color=ORANGE, linewidth=1, label=printable(result.rival))
    ax.margins(x=0.005)  # A tick beyond the last step would date the axis a day late.
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    title = "" if series is None else f"{series}, the sum of its meters" if summed else str(series)
    ax.set_title(title, loc="right", parse_math=False)
    ax.set_ylabel(f"load, {result.unit}" if result.unit else "load", parse_math=False)
    legend = ax.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    for text in legend.get_texts():
        text.set_parse_math(False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _of(table: pd.DataFrame, series: str | None) -> pd.DataFrame:
    if series is None or "series" not in table:
        return table
    names = table["series"].astype(str)
    if str(series) not in set(names):
        raise not_found("series", str(series), names.unique())
    return table[names == str(series)]


def _sum_of(history: pd.DataFrame, meters: pd.DataFrame, result: Backtest) -> pd.DataFrame:
    """The past load of the meters that are forecast. It is empty where one of them lacks a load."""
    stamp = result.grid.stamp
    if not {stamp, "series", "load"} <= set(history):
        return history
    names = set(meters["series"].astype(str)) - {TOTAL}
    history = history[history["series"].astype(str).isin(names)] if names else history
    loads = history.pivot_table("load", stamp, "series", observed=True)
    return loads.sum(axis=1, skipna=False).rename("load").reset_index()


def _shown(rows: pd.DataFrame, copy: Backtest | None) -> Backtest:
    """In order, and without a backtest's first rows, when nothing had told the series' size."""
    if "load" not in rows:
        own = rows[[clock.stamp_in(rows), "forecast", "low", "high"]].assign(load=np.nan)
        return given.as_given(own, copy, repeats=True)[0]
    result = given.as_given(rows, copy, repeats=True)[0]
    informed = result.forecasts[result.forecasts["informed"]]
    return result._replace(forecasts=informed) if len(informed) else result


def _past(history: pd.DataFrame, rows: pd.DataFrame, result: Backtest) -> "pd.Series[float]":
    """The last loads before the shown rows, on their clock and at their step."""
    stamp, zone = result.grid.stamp, result.grid.timezone
    if missing := [name for name in (stamp, "load") if name not in history]:
        raise ValueError(f"To be drawn with these rows, the history needs a column {missing[0]!r}.")
    steps = clock.read(history[stamp], "history", zone)
    if zone is None:
        steps = steps.moved_to(_zone_for(steps, rows[stamp]))
    first, starts = result.forecasts[stamp].iloc[0], steps.local.floor(f"{result.grid.minutes}min")
    recent = (starts < first) & (starts >= first - SHOWN_BEFORE[stamp])
    return pd.Series(given.numbers(history, "load")[recent]).groupby(starts[recent]).mean()


def _zone_for(history: clock.Clock, stamps: "pd.Series[Any]") -> datetime.tzinfo | None:
    """The rows' zone. If they have only offsets that the history lacks, the first stands for it."""
    if isinstance(stamps.dtype, pd.DatetimeTZDtype):
        return stamps.dtype.tz
    steps = clock.read(stamps, "rows")
    offset = steps.offsets[int(steps.order.argmin())]
    return None if steps.utc is None or offset in history.offsets else datetime.timezone(offset)
