"""The last check of a meter's new rows: that they are of the size of its stored ones.

It catches what no header tells, such as a column that keeps its title and goes from kWh to Wh.
"""

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.schema import LOAD, TEMPERATURE, TICK
from .._live.log import Log
from .._reader.text.degrees import CELSIUS, FAHRENHEIT, converted
from .._text import figure

# New loads are in doubt if their mean is beyond this factor from that of the stored ones. Units
# differ by 1,000, and a count from a step's use by about its age in steps.
FAR = 100.0
# The factor is this where the unit is not known to be the same. A day's sum is 24 times its mean.
FAR_IF_UNSURE = 20.0
# They are refused if nearly all are also beyond the loads of a year, by this factor. A site that
# begins to work still has its nights.
BEYOND, YEAR = 3.0, 366
RECENT_DAYS = 2
# Within days, it takes so many small loads. A net load comes near zero as the sun rises and sets.
FEWEST_SMALL = 4
# No weather moves the mean by so many degrees from one file to the next, and fits another scale.
LEAP = 20.0


def other_size(rows: Array, written: Array, log: Log, last: int, grid: Grid, unsure: bool) -> str:
    """How some rows' loads differ from the stored ones, which end at `last`. It may be empty.

    `written` has the readings that the rows were made of.
    """
    if not (last and len(rows)):
        return ""
    # A day that the last file left open comes with its stored steps, and those prove nothing.
    had = {one.tick: one.values[0] for one in log.between(int(rows[0, TICK]) - 1, last + 1)}
    is_new = [had.get(tick) != load for tick, load in rows[:, [TICK, LOAD]].tolist()]
    if not len(new := _sizes(rows[is_new, LOAD])):
        return ""

    def stored(days: int) -> Array:
        readings = log.between(last - days * grid.day_ticks, last + 1)
        return _sizes(np.array([reading.values[0] for reading in readings]))

    far, recent = FAR_IF_UNSURE if unsure else FAR, stored(RECENT_DAYS)
    if len(recent) and _is_near(new, recent.mean(), far):
        return ""
    if not len(year := stored(YEAR)) or _is_near(new, year.mean(), far):
        return ""
    low, high = np.quantile(year, [0.01, 0.99], method="nearest")
    least, most = np.quantile(new, [0.1, 0.9], method="nearest")
    can_tell_small = (grid.daily or len(new) >= FEWEST_SMALL) and _has_digits(written)
    if not (least > high * BEYOND or (most < low / BEYOND and can_tell_small)):
        return ""
    return (
        f"its loads were about {figure(year.mean())}, and are now about {figure(new.mean())}. "
        "They may be in another unit, or be a running count (see --values)"
    )


def unexpected(name: str, rows: Array, expected: float | None) -> str:
    """A joiner has no stored loads, so only its expected load can show another unit."""
    new = _sizes(rows[:, LOAD])
    if not (expected and len(new)) or _is_near(new, expected, FAR):
        return ""
    return (
        f"The loads of {name!r} are about {figure(new.mean())}, but its expected_load is "
        f"{figure(expected)}. If they are in another unit, give them again with --new-form."
    )


def _is_near(sizes: Array, usual: float, factor: float) -> bool:
    return bool(1 / factor < sizes.mean() / usual < factor)


def _has_digits(readings: Array) -> bool:
    """Another unit keeps a load's digits. An empty site's readings are its meter's last digit."""
    sizes = _sizes(readings)
    leading = sizes / 10 ** np.floor(np.log10(sizes))
    return not np.allclose(leading, leading.round())


def _sizes(loads: Array) -> Array:
    """A zero is the same in any unit."""
    return np.abs(loads[np.isfinite(loads) & (loads != 0)])


def other_scale(rows: Array, log: Log, last: int, grid: Grid, scale: str) -> str:
    """How temperatures that state a scale show that the stored ones, which state none, differ."""
    readings = log.between(last - RECENT_DAYS * grid.day_ticks, last + 1)
    near = np.abs(rows[:, TICK] - last) <= 2 * RECENT_DAYS * grid.day_ticks
    old, new = np.array([reading.values[1] for reading in readings]), rows[near, TEMPERATURE]
    if np.isnan(old).all() or np.isnan(new).all():
        return ""
    before, now = np.nanmean(old), np.array(np.nanmean(new))
    other = CELSIUS if scale == FAHRENHEIT else FAHRENHEIT
    leap, left = abs(now - before), abs(converted(now, scale, other) - before)
    if leap > LEAP and left < leap / 2:
        return f"its temperatures are in {scale}, and the stored ones look like {other}"
    return ""
