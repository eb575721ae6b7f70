"""Choosing the forgetting factor online, by a gradient step on each day's error.

With g a fading sum of past rows times their errors, more weight on recent rows would move the
forecast at x along xᵀ(I − A^k)Σ_T⁺g. The rate rises on days when that is the way the error went,
and falls on the others. A series that does not change thus forgets next to nothing.
"""

from ...._core.jit import kernel
from ...._core.state import State, Work
from ...._core.vectors import blend, multiply
from . import tuning
from .buffers import Memory


@kernel
def next_factor(memory: Memory, state: State, work: Work, error: float) -> float:
    """The factor for the row that was just decided, given its error in standard deviations."""
    multiply(work.vector, state.basis, memory.forgetting_gradient)
    move = 0.0
    for i in range(len(work.moved)):
        if state.eigenvalues[i] > 0:
            move += work.coordinates[i] * work.moved[i] * work.vector[i] / state.eigenvalues[i]
    error = min(max(error, -tuning.LARGEST_FORGETTING_ERROR), tuning.LARGEST_FORGETTING_ERROR)
    rate = memory.totals.forgetting_rate + tuning.FORGETTING_STEP * move * error
    memory.totals.forgetting_rate = min(max(rate, 0.0), tuning.FASTEST_FORGETTING)
    blend(memory.forgetting_gradient, tuning.GRADIENT_MEMORY, error, work.z)
    return float(1 - memory.totals.forgetting_rate)
