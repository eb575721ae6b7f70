"""Turning a series' state into named arrays, and back.

Each array is stored under the names of its layout's fields, so files outlast a change in the
order of a buffer. Compiled code checks no bounds, so every size is checked as it is decoded.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _archive
from .._regressor import stored
from .inputs.grid import Grid
from .model.buffers import Model
from .model.tuning import DAYS
from .priors.sources import part_names


def encode_state(model: Model, grid: Grid) -> dict[str, Any]:
    arrays = _archive.fields("memory", model.memory)
    parts = zip(model.constants.priors, model.regressors, part_names("state", grid), strict=True)
    for prior, state, name in parts:
        arrays |= stored.encode_state(prior, state, name)
    return arrays


def decode_state(model: Model, grid: Grid, arrays: Mapping[str, Any]) -> None:
    """Fill a new model with what was stored."""
    _archive.fill("memory", model.memory, arrays)
    window = model.memory.window
    has_reading = window.totals.read == 0 or not np.isnan(window.loads[:, 0]).all()
    in_range = 0 <= window.totals.count < DAYS and 0 <= window.totals.read <= grid.slots
    if not (in_range and has_reading):
        raise ValueError("an index is out of range")
    parts = zip(model.constants.priors, model.regressors, part_names("state", grid), strict=True)
    for prior, state, name in parts:
        state[:] = stored.decode_state(prior, arrays, name)
