"""A step's temperature, measured or guessed, and the lagged averages that buildings respond to."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel, record_type
from ..._steps import DAY_MINUTES
from . import tuning
from .climate import LocalClimate, guess_error, normal, season, standardised
from .schema import DAY, SLOT, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from .weather_forecast import (
    Departures,
    ForecastRecord,
    expected_anomaly,
    has_both,
    hour_of,
    learn_forecast_error,
    next_departures,
    persisted_for_a_day,
)


class Outlook(NamedTuple):
    """What a step that has no measured temperature is guessed from."""

    persisted: float  # The anomaly that the measured temperatures alone lead us to expect...
    kept: float  # ...and the share of the last measured anomaly that is left in it.
    forecast_error: float  # What is left of the weather forecast's last measured error.
    recent: float  # The moving averages of the weather forecast's departures from normal.
    lasting: float


class WeatherState(NamedTuple):
    """A step's temperature and its lags, in standard deviations of the sources' climate."""

    tick: float
    temperature: float
    anomaly: float  # Its departure from normal.
    current: float  # Today's temperature, or within days an average over about two hours.
    recent: float  # Yesterday's temperature, or within days an average over about ten hours.
    stored: float  # An average over the last few days.
    standard_error: float  # Of `temperature`. It is 0 if that was measured.
    outlook: Outlook


LAST_WEATHER = record_type(
    **dict.fromkeys(WeatherState._fields[:-1], np.float64),
    other_unit=np.float64,  # The log odds that the temperatures are not in the sources' unit.
)
OUTLOOK = record_type(**dict.fromkeys(Outlook._fields, np.float64))


class WeatherMemory(NamedTuple):
    """All that a series has learned of its weather."""

    last: Annotated[Any, LAST_WEATHER]  # As of the last step that was learned.
    outlook: Annotated[Any, OUTLOOK]
    forecasts: ForecastRecord
    local: LocalClimate


@kernel
def last_weather(memory: WeatherMemory) -> WeatherState:
    last, was = memory.last, memory.outlook
    lags = last.current, last.recent, last.stored
    outlook = Outlook(was.persisted, was.kept, was.forecast_error, was.recent, was.lasting)
    return WeatherState(
        last.tick, last.temperature, last.anomaly, *lags, last.standard_error, outlook
    )


@kernel
def learn_weather(climate: Any, memory: WeatherMemory, weather: WeatherState, row: Array) -> None:
    """Remember a step's weather, and how far off its forecast was."""
    last, now, slots = memory.last, memory.outlook, len(memory.local.cycle)
    last.tick, last.temperature, last.anomaly = weather.tick, weather.temperature, weather.anomaly
    last.current, last.recent, last.stored = weather.current, weather.recent, weather.stored
    last.standard_error = weather.standard_error
    now.persisted, now.kept, now.forecast_error, now.recent, now.lasting = weather.outlook
    if has_both(climate, row):
        forecast = _departures(climate, weather, row)
        now.forecast_error = learn_forecast_error(
            memory.forecasts, forecast, weather.anomaly, row, slots
        )


@kernel
def next_weather(
    climate: Any, memory: WeatherMemory, last: WeatherState, row: Array
) -> WeatherState:
    """Move on from the `last` step to a row's."""
    return _weather_given(climate, memory, last, row, row[TEMPERATURE])


@kernel
def as_forecast(
    climate: Any, memory: WeatherMemory, last: WeatherState, weather: WeatherState, row: Array
) -> WeatherState:
    """What a step's measured `weather` would have been, had it been forecast a day before."""
    if _is_daily(memory):
        return _weather_given(climate, memory, last, row, math.nan)
    record, forecast = memory.forecasts, _departures(climate, weather, row)
    hour = hour_of(record, row, len(memory.local.cycle))
    persisted = persisted_for_a_day(record, row, hour)
    anomaly, variance = expected_anomaly(record, forecast, persisted, hour)
    return shifted(memory, weather, anomaly - weather.anomaly, math.sqrt(variance))


