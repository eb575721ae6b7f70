"""What each model's sources need: a fit, a pool, and a start for the control.

The modules `days` and `hours` each provide these three.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..._core.fit import Fit
from ..._core.jit import Array
from ..models.structure import Structure


class SeriesFit(NamedTuple):
    """One source, fitted in the terms of its own climate."""

    name: str
    fits: tuple[Fit, ...]  # One for each part of the day.
    scales: Array
    quality: float  # Its weight in a pool.
    filter_errors: Array = np.empty(0)  # On days: each filter's mean squared innovation.
    typical: Array = np.empty(0)  # Within days: its `TypicalDay`.
    days: int = 0  # That it was fitted on.


class Regression(NamedTuple):
    """The part of a `SeriesFit` that depends on the model."""

    fits: tuple[Fit, ...]
    explained: float  # The share of the load's variance around its mean.
    filter_errors: Array = np.empty(0)
    typical: Array = np.empty(0)


class Pooled(NamedTuple):
    fits: tuple[Fit, ...]
    structure: Structure
    typical: Array = np.empty(0)


class ControlStart(NamedTuple):
    weights: Array
    moves: Array  # The prior deviation of each weight alone.
    effects: Mapping[str, float]  # That of weights which move together, by their names.
    typical: Array


class PriorKind(Protocol):
    def regress(
        self, structure: Structure, scales: Array, rows: Array, slots: int, /
    ) -> Regression | None:
        """Fit a source's believable rows. The result is None if they are too few."""

    def pool(self, structure: Structure, sources: Sequence[SeriesFit], quality: Array, /) -> Pooled:
        """Mix the sources' fits into what a new series starts from."""

    def control_start(self, names: Array, size: float, typical: Array, /) -> ControlStart:
        """What stands in for the sources' weights. A further input's name is empty."""


def paced(fit: Fit, factor: float) -> Fit:
    """A fit whose whitened rows are `factor` times as long, so that each k travels so much less."""
    return fit._replace(whitener=factor * fit.whitener, variances=fit.variances / factor**2)
