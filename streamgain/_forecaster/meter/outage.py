"""A load that falls to a fraction: an outage, a site that closes each week, or a smaller site."""

import math
from typing import Any

from ..._core.jit import kernel
from . import tuning
from .level_shift import resize
from .state import SHIFT, SKIP, DaySummary, clear_held_run


@kernel
def count_near_zeros(meter: Any, day: DaySummary) -> None:
    meter.outages *= tuning.ERRATIC_MEMORY
    near_zero = day.size < meter.unit * meter.usual / tuning.CONTRADICTION
    if not near_zero and 0 < meter.near_zeros <= tuning.CLOSURE_DAYS:
        meter.closed_on, meter.closed_for = day.day, meter.near_zeros
    meter.near_zeros = meter.near_zeros + 1 if near_zero else 0.0


@kernel
def has_vanished(meter: Any, day: DaySummary) -> bool:
    """However noisy a series is, its load does not vanish by chance.

    The exception is a day's one reading of a series that exports, which may net out to little.
    """
    expected = _expected(meter, day)
    if day.steps == 1 and (meter.negative or day.lowest < 0):
        return bool(day.size * tuning.LEAP**3 < meter.unit * meter.usual)
    small = day.size * tuning.VANISHED < meter.unit * expected
    return bool(small and expected > tuning.WELL_ABOVE_ZERO * meter.usual)


@kernel
def goes_on(meter: Any, day: DaySummary) -> bool:
    """An outage ends when the load is nearer to its forecast than to the outage's level."""
    expected = max(_expected(meter, day), tuning.WELL_ABOVE_ZERO * meter.usual)
    halfway = (1 + meter.outage_ratio) / 2 * expected
    return bool(meter.outage_days > 0 and day.size < meter.unit * halfway)


@kernel
def is_closure(meter: Any, day: DaySummary) -> bool:
    """Whether a day is near zero by habit: the site often is, or was on this day last week."""
    weekly = 0 < meter.closed_on - (day.day - 7) <= meter.closed_for
    return bool(meter.near_zeros > 0 and (weekly or meter.outages > tuning.OUTAGE_HABIT))


@kernel
def begins(meter: Any, day: DaySummary) -> bool:
    """Whether a day that is out of line starts an outage, and is no part of a gradual fall."""
    factor = 2 * tuning.LEAP if meter.held_signs < -1 else tuning.CONTRADICTION
    small = day.size * factor < meter.unit * _expected(meter, day)
    return bool(small and not is_closure(meter, day))


@kernel
def judge_outage(meter: Any, day: DaySummary) -> int:
    """Nothing is learned, so the model is intact when the load returns.

    Readings that keep the shape of their forecasts are no outage, but the same load at another
    size. They become a new level within a week, and any others after months.
    """
    clear_held_run(meter)
    expected = _expected(meter, day)
    if meter.outage_days > 0 and expected < tuning.WELL_ABOVE_ZERO * meter.usual / 2:
        return SKIP  # A day on which the site closes anyway says nothing of the ratio.
    ratio = day.size / meter.unit / expected
    meter.outages += meter.outage_days == 0
    meter.outage_days += 1
    meter.staleness += meter.outage_days > tuning.CLOSURE_DAYS
    # The first of several steps' days may have changed only partway, so the second replaces it.
    rate = max(1 / max(meter.outage_days - (day.steps > 1), 1.0), tuning.OUTAGE_RATE)
    error = abs(ratio - meter.outage_ratio) * expected if rate < 1 else 0.0
    meter.outage_error += rate * (error - meter.outage_error)
    meter.outage_ratio += rate * (ratio - meter.outage_ratio)
    misfit = day.misfit / tuning.SAME_STEPS
    if day.steps == 1:
        misfit = error / (meter.outage_ratio * day.deviation + 1e-300) / tuning.SAME_DAYS
    excess = min(misfit, 3.0) - meter.outage_misfit
    meter.outage_misfit += excess / max(meter.outage_days - 1, 1.0)
    young = meter.count < tuning.YOUNG_DAYS  # It has learned little that would be worth keeping.
    enough = tuning.SHIFT_DAYS if young else tuning.RESIZE_DAYS
    resized = meter.outage_days >= enough and (young or meter.outage_misfit < 1)
    if not (resized or meter.outage_days >= tuning.OUTAGE_DAYS) or meter.outage_ratio < 1e-9:
        return SKIP
    resize(meter, meter.outage_ratio)
    meter.outage_days = meter.near_zeros = meter.staleness = 0.0
    return SHIFT


@kernel
def deviation_during(meter: Any, deviation: float) -> float:
    """Once forecasts follow an outage's readings, their errors are those of such readings."""
    if meter.outage_days < tuning.SHIFT_DAYS or meter.outage_ratio == 0:
        return deviation
    seen = math.sqrt(math.pi / 2) * meter.outage_error
    return float(max(abs(meter.outage_ratio) * deviation, seen))


@kernel
def _expected(meter: Any, day: DaySummary) -> float:
    """The size of the load that was forecast, over the unit."""
    return float(max(day.expected_size, 0.1 * meter.usual))
