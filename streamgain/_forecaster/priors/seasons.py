"""What a source's year shows beyond its regressor's effects: daylight, holidays and slow warmth."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core.jit import Array
from ..inputs.climate import YEAR
from ..inputs.scales import ALL_SEASONS
from ..model.buffers import WEEKS, Seasons

# Before its logarithm is taken, a load is raised by so many times its level: a little, so that 0
# has one, or much if the site exports.
SHIFT, NET_SHIFT = 0.05, 3.0
LEAST_SHARE = 0.15  # No load is taken, or expected, to be a smaller share of its level.
TRIMMED = 0.2  # The share of a pool's sources that is left out at each end.


def week_of(days: Array) -> Any:
    return days % YEAR / YEAR * WEEKS


def logarithm(shares: Any, shift: float) -> Any:
    return np.log(np.maximum(shares + shift, LEAST_SHARE))


def write_seasons(out: Seasons, days: Array, loads: Array, effects: Array) -> None:
    """From days' mean loads, and the effects on them as shares of the level."""
    weeks = week_of(days).astype(int)
    if len(np.unique(weeks)) < ALL_SEASONS / 7 or not loads.any():
        return
    loads, shift = loads / np.abs(loads).mean(), NET_SHIFT if loads.min() < 0 else SHIFT
    table = pd.DataFrame({"load": loads, "expected": loads.mean() + effects - effects.mean()})
    means = table.groupby([(days[-1] - days) // YEAR, weeks]).mean()
    logs = pd.DataFrame({name: logarithm(means[name], shift) for name in means})
    # Each year is measured from its own median, so that growth does not pass for a season.
    years = logs.groupby(level=0)
    logs = (logs - years.transform("median"))[years.transform("size") > WEEKS / 2]
    if len(logs := logs.groupby(level=1).mean()):
        whole, expected = (np.interp(range(WEEKS), logs.index, logs[n], period=WEEKS) for n in logs)
        out.whole[:], out.left[:] = whole, whole - expected
        out.totals.seen = out.totals.few = 1.0


def pool_seasons(out: Seasons, sources: Sequence[Seasons]) -> None:
    """Each source that has a year counts the same, but for the highest and lowest in each week."""
    if seen := [one for one in sources if one.totals.seen]:
        cut, share = round(TRIMMED * len(seen)), out.totals.seen
        each = np.sort([(one.whole, one.left) for one in seen], axis=0)
        out.whole[:], out.left[:] = share * (middle := each[cut : len(seen) - cut].mean(axis=0))
        out.totals.spread = share * np.abs(each[:, 1] - middle[1]).mean()
        out.totals.few = share / len(seen)
