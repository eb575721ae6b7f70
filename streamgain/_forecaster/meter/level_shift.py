"""A lasting change of level, which is told from a spike by how long it lasts."""

from typing import Any

from ..._core.jit import kernel
from . import tuning
from .state import RESTART, SHIFT, SKIP, DaySummary, clear_held_run, hold_back


@kernel
def is_old_level(meter: Any, day: DaySummary) -> bool:
    """Whether a day is back at the level from before a recent shift."""
    old_forecast = meter.old_offset + meter.old_unit * day.forecast
    nearer = abs(day.load - old_forecast) < meter.unit * abs(day.y - day.forecast)
    return bool(meter.undo_days > 0 and nearer)


@kernel
def judge_shift(meter: Any, day: DaySummary) -> int:
    """Days that are out of line are held back, until enough of them in a row prove a level."""
    if is_old_level(meter, day):
        meter.unit, meter.offset, meter.undo_days = meter.old_unit, meter.old_offset, 0.0
        meter.episodes += 2  # It has been out of line on the way there, and on the way back.
        clear_held_run(meter)
        return SHIFT
    hold_back(meter, day)
    if meter.held_count < tuning.SHIFT_DAYS:
        return SKIP
    loads, forecasts = meter.held_loads / meter.held_count, meter.held_forecasts / meter.held_count
    if meter.count < tuning.OPENING_DAYS and abs(loads) > tuning.LEAP * meter.usual:
        return RESTART
    meter.old_unit, meter.old_offset, meter.undo_days = meter.unit, meter.offset, tuning.UNDO_DAYS
    if abs(meter.held_signs) < meter.held_count:  # Far off on both sides: the noise has changed.
        meter.noise *= tuning.NOISE_AFTER_SCATTER
        meter.usual *= 2
    elif loads * forecasts > 0 and abs(forecasts) > 2 * day.deviation and meter.offset == 0:
        meter.unit *= loads / forecasts
    else:  # Near or across zero a ratio means nothing.
        meter.offset += meter.unit * (loads - forecasts)
        meter.noise *= tuning.NOISE_AFTER_OFFSET
    clear_held_run(meter)
    return SHIFT
