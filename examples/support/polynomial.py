"""One draw of the paper's polynomial experiment."""

import numpy as np

from streamgain import paper

TARGET_WEIGHTS = np.array([-1, -1.8, 1.2, 1])


def powers(x):
    return np.vander(x, 4, increasing=True)


def draw(seed):
    """The true problem, and (X_S, y_S, X_T, y_T)."""
    rng = np.random.default_rng(seed)
    source_weights = TARGET_WEIGHTS + rng.normal(0, 0.3, size=4)
    X_S, X_T = powers(rng.uniform(0, 3, 600)), powers(rng.uniform(-3, 1, 60))
    y_S, y_T = (
        X_S @ source_weights + rng.normal(size=600),
        X_T @ TARGET_WEIGHTS + rng.normal(size=60),
    )
    truth = paper.Problem(
        source_weights=source_weights,
        target_weights=TARGET_WEIGHTS,
        source_gram=X_S.T @ X_S,
        target_gram=X_T.T @ X_T,
    )
    return truth, (X_S, y_S, X_T, y_T)


def weight_matrices(truth, estimate, k):
    return {
        "fine-tuned, k̂": paper.fine_tuning_matrix(truth, k),
        "fine-tuned, k = 50": paper.fine_tuning_matrix(truth, 50),
        "convex, oracle ω": paper.convex_weight(truth),
        "pooled, plug-in λ": paper.pooling_matrix(estimate, paper.pooling_penalty(estimate)),
    }
