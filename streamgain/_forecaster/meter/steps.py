"""Steps that are far out of line, on a day that is otherwise as it was forecast.

Such a reading is held back, and nothing learns from it. If the same step is as far off for days
running, as when a car starts to charge each night, the difference is added to that step for good.
Each step of the day has a record for working days, and one for days off. Errors are in the model's
units, and are those of forecasts that include the shifts.
"""

from typing import Any

import numpy as np

from ..._core.jit import kernel, record_type
from . import tuning

STEP_RECORD = record_type(
    shift=np.float64,  # The sum of the lasting changes, which the model does not see.
    last_shift=np.float64,  # The last of them, while one reading can still take it back...
    shifted_on=np.float64,  # ...and its day.
    calm_on=np.float64,  # The last day on which the step was in line.
    held=np.float64,  # The readings in the present run, and the sum of their errors.
    errors=np.float64,
    episodes=np.float64,  # A fading count of the runs.
)


@kernel
def limit_of(deviation: float, size: float, days_seen: float) -> float:
    """The largest error that is in line, for a step whose usual load is of this `size`."""
    if days_seen < tuning.KNOWN_STEP_DAYS:
        return max(tuning.UNKNOWN_STEP_DEVIATIONS * deviation, tuning.UNKNOWN_STEP_SHARE * size)
    return max(tuning.STEP_DEVIATIONS * deviation, tuning.OUTLYING_SHARE * size)


@kernel
def limit_for_zero(deviation: float, size: float) -> float:
    """The like for a reading of zero, which is what many meters send for a gap."""
    return max(tuning.ZERO_DEVIATIONS * deviation, tuning.OUTLYING_SHARE * size)


@kernel
def is_zero(load: float, size: float) -> bool:
    return abs(load) < tuning.ZERO_SHARE * size


@kernel
def is_held(record: Any, error: float, limit: float, day: float) -> bool:
    """Whether a reading is to be held back."""
    if _goes_on(record, error) or is_back(record, error, day):
        return True
    return bool(abs(error) > limit and record.episodes < tuning.STEP_HABIT)


@kernel
def follow(record: Any, other_kind: Any, error: float, limit: float, day: float) -> None:
    """Add a reading of a believed day to its step's record, and shift the step if its run lasts."""
    record.episodes *= tuning.STEP_HABIT_MEMORY
    if is_back(record, error, day):
        _shift(record, -record.last_shift, 0.0)
    elif _goes_on(record, error):
        record.held, record.errors = record.held + 1, record.errors + error
    elif abs(error) > limit or _goes_on(other_kind, error):
        record.held, record.errors, record.episodes = 1.0, error, record.episodes + 1
    else:
        record.held, record.errors, record.calm_on = 0.0, 0.0, day
    alike = _goes_on(other_kind, error)
    count = record.held + alike * other_kind.held
    if record.held and count >= tuning.SHIFT_DAYS:
        change = (record.errors + alike * other_kind.errors) / count
        _shift(record, change, day)
        if alike or other_kind.calm_on <= day - count:  # That kind has not shown that it differs.
            _shift(other_kind, change, day)


@kernel
def cancelling_shift(record: Any, usual: float) -> float:
    """Hand over the part of a shift that cancels the model's `usual` load, to be taken off that.

    A later change of level would otherwise magnify the errors of both.
    """
    if record.shift * usual >= 0:
        return 0.0
    part = float(record.shift if abs(record.shift) < abs(usual) else -usual)
    record.shift -= part
    return part


@kernel
def forget(record: Any) -> None:
    record.shift = record.episodes = 0.0
    _shift(record, 0.0, 0.0)


@kernel
def _shift(record: Any, change: float, day: float) -> None:
    record.shift, record.last_shift, record.shifted_on = record.shift + change, change, day
    record.held = record.errors = 0.0


@kernel
def _goes_on(record: Any, error: float) -> bool:
    return bool(record.held > 0 and _is_near(error, record.errors / record.held))


@kernel
def is_back(record: Any, error: float, day: float) -> bool:
    recent = day - record.shifted_on <= tuning.UNDO_DAYS
    return bool(recent and _is_near(error, -record.last_shift))


@kernel
def _is_near(error: float, level: float) -> bool:
    return abs(error - level) < abs(level) / 2
