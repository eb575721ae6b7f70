"""The distribution of a sum of steps."""

import math

from ..._core.jit import Array
from .quantiles import Distribution


def total_of(steps: Distribution, correlations: Array) -> Distribution:
    """The sum of some steps' loads, given the correlations between their errors."""
    scale = steps.half_width.max() or 1.0  # Dividing by it keeps the squares from overflowing.
    widths = steps.half_width / scale
    half_width = scale * math.sqrt(widths @ correlations @ widths)
    return Distribution(sum(steps.centre.tolist()), float(half_width), float(steps.floor[0]))
