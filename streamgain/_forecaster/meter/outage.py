"""A load that vanishes: an outage, or a site that closes for part of each week."""

import math
from typing import Any

from ..._core.jit import kernel
from . import tuning
from .state import SHIFT, SKIP, DaySummary, clear_held_run


@kernel
def count_near_zeros(meter: Any, day: DaySummary) -> None:
    near_zero = abs(day.load) < tuning.NEAR_ZERO * meter.unit * meter.usual
    if not near_zero and 0 < meter.near_zeros <= tuning.CLOSURE_DAYS:
        meter.closed_on = day.day
    meter.near_zeros = meter.near_zeros + 1 if near_zero else 0.0


@kernel
def has_vanished(meter: Any, day: DaySummary) -> bool:
    """However noisy a series is, its load does not vanish by chance, unless it also exports."""
    expected = day.forecast > tuning.WELL_ABOVE_ZERO * meter.usual
    return bool(meter.near_zeros > 0 and expected and not meter.negative)


@kernel
def goes_on(meter: Any) -> bool:
    return bool(meter.near_zeros > 0 and meter.outage_days > 0)


@kernel
def begins(meter: Any, day: DaySummary) -> bool:
    """Whether a day that is out of line starts an outage, and is no weekly closure."""
    weekly = day.day - meter.closed_on < 7 and meter.near_zeros <= tuning.CLOSURE_DAYS
    return bool(meter.near_zeros > 0 and not weekly)


@kernel
def judge_outage(meter: Any, day: DaySummary) -> int:
    """Nothing is learned, so the model is intact when the load returns. Months are a new level."""
    clear_held_run(meter)
    forecast = max(abs(meter.offset / meter.unit + day.forecast), tuning.NEAR_ZERO * meter.usual)
    ratio = day.load / meter.unit / forecast
    meter.outage_days += 1
    meter.staleness += meter.outage_days > tuning.CLOSURE_DAYS
    rate = max(1 / meter.outage_days, tuning.OUTAGE_RATE)
    error = abs(ratio - meter.outage_ratio) * forecast if meter.outage_days > 1 else 0.0
    meter.outage_error += rate * (error - meter.outage_error)
    meter.outage_ratio += rate * (ratio - meter.outage_ratio)
    if meter.outage_days < tuning.OUTAGE_DAYS or meter.outage_ratio < 1e-9:
        return SKIP
    meter.old_unit, meter.old_offset, meter.undo_days = meter.unit, meter.offset, math.inf
    meter.unit *= meter.outage_ratio
    meter.offset *= meter.outage_ratio
    meter.outage_days = meter.near_zeros = 0.0
    return SHIFT


@kernel
def deviation_during(meter: Any, deviation: float) -> float:
    """Once forecasts follow an outage's readings, their errors are those of such readings."""
    if meter.outage_days < tuning.SHIFT_DAYS or meter.outage_ratio == 0:
        return deviation
    seen = math.sqrt(math.pi / 2) * meter.outage_error
    return float(max(abs(meter.outage_ratio) * deviation, seen))
