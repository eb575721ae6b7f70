"""A table's dates or times: which grid they are on, and each row's tick."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ... import _steps
from ..._core.jit import Array
from .grid import EPOCH, Grid

_SUBDAILY = (60, 30, 15)
ON_STEP = 0.9  # The share of a series' gaps that are whole steps. The rest are faults.


def name_in(columns: Collection[Any], every: str | None) -> str:
    """The column that tells each row's step."""
    found = "time" if "time" in columns and "date" not in columns else "date"
    wanted = found if every is None else Grid.of(every).stamp
    if wanted not in columns and found in columns:
        raise ValueError(
            f"every={every!r} needs the column {wanted!r}, but the table has {found!r}. "
            + ("read_load makes days of it." if found == "time" else "Days cannot be split up.")
        )
    return wanted


def placed(
    column: "pd.Series[Any]", series: Any, every: str | None, timezone: Any
) -> tuple[Grid, Array]:
    """The grid, and the ticks, which may be off it. A column's own zone is the default."""
    codes, distinct = pd.factorize(column)
    if (codes < 0).any():
        row = column.index[int(codes.argmin())]
        raise ValueError(f"The history has no {column.name} in row {row!r}.")
    if column.name == "date":
        grid = Grid.of("1d", timezone)
        return grid, np.array([grid.tick(date) for date in distinct], float)[codes]
    zone = _zone_of(distinct[0]) if timezone is None else _steps.zone_name(timezone)
    if zone is None and isinstance(distinct, pd.DatetimeIndex) and _is_plain(distinct):
        ticks = distinct.to_numpy("datetime64[m]").astype(float)[codes] + EPOCH
    else:
        by_minute = Grid(1, zone)
        first, second = np.array([by_minute.ticks(time) for time in distinct], float).T
        ticks, twice = first[codes], np.flatnonzero((first != second)[codes])
        again = twice[pd.DataFrame({0: series[twice], 1: codes[twice]}).duplicated()]
        ticks[again] = second[codes[again]]
    return Grid(_step(series, ticks) if every is None else _steps.minutes_of(every), zone), ticks


def _is_plain(times: pd.DatetimeIndex) -> bool:
    return times.tz is None and bool((times == times.floor("min")).all())


def _zone_of(time: Any) -> str | None:
    if isinstance(time, str):
        return "UTC" if time.endswith("Z") else None
    zone = getattr(time, "tzinfo", None)
    return "UTC" if str(zone) == "UTC" else getattr(zone, "key", getattr(zone, "zone", None))


def _step(series: Any, ticks: Array) -> int:
    gaps = np.abs(np.diff(ticks))[np.diff(series) == 0]
    if len(gaps) < len(ticks) / 2:  # The series take turns.
        gaps = np.diff(np.unique(ticks))
    step = _usual_step(gaps)
    if step in _SUBDAILY:
        return step
    if step % _steps.DAY_MINUTES == 0:
        raise ValueError('The times are whole days apart. For days, name the column "date".')
    raise ValueError(
        f"The times are {step} minutes apart, and a step must be 60, 30 or 15. "
        + ("read_load(every=...) averages finer data." if step < 60 else "Make days of them.")
    )


def _usual_step(gaps: Array) -> int:
    """The longest step that nearly all gaps are a multiple of."""
    sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
    candidates = sorted({*sizes[np.argsort(-counts)[:3]].tolist(), 60, 30, 15, 5, 1}, reverse=True)
    fitting = (c for c in candidates if counts[sizes % c == 0].sum() >= ON_STEP * counts.sum())
    return int(next(fitting))


def on_grid(
    names: Any, codes: Any, grid: Grid, columns: list[Array], finer: bool
) -> tuple[Any, list[Array]]:
    """Check that sorted rows lie on the grid. The columns are the ticks, the load and the inputs.

    If `finer`, shorter steps are allowed, and become their mean.
    """
    ticks = columns[0]
    places, distinct = pd.factorize(ticks)
    into = (grid.clock(distinct) % grid.minutes)[places]
    if not (finer or into.any()):
        return codes, columns
    counts = np.ones(len(names))
    for rows in np.split(np.arange(len(codes)), np.flatnonzero(np.diff(codes)) + 1):
        name, step = str(names[codes[rows[0]]]), grid.minutes
        if finer and len(rows) > grid.slots / 2:
            step = _usual_step(np.diff(ticks[rows]))
        if grid.minutes % step:
            raise ValueError(
                f"Series {name!r} has a step of {step} minutes, which does not make steps of "
                f"{grid.every}. Ask for a longer step."
            )
        if len(off := rows[into[rows] % step != 0]):
            try:
                grid.ticks(grid.stamp_of(ticks[off[0]]))
            except ValueError as error:
                raise ValueError(f"Series {name!r}: {error}") from None
        counts[codes[rows[0]]] = grid.minutes // step
    if not into.any():
        return codes, columns
    starts = ticks - into
    heads = np.flatnonzero((np.diff(starts, prepend=0) != 0) | (np.diff(codes, prepend=-1) != 0))
    means = pd.DataFrame(dict(enumerate(columns[1:]))).groupby(
        np.cumsum(np.isin(np.arange(len(codes)), heads))
    )
    load, *others = means.mean().to_numpy().T
    whole = means[0].count().to_numpy() == counts[codes[heads]]
    return codes[heads], [starts[heads], np.where(whole, load, np.nan), *others]
