"""The test's level and power, by simulation.

    python -m benchmarks.level

D = 5, N_S = 400, N_T = 40. The designs and 100 test points stay fixed, and the noise is drawn
anew. A point's true gain is the mean, over draws, of the fall in squared error from the target
model to the fine-tuned one. Points whose gain is within two standard errors of 0 are left out.
"""

import numpy as np
import pandas as pd
from scipy import signal

from streamgain import Source, TransferRegressor, paper

D, K, DRAWS = 5, 5, 1000
GAPS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # ‖β_T − β_S‖ / σ_T
EXACT = {"k": K, "whiten": False, "rescale": False}


def series(rng, shape, persistence):
    """Gaussian AR(1) down the rows, of variance 1."""
    shocks = rng.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return signal.lfilter([1], [1, -persistence], shocks, axis=0)


def draws(rng, X_S, X_T, gap, points, count, persistence=0.0, **options):
    """For each draw and point: the fall in squared error, and whether the test rejects."""
    weights, rows, falls, rejected = np.ones(D), [dict(enumerate(x)) for x in points], [], []
    for _ in range(count):
        y_S = X_S @ (weights + gap) + series(rng, len(X_S), persistence)
        model = TransferRegressor(Source.fit(X_S, y_S, intercept=False), **options)
        model.learn_many(X_T, X_T @ weights + series(rng, len(X_T), persistence))
        target, tuned, p = np.transpose(
            [(d.target, d.fine_tuned, d.p_value) for d in map(model.explain_one, rows)]
        )
        falls.append((target - points @ weights) ** 2 - (tuned - points @ weights) ** 2)
        rejected.append(p < 0.05)
    return np.array(falls), np.array(rejected)


def at_the_boundary(count, share=1.0):
    """The hardest case: the gap lies along A^k x, ρ is exact, and at share 1 the gain is 0."""
    rng = np.random.default_rng(0)
    X_S, X_T, x = rng.normal(size=(400, D)), rng.normal(size=(40, D)), np.ones(D)
    alike = paper.Problem(
        source_weights=x, target_weights=x, source_gram=X_S.T @ X_S, target_gram=X_T.T @ X_T
    )
    Ak = paper.fine_tuning_matrix(alike, K)
    gap = share * np.sqrt(paper.gain(alike, Ak, x)) * Ak @ x / np.sum((Ak @ x) ** 2)
    return draws(rng, X_S, X_T, gap, x[None], count, rho=np.linalg.norm(gap), **EXACT)[1].mean()


def over_points(exact, persistence):
    rng, rates, gains = np.random.default_rng(1), [], []
    X_S, X_T = series(rng, (400, D), persistence), series(rng, (40, D), persistence)
    for size in GAPS:
        gap, points = rng.normal(size=D), rng.normal(size=(100, D))
        options = EXACT | {"rho": size} if exact else {}
        falls, rejected = draws(
            rng, X_S, X_T, size * gap / np.linalg.norm(gap), points, DRAWS, persistence, **options
        )
        rates.append(rejected.mean(axis=0))
        gains.append(falls.mean(axis=0) / falls.std(axis=0) * np.sqrt(DRAWS))
    harmful, helpful = np.array(rates)[np.array(gains) < -2], np.array(rates)[np.array(gains) > 2]
    return {
        "points with a loss": len(harmful),
        "mean level": harmful.mean(),
        "worst level": harmful.max(),
        "points with a gain": len(helpful),
        "power": helpful.mean(),
    }


if __name__ == "__main__":
    for share in (1.1, 1.0, 0.9, 0.7):
        print(f"Gap at {share:.0%} of zero gain: rejects {at_the_boundary(10_000, share):.1%}")
    cases = {
        f"{'paper-exact' if exact else 'defaults'}, AR {persistence}": over_points(
            exact, persistence
        )
        for exact in (True, False)
        for persistence in (0.0, 0.7)
    }
    print(pd.DataFrame(cases).T.round(3).to_string())
