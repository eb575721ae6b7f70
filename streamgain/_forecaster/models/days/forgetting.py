"""Choosing the forgetting factor online, by a gradient step on each day's error.

With g a fading sum of past rows times their errors, more weight on recent rows would move the
forecast at x along xᵀ(I − A^k)Σ_T⁺g. The rate rises on days when that is the way the error went,
and falls on the others. A series that does not change thus forgets next to nothing.
"""

from typing import NamedTuple

from ...._core.jit import Array, kernel
from ...._core.state import State, Work
from ...._core.vectors import blend, multiply

STEP, GRADIENT_MEMORY = 0.004, 0.97  # Tuned.
FASTEST = 0.03  # A shorter memory than a month holds too few days for the features.
LARGEST_ERROR = 3.0  # In standard deviations, so that no one day sets the rate.


class Forgetting(NamedTuple):
    rate: Array  # One number: 1 less the factor.
    gradient: Array


@kernel
def next_factor(forgetting: Forgetting, state: State, work: Work, error: float) -> float:
    """For the row just decided, and its error in standard deviations."""
    multiply(work.vector, state.basis, forgetting.gradient)
    move = 0.0
    for i in range(len(work.moved)):
        if state.eigenvalues[i] > 0:
            move += work.coordinates[i] * work.moved[i] * work.vector[i] / state.eigenvalues[i]
    error = min(max(error, -LARGEST_ERROR), LARGEST_ERROR)
    forgetting.rate[0] = min(max(forgetting.rate[0] + STEP * move * error, 0.0), FASTEST)
    blend(forgetting.gradient, GRADIENT_MEMORY, error, work.z)
    return float(1 - forgetting.rate[0])
