"""What format versions 1 to 3 stored, under the names of version 3. This is fixed for good."""

from collections import namedtuple
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.jit import Array
from ..._regressor import version1 as core
from ..inputs.scales import empty_scales, scales_view

# Version 2's pickles name these two classes.
Filter = namedtuple("Filter", "share white components")
Component = namedtuple("Component", "variance persistence on_working_day on_day_off")

_OF_ALL_DAYS = """season_sine season_cosine temperature_by_sine temperature_by_cosine heating
    cooling deep_cold heating_yesterday cooling_yesterday heating_stored cooling_stored cold_spell
    hot_spell heating_off_day cooling_off_day"""
_FEATURES = (
    f"""intercept monday tuesday thursday friday saturday sunday holiday near_holiday bridge_day
    year_end {_OF_ALL_DAYS}""",
    f"""intercept weekday_1 weekday_2 weekday_4 weekday_5 weekday_6 weekday_7 holiday near_holiday
    bridge_day year_end year_end_workday {_OF_ALL_DAYS}""",
    """day_off holiday year_end_workday weekday_1 weekday_5 weekday_7 heating cooling deep_cold
    great_heat heating_yesterday cooling_yesterday heating_stored cold_spell cooling_by_sine
    cooling_by_cosine heating_now cooling_stored""",
)
# A regressor's features, by their number. The further inputs followed, and within days the lags.
FEATURES = {len(names): names for names in map(str.split, _FEATURES)}
LAGS = 13
SWUNG = 2  # The first lags were the first features again, times a slot's height above the lowest.
USUAL, ALL, ANOMALY = 0, 4, 6  # Profiles. The usual one of days off followed that of working days.

_CLOCK = "day today yesterday stored doubt filtered_day other_unit"
_METER = """unit offset count usual noise calibration last_load repeats episodes undo_days old_unit
    old_offset held_count held_signs held_loads held_forecasts"""
_FILTER = "passing_variance level_variance covariance errors share".split()
_CLIMATE = "centre deviation cold mild warm normal_sine normal_cosine anomaly".split()
# The fields of version 2's clock that the last weather has, each with its names there.
_LAST_WEATHER = {
    "tick": "day",
    "temperature": "today",
    "anomaly": "",
    "current": "today quick",
    "recent": "yesterday slow",
    "stored": "",
    "standard_error": "doubt",
    "other_unit": "",
}


def named_buffers(prior: Array, state: Array) -> dict[str, Any]:
    """The flat buffers of version 1's pickle, by the names that its archive uses."""
    width = int(prior[:1].view(np.int64)[0]) + 1
    layout = [*core.scalars("memory.clock", _CLOCK), *core.scalars("memory.meter", _METER)]
    layout += [("scalars", (3, len(_FILTER)))]
    layout += [(f"memory.filters.{name}", (3, width)) for name in ("passing", "level")]
    arrays, rest = core.cut(state, layout)
    arrays["memory.filters.scalars.share"] = arrays.pop("scalars")[:, _FILTER.index("share")]
    return arrays | core.named_buffers(prior, rest)


def scales_of(stored: Array, inputs: int, version: int) -> Array:
    """In version 1, further inputs had a mean and a deviation, and no limits."""
    buffer = empty_scales(inputs)
    if stored.shape != (len(_CLIMATE) + 2 * inputs if version == 1 else len(buffer),):
        raise ValueError("the scales have the wrong shape")
    if version > 1:
        return stored.astype(float)
    climate, further = scales_view(buffer)
    for name, value in zip(_CLIMATE, stored, strict=False):
        setattr(climate, name, value)
    climate.fahrenheit = climate.centre > 35
    for scale, own in zip(further, stored[len(_CLIMATE) :].reshape(2, inputs).T, strict=True):
        scale.centre, scale.deviation, scale.low, scale.high = *own, -np.inf, np.inf
    return buffer


def renamed(arrays: Mapping[str, Any], version: int) -> dict[str, Any]:
    """A series' state, without the prefixes "common" and "memory". Older versions hold less."""
    old = {k.removeprefix("common.").removeprefix("memory."): v for k, v in arrays.items()}
    if version == 1:
        states = np.stack([old["filters.passing"], old["filters.level"]], axis=1)
        old = core.upgraded(old) | {"filters.states": states, "meter.negative": 1.0}
        old |= {"filters.shares": old["filters.scalars.share"], "meter.outage_days": 0.0}
    if version < 3:
        for name, others in _LAST_WEATHER.items():
            for key in old.keys() & {f"clock.{other}" for other in (name, *others.split())}:
                old[f"weather.last.{name}"] = old[key]
        old["weather.last.tick"] = old.get("clock.tick", old["clock.day"])
        for name in old.keys() & {"filters.states", "profiles.means", "values"}:
            old[name] = np.insert(old[name], -1, 0.0, axis=-1)  # The sunshine precedes the load.
    if version == 2:
        for prefix, names, values in (
            ("forecasts.totals", "days bias mean_square", old["climate.errors"]),
            ("forecasts.totals", "calibration", old["climate.calibration"]),
            ("local.anomalies", "days squares", old["climate.anomalies"]),
            ("local", "shift covariance", [old["climate.shift"], old["climate.covariance"]]),
            ("local", "cycle", [old.get("cycle", np.zeros(1))]),
        ):
            old |= {f"weather.{prefix}.{n}": v for n, v in zip(names.split(), values, strict=True)}
    return old
