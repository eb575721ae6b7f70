"""The normal temperature: the sources' climate, and how a series' own differs from it."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core.jit import Array, Record, kernel
from . import tuning

YEAR = 365.2425
IMPOSSIBLE_DEGREES = 120.0  # From the mean. Codes such as -999 lie further off.
WAVES = 3  # A constant, and the season's sine and cosine.


class Climate(Record):
    """The sources' climate. With a deviation of 0 they had none, and temperatures are ignored."""

    centre: float
    deviation: float
    cold: float  # These six are in standard deviations from the centre.
    mild: float
    warm: float
    normal_sine: float
    normal_cosine: float
    anomaly: float  # The typical distance from the season's normal.
    fahrenheit: float  # The share of the sources that look to be in °F.
    seen_sine: float  # The mean of `season` over the sources' days.
    seen_cosine: float


class Anomalies(Record):
    days: float
    squares: float
    by_sine: float  # Sums of each square's relative excess, times the season's waves.
    by_cosine: float
    within: float  # The variance of a step's departure from its day's mean and usual cycle.


class LocalClimate(NamedTuple):
    """How a series' normal differs from the sources', learned by recursive least squares."""

    shift: Annotated[Array, WAVES]  # The weights on the waves.
    covariance: Annotated[Array, WAVES, WAVES]  # The weights', over the anomalies' variance.
    anomalies: Anomalies
    cycle: Annotated[Array, "slots"]  # Each slot's usual departure from the day's mean.


def possible_temperatures(climate: Climate) -> tuple[float, float]:
    reach = max(IMPOSSIBLE_DEGREES, 10 * climate.deviation) if climate.deviation else 1e100
    return float(climate.centre - reach), float(climate.centre + reach)


@kernel
def season(day: Any) -> tuple[Any, Any]:
    angle = 2 * np.pi * (day % YEAR) / YEAR
    return np.sin(angle), np.cos(angle)


@kernel
def start_climate(local: LocalClimate) -> None:
    for i in range(WAVES):
        local.covariance[i, i] = 1 / tuning.NORMAL_DAYS


@kernel
def standardised(climate: Climate, degrees: float) -> float:
    return float((degrees - climate.centre) / climate.deviation)


@kernel
def sources_normal(climate: Climate, sine: float, cosine: float) -> float:
    return float(climate.normal_sine * sine + climate.normal_cosine * cosine)


@kernel
def normal(climate: Climate, local: LocalClimate, sine: float, cosine: float) -> float:
    """The series' usual mean temperature on a day of that season."""
    shift = local.shift[0] + local.shift[1] * sine + local.shift[2] * cosine
    return float(sources_normal(climate, sine, cosine) + shift)


@kernel
def guess_error(
    climate: Climate, local: LocalClimate, day: float, last_error: float, kept: float
) -> float:
    """The standard error of a temperature that is guessed from the `kept` share of an anomaly."""
    seen, (sine, cosine) = local.anomalies, season(day)
    wave = (seen.by_sine * sine + seen.by_cosine * cosine) / (seen.days + tuning.EVEN_SEASONS_DAYS)
    variance = anomaly_variance(climate, local) * max(1 + 2 * wave, 0.25) + seen.within
    return math.sqrt((kept * last_error) ** 2 + (1 - kept**2) * variance)


@kernel
def anomaly_variance(climate: Climate, local: LocalClimate) -> float:
    squares = tuning.NORMAL_DAYS * climate.anomaly**2 + local.anomalies.squares
    return float(squares / (tuning.NORMAL_DAYS + local.anomalies.days))


@kernel
def learn_climate(climate: Climate, local: LocalClimate, day: float, temperature: float) -> None:
    """Learn from a day's measured mean temperature, in standard deviations."""
    sine, cosine = season(day)
    P = local.covariance
    gains = (
        P[0, 0] + P[0, 1] * sine + P[0, 2] * cosine,
        P[1, 0] + P[1, 1] * sine + P[1, 2] * cosine,
        P[2, 0] + P[2, 1] * sine + P[2, 2] * cosine,
    )
    variance = 1 + gains[0] + gains[1] * sine + gains[2] * cosine
    anomaly = temperature - normal(climate, local, sine, cosine)
    local.anomalies.days += 1
    local.anomalies.squares += anomaly**2 / variance
    excess = min(anomaly**2 / variance / (anomaly_variance(climate, local) + 1e-12), 9.0) - 1
    local.anomalies.by_sine += excess * sine
    local.anomalies.by_cosine += excess * cosine
    for i in range(WAVES):
        local.shift[i] += gains[i] * anomaly / variance
        for j in range(WAVES):
            P[i, j] -= gains[i] * gains[j] / variance


def learn_past_climate(climate: Climate, local: LocalClimate, days: Array, means: Array) -> None:
    """As `learn_climate`, for many days at once."""
    waves = np.column_stack([np.ones(len(days)), *season(days)])
    above = means - waves[:, 1:] @ [climate.normal_sine, climate.normal_cosine]
    local.covariance[:] = np.linalg.inv(np.linalg.inv(local.covariance) + waves.T @ waves)
    local.shift[:] += local.covariance @ waves.T @ (above - waves @ local.shift)
    squares, seen = (above - waves @ local.shift) ** 2, local.anomalies
    seen.days, seen.squares = seen.days + len(days), seen.squares + squares.sum()
    excess = np.minimum(squares / (anomaly_variance(climate, local) + 1e-12), 9.0) - 1
    seen.by_sine, seen.by_cosine = [seen.by_sine, seen.by_cosine] + excess @ waves[:, 1:]
