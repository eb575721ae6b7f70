"""What a forecaster that borrows nothing starts from: the backtest's control.

It keeps the features, the filter and the shrinking. Its source is a constant load, and in place of
the sources' metric it has a prior on how large each effect tends to be, though not on its sign.
"""

import dataclasses

import numpy as np

from ..._core.fit import Fit
from ..models.kinds import structure_for
from .fitting import prior_kind_for
from .sources import LoadSources
from .tuning import CONTROL_NOISE


def without_weights(sources: LoadSources) -> LoadSources:
    """Keep only the calendar, the inputs' scales, and a size that the first reading replaces."""
    structure, size = structure_for(sources.grid), sources._fits[0].size
    names = np.array([*structure.features, *[""] * len(sources.extras), *structure.lags])
    start = prior_kind_for(sources.grid).control_start(names, size, sources._typical)
    covariance = np.diag(start.moves**2)
    for features, deviation in start.effects.items():
        move = deviation * np.isin(names, features.split())
        covariance += np.outer(move, move)
    constant = Fit(
        weights=start.weights,
        noise_variance=(CONTROL_NOISE * size) ** 2,
        rows=0,
        dof=1e6,
        size=size,
        root=np.eye(len(names)),
        whitener=np.asarray(np.linalg.cholesky(covariance).T, float),
        variances=np.zeros(len(names)),
        members=start.weights[None],
        shares=np.ones(1),
    )
    fits = (constant,) * len(sources._fits)
    return dataclasses.replace(sources, _fits=fits, _structure=structure, _typical=start.typical)
