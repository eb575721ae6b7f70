"""What a forecaster that borrows nothing starts from: the backtest's control.

It keeps the features, the filter and the shrinking. Its source is a constant load, and in place of
the sources' metric it has a prior on how large each effect tends to be, though not on its sign.
"""

import dataclasses

import numpy as np

from .._core.fit import Fit
from .sources import LoadSources
from .structure import CURRENT

# Features whose weights move together, and the prior deviation of that move, in the units of a
# whitened source. Tuned for the control's own accuracy, on zones, buildings and homes.
EFFECTS = {
    "intercept": 25.0,
    "weekday_6 weekday_7 holiday": 16.0,
    "weekday_7": 4.0,
    "heating": 8.0,
    "deep_cold": 16.0,
    "cooling": 20.0,
    "cooling cooling_yesterday cooling_stored": 8.0,
}
OWN_MOVE, INPUT_MOVE = 2.0, 4.0  # Of each named feature alone, and of each further input.
NOISE = 0.05  # Of the load, before any error has been seen.


def without_weights(sources: LoadSources) -> LoadSources:
    """Keeps the calendar, the inputs' scales, and a size that the first reading replaces."""
    names = np.array([*CURRENT.features, *[""] * len(sources.extras)])
    covariance = np.diag(np.where(names == "", INPUT_MOVE, OWN_MOVE) ** 2)
    for features, deviation in EFFECTS.items():
        move = deviation * np.isin(names, features.split())
        covariance += np.outer(move, move)
    identity, size = np.eye(len(names)), sources._fit.size
    constant = Fit(
        weights=size * identity[0],
        noise_variance=(NOISE * size) ** 2,
        rows=0,
        dof=1e6,
        size=size,
        root=identity,
        whitener=np.asarray(np.linalg.cholesky(covariance).T, float),
        variances=np.zeros(len(names)),
        members=size * identity[:1],
        shares=np.ones(1),
    )
    return dataclasses.replace(sources, _fit=constant, _structure=CURRENT)
