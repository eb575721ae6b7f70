"""The one verdict on a day, from the checks in their order of precedence."""

from typing import Any

from ..._core.jit import kernel
from . import first_days, level_shift, outage, spike, stuck, tuning
from .state import LEARN, LEARN_UNCLIPPED, RESTART, SKIP, DaySummary, clear_held_run


@kernel
def judge(meter: Any, day: DaySummary) -> int:
    """Update the meter's state with a day, and say what is to be done with its readings."""
    if meter.usual != 0 and not has_enough_readings(day):
        return LEARN if is_calm(meter) else SKIP
    meter.episodes *= tuning.ERRATIC_MEMORY
    meter.undo_days = max(meter.undo_days - 1, 0.0)
    stuck.count_repeats(meter, day)
    outage.count_near_zeros(meter, day)

    if stuck.is_stuck(meter) and (day.as_read != 0 or meter.outage_days == 0):
        return SKIP
    if meter.usual == 0:
        return first_days.judge_first(day)
    out_of_line = spike.is_out_of_line(meter, day)
    if out_of_line and level_shift.is_old_level(meter, day):
        return level_shift.undo(meter)
    if outage.goes_on(meter, day):
        return outage.judge_outage(meter, day)
    meter.outage_days = 0.0
    if level_shift.has_opened(meter) and day.size != 0:
        return RESTART
    if out_of_line and meter.count == 0 and day.size != 0:
        if first_days.contradicts(meter, day):
            return first_days.judge_contradiction(meter, day)
    elif out_of_line and outage.begins(meter, day):
        return outage.judge_outage(meter, day)
    elif out_of_line and not spike.is_habit(meter, day):
        return level_shift.judge_shift(meter, day)
    meter.episodes += out_of_line or meter.held_count > 0
    clear_held_run(meter)
    return LEARN_UNCLIPPED if out_of_line else LEARN


@kernel
def has_enough_readings(day: DaySummary) -> bool:
    """Whether a day has enough of its readings to be judged."""
    return day.share >= tuning.JUDGED_SHARE


@kernel
def is_calm(meter: Any) -> bool:
    """Whether no check is holding the meter's readings back."""
    return bool(not stuck.is_stuck(meter) and meter.outage_days == 0 and meter.held_count == 0)
