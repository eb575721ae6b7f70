"""The estimators of Chen, Owen and Shi, "Data enriched linear regression" (EJS 9(1), 2015).

Both are tuned for the least expected squared error over the target's own rows. Given the true
`Problem` that is the oracle's choice, and given `Problem.estimate` it is the plug-in choice.
"""

import numpy as np

from .._core.jit import Array
from ._theory import Problem, gain_matrix


def convex_weight(problem: Problem) -> float:
    """The best ω for ωβ̂_S + (1 − ω)β̂_T."""
    gap = problem.target_weights - problem.source_weights
    target_risk = len(gap) * problem.target_noise
    variance = np.trace(np.linalg.solve(problem.source_gram, problem.target_gram))
    source_risk = gap @ problem.target_gram @ gap + problem.source_noise * variance
    return float(target_risk / (target_risk + source_risk))


def pooling_matrix(problem: Problem, penalty: float) -> Array:
    """W_λ, for the β that minimises ‖Y_T − X_Tβ‖² + ‖Y_S − X_S(β + γ)‖² + λ‖X_Tγ‖².

    λ = 0 gives the target model, and a very large λ least squares on all rows together.
    """
    if not 0 <= penalty < np.inf:
        raise ValueError(f"penalty must be finite and 0 or more, but is {penalty}.")
    source, target = problem.source_gram, problem.target_gram
    matrix = np.linalg.solve((1 + penalty) * source + penalty * target, penalty * source)
    return np.asarray(matrix, float)


def pooling_penalty(problem: Problem) -> float:
    """The best λ for `pooling_matrix`, to within 3%, between 1e-8 and 1e8."""
    penalties = np.geomspace(1e-8, 1e8, 641)
    gains = [
        np.trace(problem.target_gram @ gain_matrix(problem, pooling_matrix(problem, penalty)))
        for penalty in penalties
    ]
    return float(penalties[np.argmax(gains)])
