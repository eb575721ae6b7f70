"""The distribution of a sum of steps."""

import math

from ..._core.jit import Array
from .quantiles import Distribution, half_width_of, stretched, symmetric


def total_of(steps: Distribution, correlations: Array) -> Distribution:
    """The sum of some steps' loads, given the correlations between their errors.

    The more the errors cancel, the less of the steps' skew is left in the sum.
    """
    widths, mean, floor = half_width_of(steps), sum(steps.mean.tolist()), float(steps.floor[0])
    summed = Distribution(mean, floor, tuple(float(knots.sum()) for knots in steps.knots))
    if not (whole := float(widths.sum())):
        return summed
    left = math.sqrt((widths / whole) @ correlations @ (widths / whole))
    pairs = zip(
        stretched(summed, mean, left).knots, symmetric(mean, left * whole, floor).knots, strict=True
    )
    return summed._replace(knots=tuple(left * skewed + (1 - left) * even for skewed, even in pairs))
