"""Making a distribution of the network's outputs, as far as they have proved true on this series.

The network has never seen the series. So its move of the mean counts by the slope of the series'
errors on such moves, and its median and the two ends of its interval are each nudged toward the
share of readings that should lie below them.
"""

import math
from typing import Any

import numpy as np

from ..._core.jit import Array, floats, kernel
from ..distribution.quantiles import (
    HIGH,
    KNOT_COUNT,
    LOW,
    MIDDLE,
    SYMMETRIC,
    Distribution,
    from_knots,
)
from ..distribution.tuning import NOMINAL, NOMINAL_WIDTH
from . import tuning
from .basis import Basis
from .network import GAPS, MEAN, MEDIAN

# The sums of the regression for the trust, the median's shift in half-widths, and the logarithm of
# a factor on each side's width.
ADAPTATION = floats("products squares shift lower upper")
SYMMETRIC_GAPS = tuple(np.diff(SYMMETRIC).tolist())
_TAIL = (1 - NOMINAL) / 2


@kernel
def unit_of(basis: Basis) -> float:
    """The unit of the network's moves. It is small close ahead, and no fault can inflate it."""
    return min(basis.noise, basis.half_width / NOMINAL_WIDTH)


@kernel
def trust(adaptation: Any) -> float:
    slope = (adaptation.products + tuning.TRUST_PRIOR) / (adaptation.squares + tuning.TRUST_PRIOR)
    return float(min(max(slope, 0.0), tuning.MOST_TRUST))


@kernel
def distribution_of(
    adaptation: Any, basis: Basis, outputs: Array, floor: float, knots: Array
) -> Distribution:
    """The mean always lies within the interval at NOMINAL coverage. `knots` is a workspace."""
    unit = unit_of(basis)
    mean = max(basis.forecast + unit * trust(adaptation) * outputs[MEAN], floor)
    for i in range(KNOT_COUNT - 1):
        log_gap = min(max(outputs[GAPS + i], tuning.LEAST_LOG_GAP), tuning.MOST_LOG_GAP)
        side = adaptation.lower if i < MIDDLE else adaptation.upper
        knots[i if i < MIDDLE else i + 1] = (
            basis.half_width * SYMMETRIC_GAPS[i] * math.exp(log_gap + side)
        )
    half_width = (knots[LOW:MIDDLE].sum() + knots[MIDDLE + 1 : HIGH + 1].sum()) / 2
    knots[MIDDLE] = mean + unit * (outputs[MEDIAN] - outputs[MEAN]) + adaptation.shift * half_width
    for i in range(1, MIDDLE + 1):
        knots[MIDDLE - i] = knots[MIDDLE - i + 1] - knots[MIDDLE - i]
        knots[MIDDLE + i] += knots[MIDDLE + i - 1]
    for i in range(LOW + 1):
        knots[i], knots[-1 - i] = min(knots[i], mean), max(knots[-1 - i], mean)
    return from_knots(mean, floor, knots)


@kernel
def passed(distribution: Distribution, load: float) -> float:
    """How many of the interval's two ends and the median a load is above."""
    knots = distribution.knots
    return 1.0 * (load > knots[LOW]) + (load > knots[MIDDLE]) + (load > knots[HIGH])


@kernel
def learn_day(adaptation: Any, steps: Any) -> None:
    """Learn from a day's `recent.STEP` records. Each counts as its share of a day."""
    adaptation.products *= tuning.TRUST_KEPT
    adaptation.squares *= tuning.TRUST_KEPT
    shift = lower = upper = 0.0
    for step in steps:
        if not math.isnan(step.load - step.forecast):
            move = step.move / step.noise
            adaptation.products += move * (step.load - step.forecast) / step.noise / len(steps)
            adaptation.squares += move**2 / len(steps)
            shift += (step.passed >= 2) - 0.5
            lower, upper = lower + (step.passed == 0) - _TAIL, upper + (step.passed == 3) - _TAIL
    rate = tuning.SIDE_RATE / len(steps)
    adaptation.shift = min(
        max(adaptation.shift + tuning.MEDIAN_RATE * shift / len(steps), -0.5), 0.5
    )
    adaptation.lower = min(max(adaptation.lower + rate * lower, -1.0), 1.0)
    adaptation.upper = min(max(adaptation.upper + rate * upper, -1.0), 1.0)


@kernel
def forget(adaptation: Any) -> None:
    adaptation.products = adaptation.squares = adaptation.shift = 0.0
    adaptation.lower = adaptation.upper = 0.0
