"""Which features and filters a model's sums belong to.

A saved forecaster holds sums and no readings, so it cannot move to other features. It names its
structure, and the kernels compute just that. Each model's `tuning.py` has the one for new fits.
"""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from ..._core.jit import Array, floats, record_type
from ..inputs.features import FEATURE_NAMES


class Component(NamedTuple):
    """An AR(1) part of the errors. Variances are relative, as only their ratios matter."""

    variance: float
    persistence: float  # The share that lasts a step.
    on_working_day: float = 1.0  # Its loading on such a day.
    on_day_off: float = 1.0


class Filter(NamedTuple):
    share: float  # Its weight before any error has been seen.
    white: float  # The variance of the errors' independent part.
    components: tuple[Component, ...]


class StructureTuning(NamedTuple):
    """How the sources are fitted, how the filters are mixed, and what a large error does."""

    usual_effect: float  # The share of its load by which a feature is expected to move a source.
    calm_noise: float  # Where the sources' noise is a larger share, the weights move more slowly.
    memory: float  # Each step multiplies a filter's past squared errors by this...
    temper: float  # ...and its likelihood is raised to twice this.
    source_days: float  # The sources' errors count as so many days in the filters' first shares.
    error_limit: float  # In deviations. A larger error is learned as if it were this large.
    loosening: float  # Times a large error's square is added to the variance of the level.


_COLUMN = record_type(place=np.int64)
_TUNING = record_type(**dict.fromkeys(StructureTuning._fields, np.float64))
_KIND = floats("corrected pretrained")
_NOISE = record_type(share=np.float64, white=np.float64)
_COMPONENT = record_type(**dict.fromkeys(Component._fields, np.float64))


class StructureView(NamedTuple):
    """A structure as the kernels read it."""

    columns: Annotated[Any, _COLUMN, "features"]  # Each feature's place in FEATURE_NAMES.
    tuning: Annotated[Any, _TUNING]
    kind: Annotated[Any, _KIND]
    noises: Annotated[Any, _NOISE, "filters"]
    components: Annotated[Any, _COMPONENT, "filters", "components"]


@dataclasses.dataclass(frozen=True)
class Structure:
    features: tuple[str, ...]
    filters: tuple[Filter, ...]  # The sources are fitted through the first.
    tuning: StructureTuning
    lags: tuple[str, ...] = ()  # Within days: what the series' own profiles add to the features.
    corrected: bool = False  # Whether the guard and the network follow the linear model.
    pretrained: bool = False  # Whether the sources are the shipped ones.

    def write(self, view: StructureView) -> None:
        view.columns["place"] = [FEATURE_NAMES.index(name) for name in self.features]
        for name, value in self.tuning._asdict().items():
            view.tuning[name] = value
        view.kind.corrected, view.kind.pretrained = self.corrected, self.pretrained
        view.noises[:] = [(each.share, each.white) for each in self.filters]
        view.components[:] = [list(each.components) for each in self.filters]

    def with_shares(self, shares: Array) -> Self:
        pairs = zip(self.filters, shares.tolist(), strict=True)
        filters = tuple(each._replace(share=share) for each, share in pairs)
        return dataclasses.replace(self, filters=filters)

    def encoded(self) -> dict[str, Any]:
        """The structure in plain values, so that a pickle names none of these classes."""
        filters = [(share, white, list(map(tuple, parts))) for share, white, parts in self.filters]
        return vars(self) | {"filters": filters, "tuning": self.tuning._asdict()}

    @classmethod
    def decode(cls, header: Mapping[str, Any]) -> Self:
        filters = tuple(
            Filter(share, white, tuple(Component(*numbers) for numbers in components))
            for share, white, components in header["filters"]
        )
        sizes = {len(each.components) for each in filters}
        if len(sizes) != 1 or sizes.pop() < 2:  # The second component is the level.
            raise ValueError("the filters have the wrong shape")
        if not set(header["features"]) <= set(FEATURE_NAMES):
            raise ValueError("a feature is not known")
        tuning = StructureTuning(**header["tuning"])
        flags = (bool(header.get(name)) for name in ("corrected", "pretrained"))
        return cls(tuple(header["features"]), filters, tuning, tuple(header["lags"]), *flags)
