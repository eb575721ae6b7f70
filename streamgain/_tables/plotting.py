"""A picture of a forecast."""

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd

from .._extras import require
from .._forecaster.distribution.tuning import NOMINAL
from .._forecaster.inputs import frames
from .._forecaster.model.parts import PART_NAMES
from .._text import not_found, printable
from . import clock, given
from .columns import RIVAL, TOTAL
from .replay import Backtest
from .results import backtest_of
from .scores import apart

BLUE, BAND, INK, ORANGE, PURPLE = "#0b62b0", "#c5dcf2", "#1c2430", "#d55e00", "#9a4fb5"
PART_COLOURS = ("#8b95a1", PURPLE, "#56b4e9", "#e69f00", "#008a63")
INTERVAL = f"{NOMINAL:.0%} interval"
MOST_LABELLED = 31  # With more periods, their chances would overlap.
SHOWN_BEFORE = {"date": pd.Timedelta(days=28), "time": pd.Timedelta(days=3)}


def plot(rows: Any, history: Any = None, *, series: str | None = None, ax: Any = None) -> Any:
    """Draw one series' forecast with its interval, and return matplotlib's axes.

    Parameters
    ----------
    rows
        What `forecast`, `backtest` or `LoadForecaster.forecast` returned, in any order, or read
        back from a file. A backtest's rival is drawn too, and so are a bid, the parts of an
        explanation, and the sums or peaks of periods.
    history
        A tidy table, whose last loads are drawn before the forecast, on the rows' clock.
    series
        Default: the total of all, if the rows have one, and else the first.
    ax
        The axes to draw on. Default: new ones.
    """
    require("plot", "streamgain.plot")
    from matplotlib import pyplot

    copy = backtest_of(rows)
    rows = pd.DataFrame(rows) if isinstance(rows, list) else frames.tidy(rows, "rows")
    if not {"forecast", "low", "high"} <= set(rows) or rows.empty:
        raise ValueError("plot takes a forecast's rows first, and then the table of loads.")
    meters, totals = apart(rows) if "series" in rows else (rows, rows[:0])
    if series is None and "series" in rows:
        series = totals["series"].iloc[-1] if len(totals) else rows["series"].iloc[0]
        series = TOTAL if (rows["series"] == TOTAL).any() else series
    rows = _of(rows, series)
    if {"exceeds", "partial"}.intersection(rows):
        ax = ax or pyplot.subplots(figsize=(9, 3.5), layout="constrained")[1]
        limits = json.loads(rows.attrs.get("limits", "{}"))
        _draw_periods(ax, rows.sort_values("date"), limits.get(str(series), {}))
        return _finished(ax, str(series), "peak" if "exceeds" in rows else "sum of the steps")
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
    band = INTERVAL if "series" in rows else "interval"
    ax.fill_between(shown.index, shown["low"], shown["high"], color=BAND, label=band)
    ax.plot(shown["forecast"], color=BLUE, marker="o" if len(shown) < 15 else "", label="forecast")
    if loads:
        ax.plot(pd.concat(loads), color=INK, linewidth=1, label="load")
    if result.rival is not None and (copy is None or copy.rival is not None):
        ax.plot(shown[RIVAL], color=ORANGE, linewidth=1, label=printable(result.rival))
    if "bid" in rows:
        ax.plot(shown.index, rows["bid"].iloc[shown["row"]], ":", color=BLUE, label="bid")
    if set(PART_NAMES) <= set(rows):
        _draw_parts(ax, rows.iloc[shown["row"]].set_axis(shown.index), result.grid.minutes)
    title = "" if series is None else f"{series}, the sum of its meters" if summed else str(series)
    return _finished(ax, title, f"load, {result.unit}" if result.unit else "load")


def _draw_parts(ax: Any, rows: pd.DataFrame, minutes: int) -> None:
    """Each part is a bar, which goes up or down from the usual load."""
    ax.plot(rows["usual"], "--", color=PART_COLOURS[0], label="usual")
    top = bottom = rows["usual"]
    for name, colour in zip(PART_NAMES[1:], PART_COLOURS[1:], strict=True):
        part, width = rows[name], pd.Timedelta(minutes=0.7 * minutes)
        ax.bar(rows.index, part, width, top.where(part > 0, bottom), color=colour, label=name)
        top, bottom = top + part.clip(lower=0), bottom + part.clip(upper=0)
    ax.use_sticky_edges = False


def _draw_periods(ax: Any, rows: pd.DataFrame, limits: dict[str, float | None]) -> None:
    """Each period is drawn at the day that it opens, and a partial one is hollow."""
    days, partial = pd.to_datetime(rows["date"]), rows.get("partial", rows["forecast"].isna())
    width = float(np.clip(250 / len(rows), 1, 12))
    ax.vlines(days, rows["low"], rows["high"], BAND, linewidth=width, label=INTERVAL)
    ax.plot(days[~partial], rows["forecast"][~partial], "o", color=BLUE, label="forecast")
    if partial.any():
        ax.plot(days[partial], rows["forecast"][partial], "o", color=BLUE, mfc="w", label="partial")
    if "load" in rows:
        ax.plot(days, rows["load"], "x", color=INK, label="load")
    for name, chance, colour in (("rating", "exceeds", ORANGE), ("floor", "falls_below", PURPLE)):
        if (limit := limits.get(name)) is not None:
            ax.axhline(limit, color=colour, linewidth=1, label=name)
        if chance in rows and len(rows) <= MOST_LABELLED:
            heights = rows["high"] if name == "rating" else rows["low"]
            _label_chances(ax, days, heights, rows[chance], colour, name)
    # An axis of under six days would show hours.
    room = max(np.ptp(days) / len(days), pd.Timedelta(days=3) - np.ptp(days) / 2)
    ax.set_xlim(days.min() - room, days.max() + room)


def _label_chances(ax: Any, days: Any, heights: Any, chances: Any, colour: str, limit: str) -> None:
    """A rating's stand above the peaks, and a floor's below them."""
    risky, side = chances >= 0.05, "bottom" if limit == "rating" else "top"
    for day, height, chance in zip(days[risky], heights[risky], chances[risky], strict=True):
        ax.text(day, height, f"{chance:.0%}", color=colour, ha="center", va=side)
    if risky.any():
        label = f"chance of passing the {limit}"
        ax.plot([], [], " ", color=colour, marker=r"$\%$", ms=9, label=label)


def _finished(ax: Any, title: str, label: str) -> Any:
    from matplotlib import dates

    ax.margins(x=0.005)  # A tick beyond the last step would date the axis a day late.
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)  # The legend has its place.
    ax.set_title(title, loc="right", parse_math=False)
    ax.set_ylabel(label, parse_math=False)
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
