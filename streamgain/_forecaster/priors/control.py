"""What a forecaster that borrows nothing starts from: the backtest's control.

It keeps the features, the like days and the network. Its weights start at 0 and its typical day is
flat. In place of the sources' metric it has a prior on how large each effect tends to be, though
not on its sign.
"""

import dataclasses

import numpy as np

from ..._core.fit import Fit
from ..._core.jit import Array
from ..model.buffers import lender_view
from ..model.tuning import FIRST_NOISE
from . import tuning
from .sources import LoadSources


def without_weights(sources: LoadSources) -> LoadSources:
    """Keep only the calendar, the inputs' scales, and a size that the first reading replaces."""
    zeros = np.zeros(len(sources._weight_names))
    fit = Fit(
        weights=zeros,
        noise_variance=FIRST_NOISE**2,
        rows=0,
        dof=1e6,
        size=1.0,
        root=np.eye(len(zeros)),
        whitener=np.asarray(np.linalg.cholesky(covariance_of(sources)).T, float),
        variances=zeros,
        members=zeros[None],
        shares=np.ones(1),
    )
    fits = (fit,) * len(sources._fits)
    return dataclasses.replace(sources, _fits=fits, _lender=no_lender(sources._lender))


def no_lender(buffer: Array) -> Array:
    lender = lender_view(flat := buffer.copy())
    lender.typical[:], totals = 1.0, lender.totals
    totals.noise, totals.unlike_days, totals.unlike_effects = FIRST_NOISE, 1.0, 1.0
    seasons = lender.seasons
    seasons.whole[:] = seasons.left[:] = 0.0
    seasons.totals.seen = seasons.totals.spread = seasons.totals.few = 0.0
    totals.local = totals.lends = totals.sources = totals.persistence = 0.0
    return flat


def covariance_of(sources: LoadSources) -> Array:
    """That of the control's weights, on the features as they are given."""
    effects = np.array([np.isin(sources._weight_names, e.split()) for e in tuning.EFFECTS], float)
    alone = np.eye(effects.shape[1])
    return tuning.LONE_MOVE**2 * alone + tuning.EFFECT_MOVE**2 * effects.T @ effects
