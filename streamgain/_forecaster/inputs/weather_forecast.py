"""The record of a series' weather forecasts, and what a new one leads us to expect.

A forecast is trusted as far as its record deserves. For each hour of the day, its error is
regressed on how far the forecast is from normal, at that step and over the hours before, and on the
last anomaly that was measured. That mends a daily cycle that is too flat or too early, and shrinks
a noisy forecast toward what would be expected without it.
"""

import math
from typing import Annotated, NamedTuple

from ..._core.jit import Array, Record, Records, kernel
from . import tuning
from .climate import Climate
from .schema import DAY, SLOT, TEMPERATURE, TEMPERATURE_FORECAST


class ForecastTotals(Record):
    """An error is the temperature that came less its forecast, in standard deviations."""

    days: float  # A fading count of the days that had both.
    bias: float
    mean_square: float
    correction_squares: float  # Fading sums that say how well the regressions have done.
    correction_products: float


class ForecastHour(Record):
    days: float  # A fading count, and the sum of the squared errors that were left.
    squares: float
    day: float  # The last day that had both at this hour, and its anomaly.
    anomaly: float


TERMS = 5  # A constant, the three fields of `Departures`, and the anomaly that persists.
Terms = tuple[float, float, float, float, float]


class Departures(NamedTuple):
    """How far a weather forecast is from normal: at a step, and in two moving averages."""

    now: float
    recent: float
    lasting: float


class ForecastRecord(NamedTuple):
    totals: ForecastTotals
    hours: Annotated[Records[ForecastHour], "hours"]
    grams: Annotated[Array, "hours", TERMS * (TERMS + 1) // 2]  # Their lower triangles.
    moments: Annotated[Array, "hours", TERMS]
    weights: Annotated[Array, "hours", TERMS]


@kernel
def has_both(climate: Climate, row: Array) -> bool:
    """Whether a step shows how far off its weather forecast was."""
    error = row[TEMPERATURE] - row[TEMPERATURE_FORECAST]
    return bool(climate.deviation > 0 and not math.isnan(error))


@kernel
def next_departures(last: Departures, now: float, minutes: float, slots: int) -> Departures:
    """Move the averages on by so many minutes. They start afresh after a step with no forecast."""
    if math.isnan(now) or math.isnan(last.recent):
        return Departures(now, now, now)
    pace = minutes / (tuning.DAILY_FORECAST_LAG if slots == 1 else 1.0)
    recent = now + math.exp(-pace / tuning.FORECAST_RECENT_MINUTES) * (last.recent - now)
    lasting = now + math.exp(-pace / tuning.FORECAST_LASTING_MINUTES) * (last.lasting - now)
    return Departures(now, recent, lasting)


@kernel
def expected_anomaly(
    record: ForecastRecord, forecast: Departures, persisted: float, hour: int
) -> tuple[float, float]:
    """The anomaly that a step's weather forecast implies, and the variance of its error."""
    totals, sums, first = record.totals, record.hours[hour], tuning.FIRST_FORECAST_DAYS
    share = totals.days / (totals.days + first)
    seen = totals.mean_square - share * totals.bias**2
    pooled = (1 - share) * tuning.FIRST_FORECAST_ERROR**2 + share * seen
    prior = tuning.CORRECTION_PRIOR * pooled
    trust = (totals.correction_products + prior) / (totals.correction_squares + prior)
    correction = min(max(trust, 0.0), 1.2) * _correction(record, _terms(forecast, persisted), hour)
    variance = (first * pooled + sums.squares) / (first + sums.days)
    return forecast.now + _bias(totals) + correction, variance


@kernel
def _persisted_for_a_day(record: ForecastRecord, row: Array, hour: int) -> float:
    """What is left of this hour's last anomaly. The regression is fitted for a day's lead."""
    sums = record.hours[hour]
    return float(sums.anomaly * tuning.PERSISTENCE ** max(row[DAY] - sums.day, 1.0))


@kernel
def learn_forecast_error(
    record: ForecastRecord, forecast: Departures, anomaly: float, row: Array, slots: int
) -> float:
    """Add a step, with the `anomaly` that came, to the record. Return the error that was left."""
    limit, totals, hour = tuning.LARGEST_FORECAST_ERROR, record.totals, hour_of(record, row, slots)
    sums, persisted = record.hours[hour], _persisted_for_a_day(record, row, hour)
    error, terms = min(max(anomaly - forecast.now, -limit), limit), _terms(forecast, persisted)
    left = min(max(anomaly - expected_anomaly(record, forecast, persisted, hour)[0], -limit), limit)
    if sums.day == row[DAY]:  # The first step of each hour speaks for it.
        return left
    share, kept = 1 / len(record.hours), 1 - 1 / tuning.REGRESSION_DAYS
    unbiased, correction = error - _bias(totals), _correction(record, terms, hour)
    totals.correction_squares += share * (
        correction**2 - totals.correction_squares / tuning.REGRESSION_DAYS
    )
    totals.correction_products += share * (
        correction * unbiased - totals.correction_products / tuning.REGRESSION_DAYS
    )
    totals.days = min(totals.days + share, tuning.FORECAST_MEMORY_DAYS)
    totals.bias += share * (error - totals.bias) / totals.days
    totals.mean_square += share * (error**2 - totals.mean_square) / totals.days
    sums.days, sums.squares = kept * sums.days + 1, kept * sums.squares + left**2
    sums.day, sums.anomaly = row[DAY], min(max(anomaly, -limit), limit)
    gram, moment = record.grams[hour], record.moments[hour]
    for i in range(TERMS):
        moment[i] = kept * moment[i] + terms[i] * unbiased
        for j in range(i + 1):
            gram[_place(i, j)] = kept * gram[_place(i, j)] + terms[i] * terms[j]
    _solve(
        gram,
        moment,
        max(totals.mean_square, 1e-6) / tuning.REGRESSION_WEIGHT**2,
        record.weights[hour],
    )
    return left


@kernel
def hour_of(record: ForecastRecord, row: Array, slots: int) -> int:
    return int(row[SLOT]) * len(record.hours) // slots


@kernel
def _solve(gram: Array, moment: Array, ridge: float, weights: Array) -> None:
    """Gauss-Seidel sweeps from the last solution solve the ridge regression closely enough."""
    for _ in range(tuning.FORECAST_SWEEPS):
        for i in range(TERMS):
            rest = moment[i]
            for j in range(TERMS):
                rest -= gram[_place(i, j)] * weights[j] * (i != j)
            weights[i] = rest / (gram[_place(i, i)] + (ridge if i else tuning.FIRST_FORECAST_DAYS))


@kernel
def _place(i: int, j: int) -> int:
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@kernel
def _bias(totals: ForecastTotals) -> float:
    return float(totals.bias * totals.days / (totals.days + tuning.FIRST_FORECAST_DAYS))


@kernel
def _correction(record: ForecastRecord, terms: Terms, hour: int) -> float:
    total = 0.0
    for i in range(TERMS):
        total += record.weights[hour, i] * terms[i]
    return total


@kernel
def _terms(forecast: Departures, persisted: float) -> Terms:
    now, recent, lasting = forecast
    return 1.0, now, recent - now, lasting - recent, persisted
