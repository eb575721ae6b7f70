"""A step's temperature, measured or guessed, and the lagged averages that buildings respond to."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel, record_type
from ..._steps import DAY_MINUTES
from . import tuning
from .climate import LocalClimate, guess_error, normal, season, standardised
from .schema import DAY, SLOT, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from .weather_forecast import FORECAST_RECORD, expected_temperature


class WeatherState(NamedTuple):
    """A step's temperatures, in standard deviations from the sources' centre."""

    tick: float  # It is 0 before the first step.
    temperature: float
    anomaly: float  # Within days: the departure from the normal of the season and the slot.
    current: float  # The day's temperature, or within days an average over about two hours.
    recent: float  # Yesterday's temperature, or within days an average over about ten hours.
    stored: float  # An average over the last few days.
    standard_error: float  # Of `temperature`. It is 0 if that was measured.


LAST_WEATHER = record_type(
    **dict.fromkeys(WeatherState._fields, np.float64),
    other_unit=np.float64,  # The log odds that the temperatures are not in the sources' unit.
)


class WeatherMemory(NamedTuple):
    """All that a series has learned of its weather."""

    last: Annotated[Any, LAST_WEATHER]  # As of the last step that was learned.
    forecasts: Annotated[Any, FORECAST_RECORD]
    local: LocalClimate


@kernel
def last_weather(memory: WeatherMemory) -> WeatherState:
    last = memory.last
    lags = last.current, last.recent, last.stored
    return WeatherState(last.tick, last.temperature, last.anomaly, *lags, last.standard_error)


@kernel
def remember_weather(memory: WeatherMemory, weather: WeatherState) -> None:
    last = memory.last
    last.tick, last.temperature, last.anomaly = weather.tick, weather.temperature, weather.anomaly
    last.current, last.recent, last.stored = weather.current, weather.recent, weather.stored
    last.standard_error = weather.standard_error


@kernel
def next_weather(
    climate: Any, memory: WeatherMemory, last: WeatherState, row: Array
) -> WeatherState:
    """Move on from the `last` step to a row's."""
    if climate.deviation == 0:
        return WeatherState(row[TICK], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if not math.isnan(row[TEMPERATURE]):
        temperature, error = standardised(climate, row[TEMPERATURE]), 0.0
    elif not math.isnan(row[TEMPERATURE_FORECAST]):
        temperature, error = _from_forecast(climate, memory, last, row)
    else:
        temperature, error = _from_persistence(climate, memory, last, row)
    if _is_daily(memory):
        return _lag_by_days(last, row, temperature, error)
    return _lag_by_minutes(climate, memory.local, last, row, temperature, error)


@kernel
def as_forecast(
    climate: Any, memory: WeatherMemory, last: WeatherState, weather: WeatherState, row: Array
) -> WeatherState:
    """What a step's measured `weather` would have been, had only its forecast been known."""
    temperature, error = _from_forecast(climate, memory, last, row)
    if _is_daily(memory):
        return _lag_by_days(last, row, temperature, error)
    return shifted(memory, weather, temperature - weather.temperature, error)


@kernel
def shifted(
    memory: WeatherMemory, weather: WeatherState, shift: float, error: float
) -> WeatherState:
    """The weather if a guess was off by `shift`. Within days, the hours before were off too."""
    lagged = 0.0 if _is_daily(memory) else tuning.LAGGED_ERROR
    lags = weather.current + shift, weather.recent + lagged * shift, weather.stored
    return WeatherState(weather.tick, weather.temperature + shift, weather.anomaly, *lags, error)


@kernel
def _is_daily(memory: WeatherMemory) -> bool:
    return len(memory.local.cycle) == 1


@kernel
def _from_forecast(
    climate: Any, memory: WeatherMemory, last: WeatherState, row: Array
) -> tuple[float, float]:
    temperature, error = expected_temperature(climate, memory.forecasts, row)
    if _is_daily(memory):  # A day that follows a guessed one is forecast from further ahead.
        error = math.hypot(error, tuning.LEAD_ERROR * min(last.standard_error, 2 * error))
    return temperature, error


@kernel
def _from_persistence(
    climate: Any, memory: WeatherMemory, last: WeatherState, row: Array
) -> tuple[float, float]:
    """With no temperature and no forecast, the last anomaly fades toward the normal."""
    days, anomaly = (row[TICK] - last.tick) / DAY_MINUTES, last.anomaly
    if _is_daily(memory):
        days = row[TICK] - last.tick
        anomaly = last.temperature - normal(climate, memory.local, *season(last.tick))
    kept = tuning.PERSISTENCE**days
    error = guess_error(climate, memory.local, last.standard_error, kept)
    return _usual(climate, memory.local, row) + kept * anomaly, error


@kernel
def _usual(climate: Any, local: LocalClimate, row: Array) -> float:
    return float(normal(climate, local, *season(row[DAY])) + local.cycle[int(row[SLOT])])


@kernel
def _lag_by_days(last: WeatherState, row: Array, today: float, error: float) -> WeatherState:
    """Over skipped days, the lags pass from what was last known to today's temperature."""
    gap = row[TICK] - last.tick
    known = 1.0 if gap == 1 else 0.5 ** int(gap - 1)
    stored = tuning.INERTIA * last.stored + (1 - tuning.INERTIA) * last.current
    yesterday, stored = today + known * (last.current - today), today + known * (stored - today)
    return WeatherState(row[TICK], today, 0.0, today, yesterday, stored, error)


@kernel
def _lag_by_minutes(
    climate: Any, local: LocalClimate, last: WeatherState, row: Array, now: float, error: float
) -> WeatherState:
    gap = row[TICK] - last.tick
    lasting = now - local.cycle[int(row[SLOT])] if gap > tuning.LONG_GAP_MINUTES else now
    return WeatherState(
        row[TICK],
        now,
        now - _usual(climate, local, row),
        now + math.exp(-gap / tuning.CURRENT_MINUTES) * (last.current - now),
        lasting + math.exp(-gap / tuning.RECENT_MINUTES) * (last.recent - lasting),
        lasting + math.exp(-gap / tuning.STORED_MINUTES) * (last.stored - lasting),
        error,
    )
