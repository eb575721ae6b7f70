"""How large a series' errors have been, and the interval that follows. It is kept in the METER."""

import math
from typing import Any

from ..._core.jit import kernel
from ..meter.verdict import SHIFT_DAYS

NOMINAL = 0.9  # The coverage that is calibrated online...
NOMINAL_WIDTH = 1.6  # ...starting from this many standard deviations.
CALIBRATION_RATE = 0.05
NOISE_RATE = 0.03
STALE_DAYS, STALEST = 10.0, 30.0  # So many days of outage add NOISE_RATE again, up to so many.
FIRST_NOISE = 1.15  # Times the sources' relative noise, which is in sample...
FIRST_NOISE_DAYS = 5.0  # ...and worth this many days.
NOISE_FACTORS = 0.8, 1.6  # The least and the most by which a day's load scales its noise.
STUDENT = 0.7  # Student's 95% quantile is about the normal's times 1 + this / dof.


@kernel
def noise_at(meter: Any, forecast: float) -> float:
    """Errors are larger on days of high load."""
    return float(
        meter.noise * min(max(abs(forecast) / meter.usual, NOISE_FACTORS[0]), NOISE_FACTORS[1])
    )


@kernel
def own_half_width(meter: Any, deviation: float) -> float:
    """In the model's units. Few readings leave the noise uncertain, as in Student's quantiles."""
    student = 1 + STUDENT / (FIRST_NOISE_DAYS + meter.count)
    return float(NOMINAL_WIDTH * student * math.exp(meter.calibration) * deviation)


@kernel
def half_width(meter: Any, deviation: float) -> float:
    """At NOMINAL coverage, in the load's units."""
    if meter.outage_days >= SHIFT_DAYS and meter.outage_ratio != 0:
        deviation = max(
            abs(meter.outage_ratio) * deviation, math.sqrt(math.pi / 2) * meter.outage_error
        )
    return float(meter.unit * own_half_width(meter, deviation))


@kernel
def calibrated(calibration: float, missed: float) -> float:
    """Nudge the logarithm of a factor on the width, by the share of intervals that missed."""
    return max(calibration + CALIBRATION_RATE * (missed - (1 - NOMINAL)), -1.0)


@kernel
def record_error(meter: Any, y: float, error: float, deviation: float, missed: float) -> None:
    """Follow the size of the days' errors, and nudge the intervals toward their coverage."""
    meter.calibration = calibrated(meter.calibration, missed)
    meter.count += 1
    stale = min(meter.staleness, STALEST)
    rate = max(1 / (FIRST_NOISE_DAYS + meter.count), NOISE_RATE * (1 + stale / STALE_DAYS))
    meter.staleness = max(stale - 1, 0.0)
    size = abs(error) / deviation * math.sqrt(math.pi / 2)
    meter.usual += rate * (abs(y) - meter.usual)
    meter.noise = max(meter.noise * (1 + rate * (size - 1)), 1e-6 * meter.usual)
