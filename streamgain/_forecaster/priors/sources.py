"""A pool of fitted sources, as a forecaster holds it."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from ... import _archive
from ..._core import fit as fitting
from ..._core.fit import Fit
from ..._core.jit import Array
from ..inputs.calendar import without_aliases
from ..inputs.grid import Grid
from ..inputs.scales import scales_view
from ..models.structure import Structure
from ..state.storage import decode_fits, decode_structure, decode_typical, encode_fits


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LoadSources:
    """What `LoadForecaster.from_history` fitted: frozen, and shared by the forecaster's clones."""

    country: str | None
    extras: tuple[str, ...]
    grid: Grid
    _fits: tuple[Fit, ...]
    _scales: Array
    _structure: Structure
    _typical: Array

    @property
    def _climate(self) -> Any:
        return scales_view(self._scales).climate

    @property
    def _weight_names(self) -> tuple[str, ...]:
        return (*self._structure.features, *self.extras, *self._structure.lags)

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arrays = encode_fits("source", self._fits, self.grid) | {"scales": self._scales}
        header = {"country": self.country, "extras": self.extras, **self.grid.encoded()}
        return header | self._structure.encoded(), arrays | {"typical": self._typical}

    @classmethod
    def decode(cls, header: Mapping[str, Any], arrays: Mapping[str, Any], version: int) -> Self:
        grid = Grid.decode(header)
        structure, scales = decode_structure(header, arrays["scales"], version)
        fits, extras = decode_fits("source", arrays, grid), tuple(header["extras"])
        typical = decode_typical(arrays, grid)
        country = without_aliases(header["country"])
        return cls(country, extras, grid, fits, scales, structure, typical)

    def __getstate__(self) -> dict[str, Any]:
        return {"_stored": (_archive.VERSION, *self.encode())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_stored" in state:
            version, header, arrays = state["_stored"]
            _archive.check_version(version, "This pickle")
        else:  # Version 1 pickled the attributes.
            version, header = 1, state
            arrays = _archive.fields("source", state["_fit"]) | {"scales": state["_scales"]}
        vars(self).update(vars(self.decode(header, arrays, version)))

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
