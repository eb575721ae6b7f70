"""From a model's standard deviation to a symmetric interval, whose coverage is kept right.

The size of a series' errors is kept in its METER record, since the meter's checks measure by it.
Deviations and errors are in the model's units, and half-widths in the load's.
"""

import math
from typing import Any

from ..._core.jit import kernel
from ..meter.outage import deviation_during
from . import tuning


@kernel
def noise_at(meter: Any, forecast: float) -> float:
    """The standard deviation of a day's error, which is larger on days of high load."""
    factor = abs(forecast) / meter.usual
    return float(
        meter.noise * min(max(factor, tuning.LEAST_NOISE_FACTOR), tuning.MOST_NOISE_FACTOR)
    )


@kernel
def calibrated(meter: Any, deviation: float, widening: float) -> float:
    """The half-width of a forecast's interval, `widening` times as wide as its record suggests."""
    return float(widening * meter.unit * _half_width(meter, deviation_during(meter, deviation)))


@kernel
def misses(meter: Any, error: float, deviation: float, widening: float) -> float:
    """1 if an error is outside the calibrated interval, and else 0."""
    return 1.0 if abs(error) > _half_width(meter, deviation) * widening else 0.0


@kernel
def nudge(missed: float) -> float:
    """What a day adds to the logarithm of a width, if that share of its intervals missed."""
    return tuning.CALIBRATION_RATE * (missed - (1 - tuning.NOMINAL))


@kernel
def record_error(meter: Any, y: float, error: float, deviation: float, missed: float) -> None:
    """Follow the size of the days' errors, and nudge the intervals toward their coverage."""
    meter.calibration = max(meter.calibration + nudge(missed), -1.0)
    meter.count += 1
    stale = min(meter.staleness, tuning.STALEST)
    least_rate = tuning.NOISE_RATE * (1 + stale / tuning.STALE_DAYS)
    rate = max(1 / (tuning.FIRST_NOISE_DAYS + meter.count), least_rate)
    meter.staleness = max(stale - 1, 0.0)
    size = abs(error) / deviation * math.sqrt(math.pi / 2)
    meter.usual += rate * (abs(y) - meter.usual)
    meter.noise = max(meter.noise * (1 + rate * (size - 1)), 1e-6 * meter.usual)


@kernel
def _half_width(meter: Any, deviation: float) -> float:
    student = 1 + tuning.STUDENT / (tuning.FIRST_NOISE_DAYS + meter.count)
    return float(tuning.NOMINAL_WIDTH * student * math.exp(meter.calibration) * deviation)
