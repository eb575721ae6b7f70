"""The calibrator, which holds each series to its stated coverage.

The network has never seen the series. So each side of its distributions is stretched by a factor,
which each day's misses nudge toward the share of readings that should lie beyond the interval.
"""

import math

from ..._core.jit import Array, Record, kernel
from .quantiles import HIGH, KNOT_COUNT, LOW, MIDDLE, Distribution, from_knots
from .tuning import CALIBRATION_RATE, NOMINAL


class Calibration(Record):
    """The logarithm of a factor on each side's width."""

    lower: float
    upper: float


@kernel
def calibrated(
    record: Calibration, origin: float, mean: float, knots: Array, floor: float
) -> Distribution:
    """`mean` and `knots` are measured from `origin`. The mean stays within the NOMINAL interval."""
    median, mean = knots[MIDDLE], max(origin + mean, floor)
    lower, upper = math.exp(record.lower), math.exp(record.upper)
    for i in range(KNOT_COUNT):
        knots[i] = origin + median + (lower if i < MIDDLE else upper) * (knots[i] - median)
    for i in range(LOW + 1):
        knots[i], knots[-1 - i] = min(knots[i], mean), max(knots[-1 - i], mean)
    return from_knots(mean, floor, knots)


@kernel
def misses(distribution: Distribution, load: float) -> tuple[bool, bool]:
    """Whether a load is below the NOMINAL interval, and whether it is above."""
    return load < max(distribution.knots[LOW], distribution.floor), load > distribution.knots[HIGH]


@kernel
def learn_day(record: Calibration, below: float, above: float, scored: float) -> None:
    """Take the shares of a day's steps that fell below, that fell above, and that were scored.

    Each side answers for the interval's misses too, since a load at its floor is never below.
    """
    allowed = (1 - NOMINAL) / 2 * scored
    both = below + above - 2 * allowed
    record.lower = min(max(record.lower + CALIBRATION_RATE * (below - allowed + both), -1.0), 1.0)
    record.upper = min(max(record.upper + CALIBRATION_RATE * (above - allowed + both), -1.0), 1.0)
