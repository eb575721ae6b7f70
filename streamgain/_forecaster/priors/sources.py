"""A pool of fitted sources, as a forecaster holds it."""

import dataclasses
import importlib
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ... import _archive
from ..._core import fit as fitting
from ..._core.fit import Fit
from ..._core.jit import Array
from ..._regressor import stored
from ..inputs.calendar import without_aliases
from ..inputs.climate import Climate
from ..inputs.features import FEATURE_NAMES
from ..inputs.grid import Grid
from ..inputs.scales import empty_scales, scales_view
from ..model.buffers import empty_lender, parts_of


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LoadSources:
    """What `LoadForecaster.from_history` fitted: frozen, and shared by the forecaster's clones."""

    country: str | None
    extras: tuple[str, ...]
    grid: Grid
    _fits: tuple[Fit, ...]
    _scales: Array
    _lender: Array

    @property
    def _climate(self) -> Climate:
        return scales_view(self._scales).climate

    @property
    def _weight_names(self) -> tuple[str, ...]:
        return (*FEATURE_NAMES, *self.extras)

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arrays = encode_fits("source", self._fits, self.grid)
        header = {"country": self.country, "extras": self.extras, **self.grid.encoded()}
        return header, arrays | {"scales": self._scales, "lender": self._lender}

    @classmethod
    def decode(cls, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        grid, extras = Grid.decode(header), tuple(header["extras"])
        parts = decode_fits("source", arrays, grid), *decode_buffers(arrays, grid, extras)
        return cls(without_aliases(header["country"]), extras, grid, *parts)

    def __getstate__(self) -> dict[str, Any]:
        return {"_stored": (_archive.VERSION, *self.encode())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version, *stored = state.get("_stored", (1,))
        _archive.check_version(version, "This pickle")
        if version == _archive.VERSION:
            vars(self).update(vars(self.decode(*stored)))
        else:  # Migrating fits new sources, so its module imports this one.
            migration = importlib.import_module("...state.migration", __name__)
            vars(self).update(migration.unpickled_sources(state))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LoadSources):
            return False
        (header, arrays), (other_header, other_arrays) = self.encode(), other.encode()
        return header == other_header and fitting.same([*arrays.values()], [*other_arrays.values()])

    def __hash__(self) -> int:
        return hash((self.country, self._fits[0].noise_variance))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        every = "" if self.grid.daily else f", every={self.grid.every!r}"
        return f"LoadSources({self._fits[0].rows:.0f} days, country={self.country!r}{every})"


def part_names(prefix: str, grid: Grid) -> list[str]:
    """The names under which the arrays of each part of the day are stored."""
    return [prefix] if grid.daily else [f"{prefix}{part}" for part in range(parts_of(grid.slots))]


def encode_fits(prefix: str, fits: tuple[Fit, ...], grid: Grid) -> dict[str, Any]:
    parts = map(_archive.fields, part_names(prefix, grid), fits)
    return {key: value for part in parts for key, value in part.items()}


def decode_fits(prefix: str, arrays: Mapping[str, Any], grid: Grid) -> tuple[Fit, ...]:
    return tuple(stored.decode_fit(name, arrays) for name in part_names(prefix, grid))


def decode_buffers(
    arrays: Mapping[str, Any], grid: Grid, extras: tuple[str, ...]
) -> tuple[Array, Array]:
    """The scales and the lender. Compiled code checks no bounds, so their sizes are checked."""
    scales, lender = (np.array(arrays[name], float) for name in ("scales", "lender"))
    wanted = empty_scales(len(extras)).shape, empty_lender(grid.slots).shape
    if (scales.shape, lender.shape) != wanted:
        raise ValueError("the scales or the typical days have the wrong shape")
    return scales, lender
