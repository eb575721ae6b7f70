"""The weights that a series would have with no sources, from the sums of its regressor.

A second forecaster would double the memory. But the control learns the same rows, so a ridge
regression around its own start needs only the regressor's Σ_T and X_TᵀY_T. Gradient descent that
stops at k acts as such a ridge.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..._core.jit import Array, kernel
from ..._core.state import Prior, State
from ..._core.vectors import add_multiple, combine, dot, fill
from . import tuning


class ControlPriors(NamedTuple):
    """The control's prior for each part of the day, in that part's working coordinates."""

    precisions: Annotated[Array, "parts", "dimension", "dimension"]
    pulls: Annotated[Array, "parts", "dimension"]  # Each precision times the start.


class ControlWorkspace(NamedTuple):
    root: Annotated[Array, "dimension", "dimension"]
    solution: Annotated[Array, "dimension"]


def write_prior(
    out: ControlPriors, part: int, transform: Array, start: Array, covariance: Array
) -> None:
    """`start` and `covariance` are on the features as they were given."""
    solved = np.linalg.solve(covariance, np.column_stack([transform.T, start]))
    out.precisions[part], out.pulls[part] = transform @ solved[:, :-1], transform @ solved[:, -1]


@kernel
def ridge_for(noise: float, load: float) -> float:
    """The noisier a series is, the nearer the control stays to its start."""
    share = min(max(noise / load, tuning.LEAST_NOISE), tuning.MOST_NOISE) if load else 1.0
    return tuning.RIDGE * math.sqrt(share / tuning.RIDGE_NOISE)


@kernel
def fit(
    out: Array,
    priors: ControlPriors,
    part: int,
    ridge: float,
    prior: Prior,
    state: State,
    workspace: ControlWorkspace,
) -> None:
    """Solve (Σ_T + ridge · precision) v = X_TᵀY_T + ridge · pull, by Cholesky's method."""
    root, v, precision = workspace.root, workspace.solution, priors.precisions[part]
    fill(root.reshape(-1), 0.0)  # `dot` needs what lies past its first vector to be finite.
    fill(v, 0.0)
    for i in range(len(v)):
        row, sums = root[i], state.gram[i * (i + 1) // 2 :]
        for j in range(i):  # The diagonal holds reciprocals.
            row[j] = (sums[j] + ridge * precision[i, j] - dot(row[:j], root[j])) * root[j, j]
        whole = sums[i] + ridge * precision[i, i]
        row[i] = 1 / math.sqrt(max(whole - dot(row[:i], row), 1e-13 * whole))
        v[i] = (state.moment[i] + ridge * priors.pulls[part, i] - dot(row[:i], v)) * row[i]
    for i in range(len(v) - 1, -1, -1):
        v[i] *= root[i, i]
        add_multiple(v[:i], -v[i], root[i])
    combine(out, v, prior.transform)
