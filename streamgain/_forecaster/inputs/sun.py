"""A step's sunshine, from its irradiance or its cloud, their forecasts, or what is usual.

The model sees one number. It is the irradiance in the user's unit, less the first that was seen at
that time of day, so it is 0 for a series that has no sun. A series that has only the cloud gets a
rough irradiance from that.
"""

import math
from typing import Annotated, NamedTuple

from ..._core.jit import Array, Record, Records, kernel
from . import tuning
from .schema import CLOUD, CLOUD_FORECAST, IRRADIANCE, IRRADIANCE_FORECAST, SLOT


class SunTotals(Record):
    peak: float  # The highest sunshine so far.
    last_given: float  # The last step's irradiance, believed or not.
    has_irradiance: float  # 1 once it or its forecast has been given.
    forecast_squares: float  # Fading sums, which say how far a forecast is to be trusted.
    forecast_products: float


class SlotSun(Record):
    """The days are counts, the origin is the first sunshine, and the rest are moving averages."""

    days: float
    origin: float
    usual: float
    variance: float
    clearness: float  # Its departure from tuning.USUAL_CLEARNESS.
    forecast_days: float
    forecast_bias: float
    forecast_variance: float


class SunMemory(NamedTuple):
    totals: SunTotals
    slots: Annotated[Records[SlotSun], "slots"]


class Sunshine(NamedTuple):
    value: float
    variance: float  # Of its error. It is 0 if the sunshine was measured.


@kernel
def sunshine(memory: SunMemory, row: Array) -> Sunshine:
    record = memory.slots[int(row[SLOT])]
    if record.days == 0:
        return Sunshine(0.0, 0.0)
    measured, forecast = _given(memory, row)
    if not math.isnan(measured):
        return Sunshine(measured - record.origin, 0.0)
    if math.isnan(forecast):
        variance = _with_prior(record.variance, record.days, tuning.FIRST_SUN_SPREAD * record.usual)
        return Sunshine(record.usual - record.origin, variance)
    first = tuning.FIRST_SUN_FORECAST_ERROR * max(forecast, record.usual)
    variance = _with_prior(record.forecast_variance, record.forecast_days, first)
    return Sunshine(_expected(memory, record, forecast) - record.origin, variance)


@kernel
def sun_unit(memory: SunMemory) -> float:
    """The sunshine that is 1 as a feature. Its peak tells W/m² from kW/m², or from J/m²."""
    peak = memory.totals.peak
    thousands = math.floor(math.log10(peak / tuning.DIMMEST_PEAK) / 3) if peak else 0
    return float(1000.0**thousands * tuning.SUN_UNIT / (1 if len(memory.slots) > 1 else 2))


@kernel
def learn_sun(memory: SunMemory, row: Array) -> None:
    totals, record = memory.totals, memory.slots[int(row[SLOT])]
    given = row[IRRADIANCE_FORECAST if math.isnan(row[IRRADIANCE]) else IRRADIANCE]
    if not totals.has_irradiance and not math.isnan(given):  # The cloud's record is only rough.
        totals.has_irradiance, totals.forecast_squares, totals.forecast_products = 1.0, 0.0, 0.0
        totals.peak = 0.0
        for slot in range(len(memory.slots)):
            memory.slots[slot].days = memory.slots[slot].forecast_days = 0.0
            memory.slots[slot].forecast_bias = 0.0
    measured, forecast = _given(memory, row)
    best = forecast if math.isnan(measured) else measured
    totals.last_given = given if given > 0 else 0.0
    if math.isnan(best):
        return
    if record.days == 0:
        record.origin = record.usual = best
    elif not math.isnan(measured - forecast):
        _learn_forecast_error(memory, record, measured, forecast)
    record.days, totals.peak = record.days + 1, max(totals.peak, best)
    rate = max(1 / record.days, tuning.SUN_RATE)
    record.variance += rate * ((best - record.usual) ** 2 - record.variance)
    record.usual += rate * (best - record.usual)
    clearness = _clearness(row[CLOUD_FORECAST if math.isnan(row[CLOUD]) else CLOUD])
    if not math.isnan(clearness):
        record.clearness += rate * (clearness - tuning.USUAL_CLEARNESS - record.clearness)


