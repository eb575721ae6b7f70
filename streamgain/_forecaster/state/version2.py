"""Opening a forecaster as version 2 stored it, when days and hours shared no names."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..inputs.climate import normal, season
from ..models.buffers import Model

_LAST = "common.weather.last"
# Each of today's names, and the one that it had under "memory".
_SHARED = {
    "common.today.day": "clock.day",
    "common.input_squares": "input_squares",
    "common.weather.local.shift": "climate.shift",
    "common.weather.local.covariance": "climate.covariance",
    **{f"{_LAST}.{name}": f"clock.{name}" for name in ("stored", "standard_error", "other_unit")},
}
_OF_DAYS = {
    f"{_LAST}.tick": "clock.day",
    f"{_LAST}.temperature": "clock.today",
    f"{_LAST}.current": "clock.today",
    f"{_LAST}.recent": "clock.yesterday",
    "memory.totals.filtered_day": "clock.filtered_day",
    "memory.forgetting_gradient": "forgetting.gradient",
}
_HOURLY_TOTALS = "volatility filtered_tick filtered clipped step_calibration".split()
_OF_HOURS = {
    **{f"{_LAST}.{name}": f"clock.{name}" for name in ("tick", "temperature", "anomaly")},
    f"{_LAST}.current": "clock.quick",
    f"{_LAST}.recent": "clock.slow",
    "common.today.off": "clock.off",
    "common.today.open": "clock.open",
    "common.weather.local.cycle": "cycle",
    "memory.steps.recency": "steps.news",
    **{f"memory.totals.{name}": f"clock.{name}" for name in _HOURLY_TOTALS},
}
_HOURLY_AS_THEY_WERE = """profiles.totals.day profiles.totals.level profiles.totals.weight
    profiles.means profiles.counts steps.day steps.load steps.temperature steps.forecast steps.noise
    steps.deviation values weights chosen noises staleness""".split()
_METER = """unit offset count usual noise staleness calibration negative days_off last_load repeats
    near_zeros closed_on outage_days outage_ratio outage_error episodes undo_days old_unit
    old_offset held_count held_signs held_loads held_forecasts""".split()
_WITH_SUNSHINE = {"common.filters.states", "memory.profiles.means", "memory.values"}
_FILTERS = "shares errors covariances states".split()


def upgraded(
    arrays: Mapping[str, Any], fresh: dict[str, Any], daily: bool, whole: bool
) -> dict[str, Any]:
    """Version 2's arrays under today's names. The rest are as in `fresh`, a new forecaster's.

    Arrays that came from version 1 are not `whole`, and may lack what version 2 added.
    """
    names = _SHARED | {f"common.meter.{name}": f"meter.{name}" for name in _METER}
    names |= {f"common.filters.{name}": f"filters.{name}" for name in _FILTERS}
    names |= _OF_DAYS if daily else _OF_HOURS | {f"memory.{n}": n for n in _HOURLY_AS_THEY_WERE}
    found = {
        new: arrays[f"memory.{old}"]
        for new, old in names.items()
        if whole or f"memory.{old}" in arrays
    }
    for name in found.keys() & _WITH_SUNSHINE - (set() if daily else {"common.filters.states"}):
        found[name] = _with_sunshine(found[name])
    memory = {name: value for name, value in fresh.items() if not name.startswith("state")}
    return dict(arrays) | memory | found | dict(_numbered_slots(arrays, daily) if whole else ())


def derive_new_fields(model: Model[Any, Any]) -> None:
    """Work out what version 2 did not store, where it follows from what it did."""
    weather, climate = model.common.weather, model.constants.scales.climate
    last = weather.last
    if model.constants.sizes.slots == 1 and last.tick and climate.deviation:
        last.anomaly = last.temperature - normal(climate, weather.local, *season(last.tick))
    weather.outlook.persisted, weather.outlook.kept = last.anomaly, float(last.standard_error == 0)
    weather.outlook.recent = weather.outlook.lasting = np.nan


def _with_sunshine(values: Any) -> Any:
    """Rows of features and a load, with the column between them that a series with no sun has."""
    return np.insert(values, -1, 0.0, axis=-1)


def _numbered_slots(arrays: Mapping[str, Any], daily: bool) -> Iterator[tuple[str, Any]]:
    """The values that version 2 kept side by side in one array, each under its name."""

    def named(prefix: str, names: str, values: Any) -> Iterator[tuple[str, Any]]:
        return zip([f"{prefix}.{name}" for name in names.split()], values, strict=True)

    forecasts = "common.weather.forecasts.totals"
    yield from named(forecasts, "days bias mean_square", arrays["memory.climate.errors"])
    yield from named(forecasts, "calibration", arrays["memory.climate.calibration"])
    anomalies = arrays["memory.climate.anomalies"]
    yield from named("common.weather.local.anomalies", "days squares", anomalies)
    if daily:
        yield from named("memory.totals", "forgetting_rate", arrays["memory.forgetting.rate"])
        return
    last, slow = arrays["memory.profiles.last"], np.moveaxis(arrays["memory.profiles.slow"], -1, 0)
    yield from named("memory.profiles", "last_step last_evening last_day", _with_sunshine(last))
    yield from named("memory.profiles.slow", "load weight", slow)
    sums = arrays["memory.sums"]
    yield from named("memory", "row_sums offset_sums", (sums[:, :-1], sums[:, -1]))
