"""Opening a forecaster as version 1 stored it. This layout is fixed for good."""

from typing import Any

import numpy as np

from .._core.jit import Array
from .._regressor import version1 as core

FEED_OPTIONS: dict[str, Any] = {"significance": 0.05, "forgetting": 1.0}  # It could set none.
_CLOCK = "day today yesterday stored doubt filtered_day other_unit"
_METER = """unit offset count usual noise calibration last_load repeats episodes undo_days old_unit
    old_offset held_count held_signs held_loads held_forecasts"""
_FILTER = "passing_variance level_variance covariance errors share".split()
_FILTERS = 3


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


def upgraded(arrays: dict[str, Any]) -> dict[str, Any]:
    return core.upgraded(arrays) | {"memory.clock.standard_error": arrays["memory.clock.doubt"]}
