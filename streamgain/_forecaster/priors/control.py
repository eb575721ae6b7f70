"""What a forecaster that borrows nothing starts from: the backtest's control.

It keeps the features, the filter and the shrinking. Its source is a constant load, and in place of
the sources' metric it has a prior on how large each effect tends to be, though not on its sign.
"""

import dataclasses

import numpy as np

from ..._core.fit import Fit
from ..models.hours.buffers import typical_view
from .sources import LoadSources, structure_for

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


# Within days. The lags start from round weights that suit any series, as the filters do on days.
SUBDAILY_EFFECTS = {
    "day_off holiday": 1.5,
    "day_off_swing holiday_swing": 6.0,
    "heating heating_yesterday": 1.5,
    "deep_cold": 2.0,
    "cooling cooling_yesterday": 4.0,
    "great_heat": 2.0,
}
LAG_WEIGHTS = {
    "day_off_swing": -0.2,
    "latest_day": 0.1,
    "recent_anomaly": 0.2,
    "last_step": 0.3,
    "last_evening": 0.2,
    "recent_like_days": 0.1,
    "slow_like_days": 0.1,
    "all_days": 0.1,
    "neighbours": 0.1,
    "neighbours_if_young": 0.2,
}
SUBDAILY_MOVE, LAG_MOVE = 1.0, 1.0


def without_weights(sources: LoadSources) -> LoadSources:
    """Keeps the calendar, the inputs' scales, and a size that the first reading replaces."""
    structure, size = structure_for(sources.grid), sources._fits[0].size
    names = np.array([*structure.features, *[""] * len(sources.extras), *structure.lags])
    if sources.grid.daily:
        moves, effects = np.where(names == "", INPUT_MOVE, OWN_MOVE), EFFECTS
        weights, typical = size * (names == "intercept"), sources._typical
    else:
        moves, effects = (
            np.where(np.isin(names, structure.lags), LAG_MOVE, SUBDAILY_MOVE),
            SUBDAILY_EFFECTS,
        )
        weights = np.array([LAG_WEIGHTS.get(name, 0.0) for name in names])
        load, noise, cycle = typical_view(sources._typical)
        typical = np.concatenate(
            [np.full_like(load, load.mean()), np.full_like(noise, 2 * NOISE), cycle]
        )
    covariance = np.diag(moves**2)
    for features, deviation in effects.items():
        move = deviation * np.isin(names, features.split())
        covariance += np.outer(move, move)
    constant = Fit(
        weights=weights,
        noise_variance=(NOISE * size) ** 2,
        rows=0,
        dof=1e6,
        size=size,
        root=np.eye(len(names)),
        whitener=np.asarray(np.linalg.cholesky(covariance).T, float),
        variances=np.zeros(len(names)),
        members=weights[None],
        shares=np.ones(1),
    )
    fits = (constant,) * len(sources._fits)
    return dataclasses.replace(sources, _fits=fits, _structure=structure, _typical=typical)
