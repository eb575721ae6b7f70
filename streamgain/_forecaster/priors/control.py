"""What a forecaster that borrows nothing starts from: the backtest's control.

It keeps the features, the filter and the shrinking. Its source is a constant load, and in place of
the sources' metric it has a prior on how large each effect tends to be, though not on its sign.
"""

import dataclasses

import numpy as np

from ..._core.fit import Fit
from ..._core.jit import Array
from ..models.kinds import structure_for
from .fitting import prior_kind_for
from .interface import ControlStart
from .sources import LoadSources
from .tuning import CONTROL_NOISE

_FREE = 1e8  # A prior variance that holds a weight to nothing.


def without_weights(sources: LoadSources) -> LoadSources:
    """Keep only the calendar, the inputs' scales, and a size that the first reading replaces.

    Against the user's own sources the control keeps the learned correction too. Against the
    pretrained ones it keeps nothing that was learned.
    """
    theirs, size = sources._structure, sources._fits[0].size
    corrected = theirs.corrected and not theirs.pretrained
    structure = dataclasses.replace(structure_for(sources.grid), corrected=corrected)
    names = np.array([*structure.features, *[""] * len(sources.extras), *structure.lags])
    start = prior_kind_for(sources.grid).control_start(names, size, sources._typical)
    constant = Fit(
        weights=start.weights,
        noise_variance=(CONTROL_NOISE * size) ** 2,
        rows=0,
        dof=1e6,
        size=size,
        root=np.eye(len(names)),
        whitener=np.asarray(np.linalg.cholesky(_covariance(start, names)).T, float),
        variances=np.zeros(len(names)),
        members=start.weights[None],
        shares=np.ones(1),
    )
    fits = (constant,) * len(sources._fits)
    return dataclasses.replace(sources, _fits=fits, _structure=structure, _typical=start.typical)


def prior_of(sources: LoadSources) -> tuple[Array, Array]:
    """The start and the covariance of the control that runs within a forecaster, on its features.

    That control has no source to rescale, so its intercept starts at 0 and is free.
    """
    structure = sources._structure
    names = np.array([*structure.features, *[""] * len(sources.extras), *structure.lags])
    start = prior_kind_for(sources.grid).control_start(names, 0.0, sources._typical)
    return start.weights, _covariance(start, names) + np.diag(_FREE * (names == "intercept"))


def _covariance(start: ControlStart, names: Array) -> Array:
    covariance = np.diag(start.moves**2)
    for features, deviation in start.effects.items():
        move = deviation * np.isin(names, features.split())
        covariance += np.outer(move, move)
    return covariance
