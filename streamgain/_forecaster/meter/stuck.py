"""A meter that repeats one value, and so measures nothing."""

from typing import Any

from ..._core.jit import kernel
from . import tuning
from .state import DaySummary


@kernel
def count_repeats(meter: Any, day: DaySummary) -> None:
    meter.repeats = meter.repeats + 1 if day.as_read == meter.last_load else 1
    meter.last_load = day.as_read


@kernel
def is_stuck(meter: Any) -> bool:
    return bool(meter.repeats >= tuning.STUCK_DAYS)


@kernel
def is_dead(meter: Any) -> bool:
    """Whether the repeated value is to be forecast. One that has given only zeros soon is."""
    return bool(meter.repeats >= (tuning.DEAD_DAYS if meter.usual else 2))