@kernel
def _weather_given(
    climate: Any, memory: WeatherMemory, last: WeatherState, row: Array, measured: float
) -> WeatherState:
    if climate.deviation == 0:
        return WeatherState(row[TICK], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, last.outlook)
    was, slots, usual = last.outlook, len(memory.local.cycle), _usual(climate, memory.local, row)
    minutes = (row[TICK] - last.tick) * (DAY_MINUTES if slots == 1 else 1)
    departure = standardised(climate, row[TEMPERATURE_FORECAST]) - usual
    forecast = next_departures(Departures(0.0, was.recent, was.lasting), departure, minutes, slots)
    if not math.isnan(measured):
        temperature, error = standardised(climate, measured), 0.0
        persisted, kept, missed = temperature - usual, 1.0, 0.0
    else:
        fading = tuning.PERSISTENCE ** (minutes / DAY_MINUTES)
        persisted, kept = fading * was.persisted, fading * was.kept
        missed = math.exp(-minutes / tuning.FORECAST_ERROR_MINUTES) * was.forecast_error
        if math.isnan(departure):  # The last anomaly, measured or forecast, fades to the normal.
            anomaly = fading * last.anomaly
            error = guess_error(climate, memory.local, row[DAY], last.standard_error, fading)
        else:
            hour = hour_of(memory.forecasts, row, slots)
            anomaly, variance = expected_anomaly(memory.forecasts, forecast, persisted, hour)
            anomaly, error = anomaly + missed, math.sqrt(variance)
            if slots == 1:  # A day that follows a guessed one is forecast from further ahead.
                error = math.hypot(error, tuning.LEAD_ERROR * min(last.standard_error, 2 * error))
        temperature = usual + anomaly
    if slots == 1:
        lags = _lag_by_days(last, minutes / DAY_MINUTES, temperature)
    else:
        lags = _lag_by_minutes(last, minutes, temperature, memory.local.cycle[int(row[SLOT])])
    outlook = Outlook(persisted, kept, missed, forecast.recent, forecast.lasting)
    return WeatherState(row[TICK], temperature, temperature - usual, *lags, error, outlook)


@kernel
def _departures(climate: Any, weather: WeatherState, row: Array) -> Departures:
    """Those of the weather forecast for a step whose `weather` was measured."""
    error = (row[TEMPERATURE] - row[TEMPERATURE_FORECAST]) / climate.deviation
    return Departures(weather.anomaly - error, weather.outlook.recent, weather.outlook.lasting)


@kernel
def shifted(
    memory: WeatherMemory, weather: WeatherState, shift: float, error: float
) -> WeatherState:
    """The weather if a guess was off by `shift`. The guesses before it were then off too."""
    guessed = max(1 - weather.outlook.kept / tuning.PERSISTENCE, 0.0)  # Beyond the first day.
    recent = tuning.LAGGED_ERROR * (guessed if _is_daily(memory) else 1.0)
    stored = tuning.STORED_ERROR * guessed
    lags = weather.current + shift, weather.recent + recent * shift, weather.stored + stored * shift
    temperature = weather.temperature + shift
    return WeatherState(weather.tick, temperature, weather.anomaly, *lags, error, weather.outlook)


@kernel
def _is_daily(memory: WeatherMemory) -> bool:
    return len(memory.local.cycle) == 1


@kernel
def _usual(climate: Any, local: LocalClimate, row: Array) -> float:
    return float(normal(climate, local, *season(row[DAY])) + local.cycle[int(row[SLOT])])


@kernel
def _lag_by_days(last: WeatherState, days: float, today: float) -> tuple[float, float, float]:
    """Over skipped days, the lags pass from what was last known to today's temperature."""
    known = 1.0 if days == 1 else 0.5 ** int(days - 1)
    stored = tuning.INERTIA * last.stored + (1 - tuning.INERTIA) * last.current
    return today, today + known * (last.current - today), today + known * (stored - today)


@kernel
def _lag_by_minutes(
    last: WeatherState, minutes: float, now: float, of_slot: float
) -> tuple[float, float, float]:
    lasting = now - of_slot if minutes > tuning.LONG_GAP_MINUTES else now
    return (
        now + math.exp(-minutes / tuning.CURRENT_MINUTES) * (last.current - now),
        lasting + math.exp(-minutes / tuning.RECENT_MINUTES) * (last.recent - lasting),
        lasting + math.exp(-minutes / tuning.STORED_MINUTES) * (last.stored - lasting),
    )
