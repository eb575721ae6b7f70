"""What is wrong with a meter, by its last weeks of readings and of the forecaster's errors."""

from typing import Any, NamedTuple

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs.schema import DAY, DAY_OFF, HOLIDAY, YEAR_END
from .._forecaster.model.tuning import STUCK_DAYS
from . import tuning
from .replay import SeriesModel


class Days(NamedTuple):
    """A series' last whole days, with an entry for each."""

    day: Array
    mean: Array
    lowest: Array
    forecast: Array  # The mean, as it was forecast a day ahead.
    off: Any
    holiday: Any  # A public one, a closure of the site's, or one of the year's last days.

    @classmethod
    def of(cls, model: SeriesModel) -> "Days":
        recent, grid, rows = model.recent, model.engine.grid, model.engine.rows
        days = recent["tick"] if grid.daily else grid.clock(recent["tick"].astype(float)) // 1440
        _, heads, counts = np.unique(days, return_index=True, return_counts=True)
        load, forecast = (recent[name].astype(float) for name in ("load", "forecast"))
        flags = np.array([rows.of_stored(tick, (0.0,)) for tick in recent["tick"][heads].tolist()])
        found = cls(
            flags[:, DAY],
            np.add.reduceat(load, heads) / counts,
            np.minimum.reduceat(load, heads),
            np.add.reduceat(forecast, heads) / counts,
            flags[:, DAY_OFF] > 0,
            flags[:, HOLIDAY] + flags[:, YEAR_END] > 0,
        )
        return cls(*(values[counts > tuning.WHOLE_DAY * np.median(counts)] for values in found))


def problem_of(model: SeriesModel) -> str:
    """What a series' own readings show. Silence and a wrong clock show only beside the others."""
    window = model.engine.window(model.state)
    repeats = int(window.totals.repeats)
    with np.errstate(all="ignore"):
        days = Days.of(model)
        if repeats >= STUCK_DAYS and not _may_be_closed(days, repeats):
            return "stuck" if window.days[1].average else "zeros"
        return _change(days) or ("incomplete" if _is_incomplete(model) else "")


def _may_be_closed(days: Days, repeats: int) -> bool:
    """Whether the calendar explains a flat load. It does for longer at a site with no base load."""
    if (~days.off & ~days.holiday)[-repeats:].sum() > 1:
        return False
    return repeats < tuning.FLAT_DAYS or not (days.lowest[:-repeats] > 0).all()


def _is_incomplete(model: SeriesModel) -> bool:
    """Whether several of the last days lack readings, beyond what has been the series' habit."""
    grid = model.engine.grid
    ages = (model.progress.tick - model.recent["tick"]) // grid.day_ticks
    span = (model.progress.tick - model.progress.since + grid.step_ticks) // grid.day_ticks
    shares = np.bincount(ages, minlength=span)[: min(span, 7 * tuning.HABIT_WEEKS)] / grid.slots
    # Each of the last seven days is compared with its weekday in the weeks before.
    habits = [np.median(shares[i + 7 :: 7]) if shares[i + 7 :].size else 1.0 for i in range(7)]
    lacking = shares[:7] < tuning.COMPLETE * np.array(habits)[: len(shares)]
    return bool(lacking.sum() >= tuning.INCOMPLETE_DAYS)


def _change(days: Days) -> str:
    """The latest lasting change that began with a surprise to the forecaster."""
    ratios = days.mean / days.forecast
    surprising = ~((ratios > 1 / tuning.SURPRISE) & (ratios < tuning.SURPRISE))
    recent = days.day > days.day[-1] - tuning.FLAGGED_DAYS - tuning.LASTING_DAYS
    changes = (_change_from(days, first) for first in np.flatnonzero(surprising & recent)[::-1])
    return next(filter(None, changes), "")


def _change_from(days: Days, first: int) -> str:
    """A fault scales the night's load as it does the day's. An empty building keeps its base."""
    before = (days.day < days.day[first] - 1) & ~days.holiday  # The last may have changed partway.
    before &= np.cumsum(before[::-1])[::-1] <= tuning.USUAL_DAYS
    later = np.arange(first, len(days.day))
    if before.sum() < tuning.LEAST_USUAL_DAYS or len(later) < tuning.LASTING_DAYS:
        return ""
    means, unusual_mean = _beside_usual(days.mean, before, days.off)
    bases, unusual_base = _beside_usual(days.lowest, before, days.off)
    lasting = later[: tuning.LASTING_DAYS]
    if (days.mean[before] > 0).all() and (means[lasting] < -1 / tuning.LEAP).all():
        return "reversed"
    if (np.abs(days.mean[lasting]) > tuning.LEAP * np.abs(days.mean[before]).max()).all():
        return "jump"
    lasting = later[~days.holiday[later]][: tuning.LASTING_DAYS]
    if len(lasting) < tuning.LASTING_DAYS or not days.mean[lasting].all():
        return ""
    ratios = np.array([means, bases])[:, lasting]
    ratios = ratios[np.isfinite(ratios)]
    # The sun can move a net load by several times itself.
    factor = tuning.LEAP if (days.lowest[before] < 0).any() else tuning.JUMP
    moved = (np.abs(ratios) < 1 / factor).all() or (ratios > factor).all()
    return "jump" if moved and (unusual_mean | unusual_base)[lasting].all() else ""


def _beside_usual(values: Array, before: Any, off: Any) -> tuple[Array, Any]:
    """Each day's value over the median of like days before, and whether it is far from them all."""
    ratios = np.empty(len(values))
    for own in (off, ~off):
        usual = values[before & own if (before & own).any() else before]
        ratios[own] = values[own] / np.median(usual)
    low, high = np.quantile(ratios[before], [tuning.USUAL_TAIL, 1 - tuning.USUAL_TAIL])
    return ratios, np.maximum(low - ratios, ratios - high) > tuning.UNUSUAL * (high - low)
