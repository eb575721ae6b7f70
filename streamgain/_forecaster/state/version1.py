"""Opening a forecaster as version 1 stored it. This layout is fixed for good."""

from typing import Any

import numpy as np

from ..._core.jit import Array
from ..._regressor import version1 as core
from ..inputs.scales import empty_scales, scales_view
from ..models.structure import Component, Filter, Structure, StructureTuning

STRUCTURE = Structure(
    features=tuple(
        """intercept monday tuesday thursday friday saturday sunday holiday near_holiday bridge_day
        year_end season_sine season_cosine temperature_by_sine temperature_by_cosine heating
        cooling deep_cold heating_yesterday cooling_yesterday heating_stored cooling_stored
        cold_spell hot_spell heating_off_day cooling_off_day""".split()
    ),
    filters=(
        Filter(0.7, 0.2, (Component(0.8, 0.45), Component(1.0, 0.995))),
        Filter(0.15, 0.85, (Component(0.05, 0.45), Component(0.2, 0.995))),
        Filter(0.15, 0.1, (Component(1.3, 0.75), Component(3.0, 0.995))),
    ),
    tuning=StructureTuning(
        usual_effect=0.07,
        calm_noise=1e100,
        memory=0.995,
        temper=0.5,
        source_days=0.0,
        error_limit=4.0,
        loosening=0.0,
    ),
)
FEED_OPTIONS: dict[str, Any] = {"significance": 0.05, "forgetting": 1.0}  # It could set none.
_CLOCK = "day today yesterday stored doubt filtered_day other_unit"
_METER = """unit offset count usual noise calibration last_load repeats episodes undo_days old_unit
    old_offset held_count held_signs held_loads held_forecasts"""
_FILTER = "passing_variance level_variance covariance errors share".split()
_FILTERS = 3
_CLIMATE = "centre deviation cold mild warm normal_sine normal_cosine anomaly".split()


def named_buffers(prior: Array, state: Array) -> dict[str, Any]:
    """A pickle's flat buffers, by the names that an archive uses."""
    width = int(prior[:1].view(np.int64)[0]) + 1
    layout = [
        *core.scalars("memory.clock", _CLOCK),
        *core.scalars("memory.meter", _METER),
        ("scalars", (_FILTERS, len(_FILTER))),
        ("memory.filters.passing", (_FILTERS, width)),
        ("memory.filters.level", (_FILTERS, width)),
    ]
    arrays, rest = core.cut(state, layout)
    for name, values in zip(_FILTER, arrays.pop("scalars").T, strict=True):
        arrays[f"memory.filters.scalars.{name}"] = values
    return arrays | core.named_buffers(prior, rest)


def upgraded_scales(old: Array) -> Array:
    """In version 1, further inputs had a mean and a deviation, and no limits."""
    means, deviations = np.split(old[len(_CLIMATE) :], 2)
    buffer = empty_scales(len(means))
    climate, inputs = scales_view(buffer)
    for name, value in zip(_CLIMATE, old[: len(_CLIMATE)], strict=True):
        climate[name] = value
    climate.fahrenheit = climate.centre > 35
    inputs["centre"], inputs["deviation"] = means, deviations
    inputs["low"], inputs["high"] = -np.inf, np.inf
    return buffer


def upgraded(arrays: dict[str, Any]) -> dict[str, Any]:
    """What version 1 held, under the names of version 2."""
    for record, names in (("clock", _CLOCK), ("meter", _METER)):
        if any(f"memory.{record}.{name}" not in arrays for name in names.split()):
            raise ValueError(f"the {record} is not whole")
    ar, level, both, errors, shares = (arrays[f"memory.filters.scalars.{name}"] for name in _FILTER)
    states = [arrays[f"memory.filters.{name}"] for name in ("passing", "level")]
    return core.upgraded(arrays) | {
        "memory.clock.standard_error": arrays["memory.clock.doubt"],
        "memory.meter.negative": 1.0,  # It is not known, so forecasts get no floor.
        "memory.filters.shares": shares,
        "memory.filters.errors": errors,
        "memory.filters.covariances": np.array([[ar, both], [both, level]]).T,
        "memory.filters.states": np.stack(states, axis=1),
    }
