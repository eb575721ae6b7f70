"""Whether a day is a spike: far out of line with its forecast, and no habit of the meter's.

A spike is held back, and is never learned. If it lasts, `level_shift` makes a new level of it.
"""

from typing import Any

from ..._core.jit import kernel
from . import tuning
from .first_days import contradicts, is_young
from .outage import has_vanished, is_closure
from .state import DaySummary


@kernel
def is_out_of_line(meter: Any, day: DaySummary) -> bool:
    error, gross = day.y - day.forecast, tuning.OUTLYING_SHARE * meter.usual
    limit = max(gross, tuning.OUTLYING_DEVIATIONS * day.deviation)
    if error * meter.held_signs > 0:  # A run goes on while readings are nearer its level.
        halfway = abs(meter.held_loads - meter.held_forecasts) / meter.held_count / 2
        limit = max(min(gross, halfway), 2 * day.deviation)
    if is_young(meter) and contradicts(meter, day):
        return True
    leap = abs(day.y) > tuning.LEAP * max(meter.usual, abs(day.forecast))
    return bool(abs(error) > limit or leap or has_vanished(meter, day))


@kernel
def is_habit(meter: Any, day: DaySummary) -> bool:
    """A shop that closes on Sundays is out of line every week, and that is to be learned."""
    if is_closure(meter, day):
        return True
    if abs(day.y) > tuning.CONTRADICTION * max(meter.usual, abs(day.forecast)):
        return False
    unknown_week = is_young(meter) and not contradicts(meter, day)
    return bool((unknown_week and meter.held_count == 0) or meter.episodes > tuning.ERRATIC)
