"""The features of many rows at once, by their names, for models that are not the forecaster."""

from typing import Any

import numpy as np

from ..._core import compiled_layout  # noqa: F401 (it lets kernels take views)
from ..._core.jit import Array, Record, entry_point, kernel
from ..._core.layout import size_of, take_view
from .climate import season
from .features import FEATURE_NAMES, FIRST_INPUT, SUN, write_features
from .scales import Scales, scales_view
from .schema import DAY, DAY_OFF, SLOT, TICK, WEEKDAY, YEAR_END
from .weather import WeatherMemory, next_weather, no_weather

# The features of a regression on days that stands alone, and so needs a level and a season.
DAILY_FEATURES = """intercept weekday_1 weekday_2 weekday_4 weekday_5 weekday_6 weekday_7 holiday
    near_holiday bridge_day year_end year_end_workday season_sine season_cosine temperature_by_sine
    temperature_by_cosine heating cooling deep_cold heating_yesterday cooling_yesterday
    heating_stored cooling_stored cold_spell hot_spell heating_off_day cooling_off_day""".split()


class _Sizes(Record):
    slots: int
    hours: int
    inputs: int


_SIZES = _Sizes.dtype


def daily_design(scales: Array, rows: Array) -> Array:
    """DAILY_FEATURES and the further inputs, for rows that are a day or more apart."""
    days = np.array(rows)
    days[:, TICK], days[:, SLOT] = days[:, DAY], 0
    named, inputs = named_features(scales, days, 1)
    return np.column_stack([*(named[name] for name in DAILY_FEATURES), inputs])


def named_features(scales: Array, rows: Array, slots: int) -> tuple[dict[str, Array], Array]:
    """Every feature that the calendar and the temperature give, and the further inputs."""
    sizes = np.array([(slots, min(slots, 24), len(scales_view(scales).inputs))], _SIZES)[0]
    table = np.zeros((len(rows), FIRST_INPUT + sizes.inputs))
    blank = np.zeros(size_of(WeatherMemory, sizes))
    _write_entry(np.array(sizes.tolist()), scales, blank, np.array(rows, order="C"), table)
    named = dict(zip(FEATURE_NAMES, table.T, strict=False))
    temperature, (sine, cosine) = named.pop("sun"), season(rows[:, DAY])
    named |= {f"weekday_{day}": 1.0 * (rows[:, WEEKDAY] == day) for day in range(1, 8)}
    named |= {"intercept": np.ones(len(rows)), "day_off": rows[:, DAY_OFF]}
    named |= {"year_end": rows[:, YEAR_END], "season_sine": sine, "season_cosine": cosine}
    named |= {"temperature_by_sine": temperature * sine}
    named |= {"temperature_by_cosine": temperature * cosine}
    return named, table[:, FIRST_INPUT:]


@entry_point
def _write_entry(sizes: Any, scales: Array, memory: Array, rows: Array, out: Array) -> None:
    _write(sizes, scales, memory, rows, out)


@kernel
def _write(numbers: Any, given: Array, blank: Array, rows: Array, out: Array) -> None:
    """The sun's column gets the temperature."""
    sizes, weather = numbers.view(_SIZES)[0], no_weather()
    scales, memory = take_view(Scales, given, sizes)[0], take_view(WeatherMemory, blank, sizes)[0]
    for i in range(len(rows)):
        weather = next_weather(scales.climate, memory, weather, rows[i])
        write_features(out[i], scales, rows[i], weather)
        out[i, SUN] = weather.current
