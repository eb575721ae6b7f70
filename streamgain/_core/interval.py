"""How far a regressor's forecast may be from y.

The target's weights are taken to be the source's, rescaled, plus an error of unknown size in every
direction. For each size on a grid, the rows so far give its likelihood, and a Student's t for the
next y. The interval lies evenly around the forecast, and holds its coverage of their mixture. It
all follows from the sums that the model keeps, so a step pays nothing for it.
"""

import numpy as np
from scipy import optimize, special

from .jit import EPS, Array
from .state import prior_view, state_view

# The variances of a weight's error that are tried, over the noise's, on features of size 1.
SIZES = np.geomspace(1e-3, 1e6, 28)[:, None]
SIZE_DECAY = 0.15  # A size's prior falls by this power, since a few rows rule out none.


def half_width(
    prior_buffer: Array, state_buffer: Array, x: Array, forecast: float, coverage: float
) -> float:
    prior = prior_view(prior_buffer)
    settings, state = prior.settings, state_view(state_buffer, prior.settings)
    totals, values, z = state.totals, state.eigenvalues, state.basis[:, :-1] @ prior.transform @ x
    dof = totals.count - settings.rescale
    if dof < 0.5 or not totals.square_sum * values[-1] > 0:  # Only the source tells of the noise.
        scale = abs(totals.scale) * np.sqrt(settings.source_noise * (1 + z @ z))
        return float(scale * special.stdtrit(1, (1 + coverage) / 2))
    sizes = SIZES / (1 if settings.isotropic else values.mean() / totals.count)
    kept = 1 / (1 + sizes * values)  # The share of the source that each direction keeps.
    source, information, factor = state.source, np.full(len(sizes), np.inf), np.ones(len(sizes))
    if settings.rescale and source @ (values * source) > 0:  # Its size has a flat prior.
        information = (kept * values) @ source**2
        factor = (kept * values) @ (source * state.target) / information
    gaps = state.target - factor[:, None] * source
    squares = totals.residual_sum + (kept * values * gaps**2).sum(axis=1)
    squares += EPS**2 * totals.square_sum
    logs = np.log(kept).sum(axis=1) - dof * np.log(squares) - np.log(np.minimum(information, 1e300))
    shares = special.softmax(logs / 2 - SIZE_DECAY * np.log(SIZES[:, 0]))
    apart = z @ state.target - (kept * gaps) @ z - forecast
    leverage = (sizes * kept) @ z**2 + (kept @ (z * source)) ** 2 / information
    scales = np.sqrt(squares / dof * (1 + leverage))

    def surplus(reach: float) -> float:
        below, above = (special.stdtr(dof, (end - apart) / scales) for end in (-reach, reach))
        return float(shares @ (above - below)) - coverage

    widest = (np.abs(apart) + scales * special.stdtrit(dof, (1 + coverage) / 2)).max()
    if not surplus(widest) > 0:
        return float(widest)
    return float(optimize.brentq(surplus, 0, widest, xtol=1e-300, rtol=1e-9, disp=False))
