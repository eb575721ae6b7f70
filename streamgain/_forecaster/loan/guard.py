"""The guard against a bad loan: the control's share in the forecast.

The share is the slope of the borrowed model's errors on the gap to the control, within 0 and 1.
Sources that mislead open a wide gap, which outweighs the first share within days.
"""

import math
from typing import Any

from ..._core.jit import floats, kernel
from .tuning import SHARE_KEPT, SHARE_PRIOR

GUARD = floats("first share products squares")


@kernel
def start(guard: Any, first_share: float) -> None:
    guard.first = guard.share = first_share
    guard.products = guard.squares = 0.0


@kernel
def learn_day(guard: Any, steps: Any) -> None:
    """Learn from a day's `recent.STEP` records. Each counts as its share of a day."""
    guard.products, guard.squares = SHARE_KEPT * guard.products, SHARE_KEPT * guard.squares
    for step in steps:
        if not math.isnan(step.load - step.forecast):
            gap = step.gap / step.noise
            error = (step.load - step.forecast) / step.noise + guard.share * gap
            guard.products += gap * error / len(steps)
            guard.squares += gap**2 / len(steps)
    slope = (guard.products + guard.first * SHARE_PRIOR) / (guard.squares + SHARE_PRIOR)
    guard.share = min(max(slope, 0.0), 1.0)
