"""A feed's series beside one another: which of them are meters, and whose clock is wrong."""

import sqlite3
import statistics
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import Grid
from .log import END, Progress
from .replay import SeriesModel
from .tuning import LONG_GAP, QUIET_DAYS, STRAY_REACH


class Entry(NamedTuple):
    heard: float | None  # When a message last changed it. It is None if it has only its history.
    is_meter: bool  # Else it is only a source.
    last_of_history: Progress


class Run(NamedTuple):
    """The first and the last tick of a series' latest readings that have no long gap."""

    first: int
    last: int


def entries(db: sqlite3.Connection) -> dict[str, Entry]:
    """A history's series are meters once half of them have been heard, and until then sources."""
    query = "SELECT name, heard, past_end, day, load FROM series WHERE heard OR past_end"
    rows = db.execute(f"{query} ORDER BY name").fetchall()
    heard = [when is not None for _, when, past_end, *_ in rows if past_end]
    live = 2 * sum(heard) >= len(heard)
    return {
        name: Entry(when, when is not None or live, Progress(tick or 0, load or 0.0))
        for name, when, _, tick, load in rows
    }


def latest_run(model: SeriesModel, before: int = END) -> Run:
    """Bring a model up to date, or up to a tick."""
    if lone := model.resume(before):
        return Run(lone[-1].tick, lone[-1].tick)
    return Run(model.progress.since, model.progress.tick)


def wrong_clocks(
    runs: Mapping[str, Run],
    heard: Mapping[str, float | None],
    grid: Grid,
    model_of: Callable[[str], SeriesModel],
) -> dict[str, int]:
    """The series whose latest readings cannot be rightly dated, and the tick where those begin.

    Such readings begin long after the last ones of most series that are still being heard, or are
    a few strays that are ahead of them. If those are in the past, so are readings in the future.
    """
    times = {name: when for name in runs if (when := heard[name]) and runs[name].last}
    if not times:
        return {}
    lately = max(times.values()) - QUIET_DAYS * 86400
    usual = statistics.median_low(runs[name].last for name in times if times[name] >= lately)
    future = (calendar.EPOCH + time.time() // 86400 + 1 + QUIET_DAYS) * grid.day_ticks
    found = {}
    for name in times:
        run, model = runs[name], None
        while run.first > usual + LONG_GAP * grid.day_ticks or run.first > future:
            model = model or model_of(name)
            earlier = latest_run(model, run.first)
            if run.first <= usual + LONG_GAP * grid.day_ticks and not 0 < earlier.last < future:
                break  # All the series are in the future, as in a simulation.
            found[name], run = run.first, earlier
        if usual < future < run.last:
            found[name] = int(future)
        if run.last > usual + grid.day_ticks:
            after = usual - STRAY_REACH * grid.day_ticks
            ticks = [one.tick for one in model_of(name).log.between(after, run.last + 1)]
            if first := first_stray(np.array(ticks), usual, 1, grid):
                found[name] = min(first, found.get(name, END))
    return found


def first_stray(ticks: Array, usual: float, days: int, grid: Grid) -> int:
    """The first of a few readings that are over some days ahead of the `usual` last one, or else 0.

    The series must have kept up with the others until a gap. One that runs on from day to day, or
    that has nothing near their end, is only newer than they are.
    """
    first = int(ticks.searchsorted(usual + days * grid.day_ticks, "right"))
    if first in (0, len(ticks)):
        return 0
    kept_up = ticks[first - 1] > usual - STRAY_REACH * grid.day_ticks
    after_gap = ticks[first] - ticks[first - 1] > grid.day_ticks
    few = len(ticks) - first <= QUIET_DAYS * grid.slots
    return int(ticks[first]) if kept_up and after_gap and few else 0
