"""The batch results of Obst et al., "Transfer Learning for Linear Regression: a Statistical Test
of Gain" (arXiv 2102.09504), as functions on arrays.

Every estimator here is β̂(W) = Wβ̂_S + (I − W)β̂_T. Fine-tuning is W = A^k. The test itself is
`TransferRegressor.explain_one`, with the arguments that `tune` gives.
"""

from ._enriched import convex_weight, pooling_matrix, pooling_penalty
from ._theory import (
    Problem,
    combined_weights,
    fine_tuning_matrix,
    gain,
    gain_bounds,
    gain_matrix,
    kl_divergence,
    u_term,
)
from ._tuning import Tuning, tune

__all__ = [
    "Problem",
    "Tuning",
    "combined_weights",
    "convex_weight",
    "fine_tuning_matrix",
    "gain",
    "gain_bounds",
    "gain_matrix",
    "kl_divergence",
    "pooling_matrix",
    "pooling_penalty",
    "tune",
    "u_term",
]
