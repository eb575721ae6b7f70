"""Which features and filters a model's sums belong to.

A saved forecaster holds sums and no readings, so it cannot move to other features. It names its
own, and the kernel computes just those. `CURRENT` is for new fits.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ..._core.jit import Array, inline_kernel, record_type, take
from ..inputs.features import FEATURE_NAMES
from .error_filters import COMPONENT, MOST_COMPONENTS, NOISE


class Component(NamedTuple):
    """An AR(1) part of the errors."""

    variance: float
    persistence: float  # The share that lasts a day.
    on_working_day: float = 1.0
    on_day_off: float = 1.0


class Filter(NamedTuple):
    share: float  # Its weight before any error has been seen.
    white: float  # The variance of the errors' independent part.
    components: tuple[Component, ...]


class Tuning(NamedTuple):
    """How the sources are fitted, how the filters are mixed, and what a large error does."""

    usual_effect: float  # The share of its load by which a feature is expected to move a source.
    calm_noise: float  # Where the sources' noise is a larger share, the weights move more slowly.
    memory: float  # Each day multiplies a filter's past squared errors by this...
    temper: float  # ...and its likelihood is raised to twice this.
    source_days: float  # The sources' errors count as so many days in the filters' first shares.
    error_limit: float  # In deviations. A larger error is learned as if it were this large.
    loosening: float  # Times a large error's square is added to the variance of the level.


_SIZES = record_type(features=np.int64, filters=np.int64, components=np.int64)
_TUNING = record_type(**dict.fromkeys(Tuning._fields, np.float64))
_HEAD, _TUNED, _NOISE = (kind.itemsize // 8 for kind in (_SIZES, _TUNING, NOISE))


@dataclasses.dataclass(frozen=True)
class Structure:
    features: tuple[str, ...]
    filters: tuple[Filter, ...]  # The sources are fitted through the first.
    tuning: Tuning
    lags: tuple[str, ...] = ()  # Within days: what the series' own profiles add to the features.

    @functools.cached_property
    def buffer(self) -> Array:
        """What `structure_view` reads."""
        components = np.array([own.components for own in self.filters], float)
        sizes = [len(self.features), *components.shape[:2]]
        whole = np.array([*sizes, *map(FEATURE_NAMES.index, self.features)], np.int64)
        noises = np.array([(own.share, own.white) for own in self.filters], float)
        return np.concatenate([whole.view(float), self.tuning, noises.ravel(), components.ravel()])

    def with_shares(self, shares: Array) -> Self:
        pairs = zip(self.filters, shares.tolist(), strict=True)
        filters = tuple(own._replace(share=share) for own, share in pairs)
        return dataclasses.replace(self, filters=filters)

    def encoded(self) -> dict[str, Any]:
        return dataclasses.asdict(self) | {"tuning": self.tuning._asdict()}

    @classmethod
    def decode(cls, header: Mapping[str, Any]) -> Self:
        filters = (
            Filter(share, white, tuple(Component(*numbers) for numbers in components))
            for share, white, components in header["filters"]
        )
        structure = cls(
            tuple(header["features"]),
            tuple(filters),
            Tuning(**header["tuning"]),
            tuple(header["lags"]),
        )
        sizes = {len(own.components) for own in structure.filters}
        if len(sizes) != 1 or not 2 <= sizes.pop() <= MOST_COMPONENTS / max(
            len(structure.filters), 2
        ):
            raise ValueError("the filters have the wrong shape")
        return structure


class View(NamedTuple):
    columns: Any  # Each feature's place in FEATURE_NAMES.
    tuning: Any
    noises: Any
    components: Any  # By filter and component.


@inline_kernel
def structure_view(buffer: Array) -> View:
    head, rest = take(buffer, _HEAD)
    sizes = head.view(_SIZES)[0]
    columns, rest = take(rest, sizes.features)
    tuning, rest = take(rest, _TUNED)
    noises, rest = take(rest, sizes.filters * _NOISE)
    components = rest.view(COMPONENT).reshape((sizes.filters, sizes.components))
    return View(columns.view(np.int64), tuning.view(_TUNING)[0], noises.view(NOISE), components)


def _filter(
    share: float, white: float, ar: Component, level: float, working: Component, off: float
) -> Filter:
    """Short-lived errors, the level, and what working days and days off each add to it."""
    own_week = working._replace(on_day_off=0.0), Component(off, 0.99, on_working_day=0.0)
    return Filter(share, white, (ar, Component(level, 0.995), *own_week))


# The numbers were tuned on half of the series that docs/accuracy.md describes. Each filter's
# innovations have a variance of about 1, so that a change of shares does not resize the interval.
CURRENT = Structure(
    features=tuple(
        """intercept weekday_1 weekday_2 weekday_4 weekday_5 weekday_6 weekday_7 holiday
        near_holiday bridge_day year_end year_end_workday season_sine season_cosine
        temperature_by_sine temperature_by_cosine heating cooling deep_cold heating_yesterday
        cooling_yesterday heating_stored cooling_stored cold_spell hot_spell heating_off_day
        cooling_off_day""".split()
    ),
    filters=(
        _filter(0.13, 0.2, Component(0.8, 0.45), 1.0, Component(0.02, 0.98), 0.02),  # A zone.
        _filter(0.39, 0.75, Component(0.14, 0.45), 0.15, Component(0.015, 0.98), 0.015),  # A home.
        _filter(0.09, 0.1, Component(1.3, 0.78), 3.0, Component(0.05, 0.98), 0.05),  # A wanderer.
        # A building with terms and closures, whose working days move on their own.
        _filter(0.39, 0.15, Component(0.5, 0.6, 1.0, 0.7), 1.0, Component(2.0, 0.95), 0.5),
    ),
    tuning=Tuning(
        usual_effect=0.1,
        calm_noise=0.04,
        memory=0.975,
        temper=0.5,
        source_days=60.0,
        error_limit=6.0,
        loosening=0.02,
    ),
)
