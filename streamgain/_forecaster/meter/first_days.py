"""A young series, whose first readings may be partial, hold a backlog, or be zeros."""

from typing import Any

from ..._core.jit import kernel
from . import tuning
from .state import RESTART, SKIP, DaySummary, hold_back


@kernel
def is_young(meter: Any) -> bool:
    return bool(meter.count < tuning.YOUNG_DAYS)


@kernel
def contradicts(meter: Any, day: DaySummary) -> bool:
    """Whether a day is off by a larger factor than a young series' uncertainty allows."""
    if meter.negative or day.lowest < 0 or day.forecast <= 0:
        dwarfed = meter.count == 0 and day.size * tuning.LEAP**2 < meter.usual
        return bool(dwarfed or abs(day.y) > tuning.LEAP * meter.usual)
    factor = tuning.CONTRADICTION
    if meter.count == 0 and day.off == (meter.days_off > 0):
        factor = min(max(1 + 4 * day.deviation / day.forecast, tuning.SECOND_CONTRADICTION), factor)
    return not day.forecast / factor < day.y < day.forecast * factor


@kernel
def judge_first(day: DaySummary) -> int:
    """Zeros come from a meter that is not live yet."""
    return RESTART if abs(day.load) > 1e-100 else SKIP


@kernel
def judge_contradiction(meter: Any, day: DaySummary) -> int:
    """A second day that contradicts the first replaces it. A far higher one must come twice."""
    if day.size > tuning.DOUBTFUL_RISE * meter.usual and meter.held_count == 0:
        hold_back(meter, day)
        return SKIP
    return RESTART
