"""The weights that a series would have with no sources, from the sums of its regressor.

A second forecaster would double the memory. But the control learns the same rows, so a ridge
regression around 0 needs only the regressor's Σ_T and X_TᵀY_T. Gradient descent that
stops at k acts as such a ridge.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel
from ..._core.state import Prior, State
from ..._core.vectors import add_multiple, combine, dot, fill

RIDGE = 20.0  # It was set so that the errors match those of the backtest's control.


class ControlPriors(NamedTuple):
    """The control's prior for each part of the day, in that part's working coordinates."""

    precisions: Annotated[Array, "parts", "dimension", "dimension"]


class ControlWorkspace(NamedTuple):
    root: Annotated[Array, "dimension", "dimension"]
    solution: Annotated[Array, "dimension"]


def write_prior(out: ControlPriors, part: int, transform: Array, covariance: Array) -> None:
    """`covariance` is on the features as they were given."""
    out.precisions[part] = RIDGE * transform @ np.linalg.solve(covariance, transform.T)


@kernel
def fit(
    out: Array,
    priors: ControlPriors,
    part: int,
    prior: Prior,
    state: State,
    workspace: ControlWorkspace,
) -> None:
    """Solve (Σ_T + precision) v = X_TᵀY_T, by Cholesky's method."""
    root, v, precision = workspace.root, workspace.solution, priors.precisions[part]
    fill(root.reshape(-1), 0.0)  # `dot` needs what lies past its first vector to be finite.
    fill(v, 0.0)
    for i in range(len(v)):
        row, sums = root[i], state.gram[i * (i + 1) // 2 :]
        for j in range(i):  # The diagonal holds reciprocals.
            row[j] = (sums[j] + precision[i, j] - dot(row[:j], root[j])) * root[j, j]
        whole = sums[i] + precision[i, i]
        row[i] = 1 / math.sqrt(max(whole - dot(row[:i], row), 1e-13 * whole))
        v[i] = (state.moment[i] - dot(row[:i], v)) * row[i]
    for i in range(len(v) - 1, -1, -1):
        v[i] *= root[i, i]
        add_multiple(v[:i], -v[i], root[i])
    combine(out, v, prior.transform)
