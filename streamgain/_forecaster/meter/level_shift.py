"""A lasting change of level, which is told from a spike by how long it lasts."""

import math
from typing import Any

from ..._core.jit import kernel
from . import tuning
from .state import SHIFT, SKIP, DaySummary, clear_held_run, hold_back


@kernel
def is_old_level(meter: Any, day: DaySummary) -> bool:
    """Whether a day is back at the level from before the last shift."""
    old_error = abs(day.load - meter.old_offset - meter.old_unit * day.forecast)
    nearer = old_error < meter.unit * abs(day.y - day.forecast)
    plausible = old_error < tuning.OLD_LEVEL_SHARE * meter.old_unit * meter.usual
    return bool(meter.undo_days > 0 and nearer and plausible)


@kernel
def undo(meter: Any) -> int:
    """Go back to the old level. That day may itself be a spike, so the next can undo this too."""
    if meter.undo_days <= tuning.UNDO_DAYS:
        meter.episodes += 2  # It has been out of line on the way there, and on the way back.
    meter.unit, meter.old_unit = meter.old_unit, meter.unit
    meter.offset, meter.old_offset = meter.old_offset, meter.offset
    meter.undo_days, meter.outage_days, meter.near_zeros = 2.0, 0.0, 0.0
    clear_held_run(meter)
    return SHIFT


@kernel
def resize(meter: Any, ratio: float) -> None:
    """Multiply the level. A return from a large change is unmistakable, however late it comes."""
    large = max(ratio, 1 / ratio) > tuning.CONTRADICTION
    meter.old_unit, meter.old_offset = meter.unit, meter.offset
    meter.unit, meter.offset = ratio * meter.unit, ratio * meter.offset
    meter.undo_days = tuning.FOR_GOOD if large else tuning.UNDO_DAYS


@kernel
def has_opened(meter: Any) -> bool:
    """Whether an early leap has lasted a week. The readings before it were then a trickle."""
    since = tuning.FOR_GOOD - meter.undo_days + tuning.SHIFT_DAYS
    leap = meter.unit > tuning.LEAP * meter.old_unit
    return bool(leap and since == tuning.RESIZE_DAYS and meter.count < tuning.OPENING_DAYS)


@kernel
def judge_shift(meter: Any, day: DaySummary) -> int:
    """Days that are out of line are held back, until enough of them in a row prove a level."""
    hold_back(meter, day)
    if meter.held_count < tuning.SHIFT_DAYS:
        return SKIP
    loads, forecasts = meter.held_loads / meter.held_count, meter.held_forecasts / meter.held_count
    origin = meter.offset / meter.unit
    ratio = (loads + origin) / (forecasts + origin) if forecasts + origin else math.nan
    clear = abs(forecasts) > 2 * day.deviation and meter.offset == 0
    if ratio > tuning.LEAP or (ratio > 0 and clear and abs(meter.held_signs) == meter.held_count):
        resize(meter, ratio)
    elif abs(meter.held_signs) < meter.held_count:  # Far off on both sides: the noise has changed.
        meter.noise *= tuning.NOISE_AFTER_SCATTER
        meter.usual *= 2
    else:  # Near or across zero a ratio means nothing.
        resize(meter, 1.0)
        meter.offset += meter.unit * (loads - forecasts)
        meter.noise *= tuning.NOISE_AFTER_OFFSET
    clear_held_run(meter)
    return SHIFT