@kernel
def _given(memory: SunMemory, row: Array) -> tuple[float, float]:
    """A step's measured sunshine and its forecast, of which either may be NaN.

    For a series that has irradiance, the cloud is only a forecast of it.
    """
    measured = _irradiance(memory, row, IRRADIANCE)
    forecast = _irradiance(memory, row, IRRADIANCE_FORECAST)
    clearness, foreseen = _clearness(row[CLOUD]), _clearness(row[CLOUD_FORECAST])
    if math.isnan(clearness) and math.isnan(foreseen):
        return measured, forecast
    record = memory.slots[int(row[SLOT])]
    if not memory.totals.has_irradiance and math.isnan(measured) and math.isnan(forecast):
        hours = (row[SLOT] + 0.5) * 24 / len(memory.slots) - tuning.NOON
        height = max(math.cos(math.pi * hours / tuning.DAYLIGHT_HOURS), tuning.NIGHT_SHARE)
        return tuning.CLEAR_NOON * height * clearness, tuning.CLEAR_NOON * height * foreseen
    if math.isnan(forecast) and record.days:
        clear = record.usual / (tuning.USUAL_CLEARNESS + record.clearness)
        forecast = clear * (clearness if math.isnan(foreseen) else foreseen)
    return measured, forecast


@kernel
def _irradiance(memory: SunMemory, row: Array, column: int) -> float:
    """A sensor reads a little below zero at night. A value that no sky gives counts as unknown.

    One that is far above all before it is believed once the next step's is of its size too.
    """
    value, totals = row[column], memory.totals
    confirmed = 0.0 if value == totals.last_given else totals.last_given
    if not -tuning.NIGHT_OFFSET <= value <= tuning.SUN_LEAP * max(totals.peak, confirmed):
        return math.nan
    return float(max(value, 0.0))


@kernel
def _clearness(cloud: float) -> float:
    """The share of a clear sky's irradiance that comes through so many % of cloud."""
    return 1 - tuning.OVERCAST_LOSS * (cloud / 100) ** 2 if 0 <= cloud <= 100 else math.nan


@kernel
def _expected(memory: SunMemory, record: SlotSun, forecast: float) -> float:
    """A forecast, less its bias, is drawn toward the usual as far as its record deserves."""
    totals, prior = memory.totals, (tuning.FIRST_SUN_SPREAD * memory.totals.peak) ** 2 + 1e-300
    trust = (totals.forecast_products + prior) / (totals.forecast_squares + prior)
    departure = forecast + record.forecast_bias - record.usual
    return float(max(record.usual + min(max(trust, 0.0), 1.5) * departure, 0.0))


@kernel
def _learn_forecast_error(
    memory: SunMemory, record: SlotSun, measured: float, forecast: float
) -> None:
    totals, share = memory.totals, 1 / len(memory.slots)
    error = measured - _expected(memory, record, forecast)
    departure = forecast + record.forecast_bias - record.usual
    kept = 1 - share / tuning.FORECAST_MEMORY_DAYS
    totals.forecast_squares = kept * totals.forecast_squares + share * departure**2
    totals.forecast_products *= kept
    totals.forecast_products += share * departure * (measured - record.usual)
    record.forecast_days += 1
    rate = max(1 / record.forecast_days, tuning.SUN_RATE)
    record.forecast_variance += rate * (error**2 - record.forecast_variance)
    rate = max(1 / (record.forecast_days + tuning.FIRST_FORECAST_DAYS), tuning.SUN_RATE)
    record.forecast_bias += rate * (measured - forecast - record.forecast_bias)


@kernel
def _with_prior(variance: float, days: float, first: float) -> float:
    share = days / (days + tuning.FIRST_FORECAST_DAYS)
    return share * variance + (1 - share) * first**2
