"""Fitting one source series, on the days of it that can be believed."""

import numpy as np
from numpy.typing import NDArray

from ..._core.jit import Array
from ..._threads import one_thread
from ..inputs.climate import IMPOSSIBLE_DEGREES
from ..inputs.grid import DAYS, Grid
from ..inputs.history import daily_means, with_load
from ..inputs.scales import MIN_DAYS, measure
from ..inputs.schema import DAY, INPUTS, LOAD, TEMPERATURE
from ..meter.tuning import STUCK_DAYS
from ..models.kinds import structure_for
from ..models.structure import Structure
from . import days as of_days
from . import hours as of_hours
from .interface import PriorKind, SeriesFit
from .tuning import MAX_DAYS


def prior_kind_for(grid: Grid) -> PriorKind:
    if grid.daily:
        return of_days
    return of_hours


@one_thread()
def fit_series(
    name: str,
    rows: Array,
    grid: Grid = DAYS,
    structure: Structure | None = None,
    scales: Array | None = None,
) -> SeriesFit | None:
    """Fit a series as a source, by default in its own scales. None means it is of no use."""
    rows, structure = _latest(rows, grid), structure or structure_for(grid)
    if (days := _days_to_fit(rows, grid)) is None:
        return None
    if grid.daily:
        rows = days
    else:
        rows = _without_impossible_temperatures(rows[np.isin(rows[:, DAY], days[:, DAY])])
        days = daily_means(rows)
    scales = measure(rows, days) if scales is None else scales
    if (found := prior_kind_for(grid).regress(structure, scales, rows, grid.slots)) is None:
        return None
    # A source counts by what its features explain, and by how much of a year it has seen.
    quality = float(max(found.explained, 0.01) ** 2 * min(len(days) / 365, 1.0) ** 2)
    return SeriesFit(
        name, found.fits, scales, quality, found.filter_errors, found.typical, len(days)
    )


def days_with_load(rows: Array) -> int:
    return len(np.unique(rows[~np.isnan(rows[:, LOAD]), DAY]))


def has_days_to_fit(rows: Array, grid: Grid) -> bool:
    return _days_to_fit(_latest(rows, grid), grid) is not None


def _latest(rows: Array, grid: Grid) -> Array:
    """A copy of the rows that a source may be fitted on, with the best inputs known."""
    rows = with_load(rows)[-MAX_DAYS * grid.slots :]
    np.copyto(rows[:, INPUTS::2], rows[:, INPUTS + 1 :: 2], where=np.isnan(rows[:, INPUTS::2]))
    return rows


def _days_to_fit(rows: Array, grid: Grid) -> Array | None:
    """The believable days' means, unless they are too few or all alike."""
    days = _believable(rows if grid.daily else daily_means(rows))
    if len(days) < MIN_DAYS or np.ptp(days[:, LOAD]) <= 1e-9 * np.abs(days[:, LOAD]).max():
        return None
    return days


def _believable(rows: Array) -> Array:
    """Drop a dead meter's days, outages and spikes, and blank impossible temperatures."""
    if len(rows) < MIN_DAYS:
        return rows
    run: NDArray[np.intp] = np.cumsum(np.diff(rows[:, LOAD], prepend=np.nan) != 0)
    rows = rows[np.bincount(run)[run] < STUCK_DAYS]
    if len(rows) < MIN_DAYS:
        return rows
    load, cut = rows[:, LOAD], len(rows) // 20 + 1
    ordered = np.sort(load)
    low, high = ordered[cut], ordered[-1 - cut]
    usual = (low - 3 * (high - low) <= load) & (load <= high + 3 * (high - low))
    return _without_impossible_temperatures(rows[usual & ((load != 0) | (low <= 0 <= high))])


def _without_impossible_temperatures(rows: Array) -> Array:
    degrees = rows[:, TEMPERATURE]
    known = np.sort(degrees[~np.isnan(degrees)])
    if len(known):
        middle, spread = known[len(known) // 2], known[3 * len(known) // 4] - known[len(known) // 4]
        degrees[np.abs(degrees - middle) > max(IMPOSSIBLE_DEGREES, 10 * spread)] = np.nan
    return rows
