"""What sunshine does to a series' load, as learned from that series alone.

The slope of the load on the sunshine is a smooth curve over the day, whose coefficients a Kalman
filter follows through the seasons. It is kept apart from the transfer regressor, because a source
says nothing of whether a new site has panels, or how large they are.

The sunshine passes through each model's profiles or filters beside the features. The filter is
fitted to what those leave of it, so the sun of past days is allowed for at the present slope.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel, record_type
from ..._core.vectors import add_multiple, dot, fill, multiply

WAVES = 5  # A constant, and the first two harmonics of the day.

# These were tuned on half of the solar sites that docs/accuracy.md describes. A size is that of the
# slope, in the series' level for each peak of sunshine.
# The constant is expected to be within this size of where it starts.
FIRST_SIZE = 0.7
# It starts at zero, or at minus this size for a series that exports.
EXPORTING_SIZE = 1.5
# Each wave's expected size, as a share of the constant's.
WAVE_SHARES = (1.0, 0.4, 0.4, 0.2, 0.2)
# Each day the curve may move by this size, and by this share of itself.
DRIFT, RELATIVE_DRIFT = 0.005, 0.03
# A curve is forgotten if the peak of sunshine grows by this factor, as its sizes then mean nothing.
OUTGROWN = 2.5
# A curve is used by half where it is so many standard errors below zero, or above it. A site with
# no panels then loses next to nothing by chance slopes.
HALF_BELIEVED_BELOW, HALF_BELIEVED_ABOVE = 0.8, 2.0
# The last days' errors are summed with this memory. Where they say that the slope is off by so many
# standard errors, as when panels are fitted, it is learned afresh. In the first days it is anyway.
SURPRISE_KEPT, SURPRISE, FIRST_DAYS = 0.75, 2.5, 14
# The errors of so many hours in a row count as one independent error.
CORRELATED_HOURS = 2.5

TOTALS = record_type(
    days=np.float64,
    peak=np.float64,  # That of the sunshine, when the curve was started.
    products=np.float64,  # Fading sums of the sunshine times the error, and of its square.
    squares=np.float64,
)


class SunEffect(NamedTuple):
    """Slopes are in the model's units, for each unit of sunshine."""

    totals: Annotated[Any, TOTALS]
    weights: Annotated[Array, WAVES]
    covariance: Annotated[Array, WAVES, WAVES]
    slopes: Annotated[Array, "slots"]  # Those that forecasts use...
    doubts: Annotated[Array, "slots"]  # ...and their variances.


class SunWorkspace(NamedTuple):
    waves: Annotated[Array, WAVES]
    gains: Annotated[Array, WAVES]


@kernel
def added_variance(effect: SunEffect, slot: int, variance: float, surprise: float) -> float:
    """What a step's variance gains from its sunshine's `variance`, and from the slope's."""
    return float(effect.slopes[slot] ** 2 * variance + effect.doubts[slot] * surprise**2)


@kernel
def begin_day(effect: SunEffect, level: float, peak: float, exports: bool) -> None:
    """Let the curve drift for a day. `peak` is the highest sunshine so far."""
    totals, covariance, scale = effect.totals, effect.covariance, level / peak
    variance = (DRIFT * scale) ** 2 + RELATIVE_DRIFT**2 * dot(effect.weights, effect.weights)
    totals.days += 1
    if totals.days == 1:
        totals.peak, variance = peak, (FIRST_SIZE * scale) ** 2
        effect.weights[0] = -EXPORTING_SIZE * scale * exports
    elif totals.days > FIRST_DAYS and totals.products**2 > SURPRISE**2 * totals.squares:
        variance += (totals.products / totals.squares) ** 2
        totals.products = totals.squares = 0.0
    totals.products, totals.squares = (
        SURPRISE_KEPT * totals.products,
        SURPRISE_KEPT * totals.squares,
    )
    for i in range(WAVES if len(effect.slopes) > 1 else 1):
        covariance[i, i] += WAVE_SHARES[i] ** 2 * variance


@kernel
def learn_step(
    effect: SunEffect, slot: int, surprise: float, error: float, variance: float, work: SunWorkspace
) -> None:
    """Learn from a step's `error`, made with the slopes in use, and the `surprise` in its sun."""
    _write_waves(work.waves, slot, len(effect.slopes))
    multiply(work.gains, effect.covariance, work.waves)
    effect.totals.products += surprise * error / variance
    effect.totals.squares += surprise**2 / variance
    left = error + (effect.slopes[slot] - dot(effect.weights, work.waves)) * surprise
    total = variance + surprise**2 * dot(work.gains, work.waves)
    add_multiple(effect.weights, surprise * left / total, work.gains)
    for i in range(WAVES):
        add_multiple(effect.covariance[i], -(surprise**2) * work.gains[i] / total, work.gains)


@kernel
def end_day(effect: SunEffect, work: SunWorkspace) -> None:
    """Work out the slopes that the next day's forecasts use."""
    evidence = 0.0
    for slot in range(len(effect.slopes)):
        _write_waves(work.waves, slot, len(effect.slopes))
        multiply(work.gains, effect.covariance, work.waves)
        effect.slopes[slot] = dot(effect.weights, work.waves)
        effect.doubts[slot] = max(dot(work.gains, work.waves), 1e-300)
        needed = HALF_BELIEVED_BELOW if effect.slopes[slot] < 0 else HALF_BELIEVED_ABOVE
        evidence = max(evidence, (effect.slopes[slot] / needed) ** 2 / effect.doubts[slot])
    belief = evidence**2 / (evidence**2 + 1)
    for slot in range(len(effect.slopes)):
        effect.slopes[slot] *= belief
        effect.doubts[slot] *= belief


@kernel
def check_peak(effect: SunEffect, peak: float) -> None:
    """Start afresh if the curve was learned in the dark, or from the cloud."""
    if effect.totals.days and peak > OUTGROWN * effect.totals.peak:
        forget(effect)


@kernel
def forget(effect: SunEffect) -> None:
    effect.totals.days = effect.totals.products = effect.totals.squares = 0.0
    fill(effect.weights, 0.0)
    fill(effect.covariance.reshape(-1), 0.0)
    fill(effect.slopes, 0.0)
    fill(effect.doubts, 0.0)


@kernel
def _write_waves(waves: Array, slot: int, slots: int) -> None:
    angle = 2 * math.pi * (slot + 0.5) / slots
    sine, cosine = math.sin(angle), math.cos(angle)
    waves[0], waves[1], waves[2] = 1.0, sine, cosine
    waves[3], waves[4] = 2 * sine * cosine, cosine**2 - sine**2
