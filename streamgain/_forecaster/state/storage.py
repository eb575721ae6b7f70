"""Turning fitted sources and a series' state into named arrays, and back.

Each array is stored under the names of its layout's fields, so files outlast a change in the
order of a buffer. Compiled code checks no bounds, so every size is checked as it is decoded.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _archive
from ..._core.fit import Fit
from ..._core.jit import Array
from ..._regressor import stored
from ..inputs.grid import Grid
from ..inputs.scales import empty_scales
from ..models.buffers import Model, TypicalDay
from ..models.hours.tuning import PARTS
from ..models.kinds import structure_for
from ..models.structure import Structure
from . import version1, version2


def part_names(prefix: str, grid: Grid) -> list[str]:
    """The names under which the arrays of each part of the day are stored."""
    return [prefix] if grid.daily else [f"{prefix}{part}" for part in range(PARTS)]


def encode_fits(prefix: str, fits: tuple[Fit, ...], grid: Grid) -> dict[str, Any]:
    parts = map(_archive.fields, part_names(prefix, grid), fits)
    return {key: value for part in parts for key, value in part.items()}


def decode_fits(prefix: str, arrays: Mapping[str, Any], grid: Grid) -> tuple[Fit, ...]:
    return tuple(stored.decode_fit(name, arrays) for name in part_names(prefix, grid))


def decode_typical(arrays: Mapping[str, Any], grid: Grid) -> Array:
    typical = np.array(arrays.get("typical", ()), float)
    if typical.shape != (0 if grid.daily else len(TypicalDay._fields) * grid.slots,):
        raise ValueError("the typical day has the wrong shape")
    return typical


def decode_structure(
    header: Mapping[str, Any], scales: Array, version: int
) -> tuple[Structure, Array]:
    """The structure and the scales of stored sources."""
    if version == 1:
        structure, scales = version1.STRUCTURE, version1.upgraded_scales(scales)
    else:
        structure = Structure.decode(header)
    if structure.lags != structure_for(Grid.decode(header)).lags:
        raise ValueError("the lags are not known")
    if scales.shape != empty_scales(len(header["extras"])).shape:
        raise ValueError("the scales have the wrong shape")
    return structure, scales.astype(float)


def encode_state(model: Model[Any, Any], grid: Grid) -> dict[str, Any]:
    arrays = _archive.fields("common", model.common) | _archive.fields("memory", model.memory)
    parts = zip(model.constants.priors, model.regressors, part_names("state", grid), strict=True)
    for prior, state, name in parts:
        arrays |= stored.encode_state(prior, state, name)
    return arrays


def decode_state(
    model: Model[Any, Any], grid: Grid, arrays: Mapping[str, Any], version: int
) -> None:
    """Fill a new model with what was stored. Whatever an older version did not hold stays new."""
    if version < _archive.VERSION:
        arrays = version1.upgraded(dict(arrays)) if version == 1 else arrays
        arrays = version2.upgraded(
            arrays, encode_state(model, grid), grid.daily, whole=version == 2
        )
    _archive.fill("common", model.common, arrays)
    _archive.fill("memory", model.memory, arrays)
    if version < _archive.VERSION:
        version2.derive_new_fields(model)
    parts = zip(model.constants.priors, model.regressors, part_names("state", grid), strict=True)
    for prior, state, name in parts:
        state[:] = stored.decode_state(prior, arrays, name)
