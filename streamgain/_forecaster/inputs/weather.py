"""A step's temperature, measured or guessed, and the lagged averages that buildings respond to."""

import math
from typing import NamedTuple

from ..._core.jit import Array, Record, kernel
from ..._core.lanes import Lanes
from ..._steps import DAY_MINUTES
from . import tuning
from .climate import Climate, LocalClimate, guess_error, learn_climate, normal, season, standardised
from .schema import DAY, SLOT, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from .temperature_unit import updated_odds
from .weather_forecast import (
    Departures,
    ForecastRecord,
    expected_anomaly,
    has_both,
    hour_of,
    learn_forecast_error,
    next_departures,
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


class Lags(NamedTuple):
    """The three averages of a `WeatherState`, or the shares of them that last for some time."""

    current: Lanes
    recent: Lanes
    stored: Lanes


class LastWeather(Record):
    """A `WeatherState`, as it is kept."""

    tick: float
    temperature: float
    anomaly: float
    current: float
    recent: float
    stored: float
    standard_error: float
    other_unit: float  # The log odds that the temperatures are not in the sources' unit.


class LastOutlook(Record):
    persisted: float
    kept: float
    forecast_error: float
    recent: float
    lasting: float


class WeatherMemory(NamedTuple):
    """All that a series has learned of its weather."""

    last: LastWeather  # As of the last step that was learned.
    outlook: LastOutlook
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
def learn_weather(
    climate: Climate, memory: WeatherMemory, weather: WeatherState, row: Array
) -> None:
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
    climate: Climate, memory: WeatherMemory, last: WeatherState, row: Array
) -> WeatherState:
    """Move on from the `last` step to a row's."""
    if climate.deviation == 0:
        return WeatherState(row[TICK], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, last.outlook)
    was, slots, usual = last.outlook, len(memory.local.cycle), _usual(climate, memory.local, row)
    minutes = (row[TICK] - last.tick) * (DAY_MINUTES if slots == 1 else 1)
    departure = standardised(climate, row[TEMPERATURE_FORECAST]) - usual
    forecast = next_departures(Departures(0.0, was.recent, was.lasting), departure, minutes, slots)
    if not math.isnan(row[TEMPERATURE]):
        temperature, error = standardised(climate, row[TEMPERATURE]), 0.0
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
    before = Lags(last.current, last.recent, last.stored)
    lags = next_lags(memory, before, minutes, kept_over(minutes), int(row[SLOT]), temperature)[:]
    outlook = Outlook(persisted, kept, missed, forecast.recent, forecast.lasting)
    return WeatherState(row[TICK], temperature, temperature - usual, *lags, error, outlook)


@kernel
def no_weather() -> WeatherState:
    return WeatherState(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, Outlook(0.0, 0.0, 0.0, 0.0, 0.0))


@kernel
def learn_days_weather(climate: Climate, memory: WeatherMemory, day: float, given: Array) -> None:
    """Learn a day's mean and cycle from its standardised temperatures, of which some may be NaN."""
    count, mean, cycle, anomalies = 0, 0.0, memory.local.cycle, memory.local.anomalies
    for slot in range(len(given)):
        if not math.isnan(given[slot]):
            count, mean = count + 1, mean + given[slot] - cycle[slot]
    if climate.deviation == 0 or 4 * count < len(given):
        return
    mean, squares = mean / count, 0.0
    for slot in range(len(given)):
        if not math.isnan(given[slot]):
            departure = given[slot] - mean - cycle[slot]
            cycle[slot] += tuning.CYCLE_RATE * departure
            squares += departure**2 / count
    anomalies.within += tuning.CYCLE_RATE * (squares - anomalies.within)
    learn_climate(climate, memory.local, day, mean)
    degrees = climate.centre + climate.deviation * mean
    memory.last.other_unit = updated_odds(climate, memory.last.other_unit, day, degrees)


@kernel
def _departures(climate: Climate, weather: WeatherState, row: Array) -> Departures:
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
def _usual(climate: Climate, local: LocalClimate, row: Array) -> float:
    return float(normal(climate, local, *season(row[DAY])) + local.cycle[int(row[SLOT])])


@kernel
def kept_over(minutes: float) -> Lags:
    """The shares that last, within days. A caller with many equal steps asks for them once."""
    return Lags(
        math.exp(-minutes / tuning.CURRENT_MINUTES),
        math.exp(-minutes / tuning.RECENT_MINUTES),
        math.exp(-minutes / tuning.STORED_MINUTES),
    )


@kernel
def next_lags(
    memory: WeatherMemory, last: Lags, minutes: float, kept: Lags, slot: int, now: float
) -> Lags:
    """Over skipped steps, the lags pass from what was last known to the temperature now."""
    if _is_daily(memory):
        known = 1.0 if minutes == DAY_MINUTES else 0.5 ** int(minutes / DAY_MINUTES - 1)
        stored = tuning.INERTIA * last.stored + (1 - tuning.INERTIA) * last.current
        return Lags(now, now + known * (last.current - now), now + known * (stored - now))
    lasting = now - memory.local.cycle[slot] if minutes > tuning.LONG_GAP_MINUTES else now
    return Lags(
        now + kept.current * (last.current - now),
        lasting + kept.recent * (last.recent - lasting),
        lasting + kept.stored * (last.stored - lasting),
    )
