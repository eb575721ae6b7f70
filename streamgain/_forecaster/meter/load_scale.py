"""From the model's forecast to the load's, as the meter's state has it."""

import math
from typing import Any, NamedTuple

from ..._core.gain_test.decide import Outcome
from ..._core.jit import kernel
from . import tuning
from .stuck import is_dead


class LoadScale(NamedTuple):
    """A forecast of y becomes one of `offset + factor · y`."""

    factor: float
    offset: float


@kernel
def load_scale(meter: Any) -> LoadScale:
    """Once two days are held back, the scale leans toward their level, in case it lasts."""
    if is_dead(meter):
        return LoadScale(0.0, meter.last_load)
    if meter.outage_days > 0:
        kept = 1 / meter.outage_days if meter.outage_days < tuning.SHIFT_DAYS else 0.0
        factor = kept + (1 - kept) * meter.outage_ratio
        return LoadScale(factor * meter.unit, factor * meter.offset)
    count, lean = meter.held_count, 0.0
    if count > 0 and abs(meter.held_loads) <= tuning.LEAP * count * meter.usual:
        lean = (meter.held_loads - meter.held_forecasts) * (count - 1) / count**2
    return LoadScale(meter.unit, meter.offset + meter.unit * lean)


@kernel
def follows_model(meter: Any) -> bool:
    """Whether the forecast is the model's, and owes nothing to days that are held back."""
    return bool(meter.outage_days == 0 and meter.held_count == 0 and not is_dead(meter))


@kernel
def doubt(meter: Any) -> float:
    """How far the days that are held back were off, which the next day may be too."""
    if meter.held_count == 0:
        return 0.0
    excess = abs(meter.held_loads - meter.held_forecasts) / meter.held_count
    return float(excess if excess < tuning.LEAP * meter.usual else 0.0)


@kernel
def note_sign(meter: Any, lowest: float) -> None:
    """Take a believed day's lowest reading. One negative day alone may be a placeholder."""
    if lowest < 0:
        meter.negative = 1.0 if meter.negative else 0.5
    elif meter.negative < 1:
        meter.negative = max(meter.negative - 0.5 / tuning.NEGATIVE_DAYS, 0.0)


@kernel
def floor_of(meter: Any) -> float:
    """No forecast is below zero for a series that does not go negative."""
    return -math.inf if meter.negative else 0.0


@kernel
def rescaled(outcome: Outcome, scale: LoadScale, floor: float) -> Outcome:
    """The switch's outcome, with each of its three forecasts on another scale."""
    return Outcome(
        max(scale.offset + scale.factor * outcome.prediction, floor),
        max(scale.offset + scale.factor * outcome.target, floor),
        max(scale.offset + scale.factor * outcome.fine_tuned, floor),
        outcome.reason,
        outcome.psi,
        outcome.p_value,
        outcome.k,
        outcome.rho,
    )
