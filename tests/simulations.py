"""The tests' level and power, by simulation. benchmarks.level runs these at full length.

The designs and the points stay fixed, and the noise of both source and target is drawn anew. A
model's true risk at a point is its mean squared error over the draws. Points where the two risks
are within two standard errors of each other are left out.
"""

import numpy as np
import pandas as pd
from scipy import signal

from streamgain import Source, TransferRegressor, paper

D, SOURCE_ROWS, TARGET_ROWS, POINTS, DRAWS = 5, 400, 60, 50, 500
GAPS = (0.0, 0.1, 0.2, 0.4, 0.8, 1.6)  # ‖β_T − β_S‖ / σ_T
PLAIN = {"whiten": False, "rescale": False}


def series(rng, shape, persistence):
    """Gaussian AR(1) down the rows, of variance 1."""
    shocks = rng.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return signal.lfilter([1], [1, -persistence], shocks, axis=0)


def outcome(decision, truth):
    """Each model's squared error, and whether the test finds a gain, and a loss."""
    findings = (decision.reason.startswith(f"the test finds a {what}") for what in ("gain", "loss"))
    return (decision.target - truth) ** 2, (decision.fine_tuned - truth) ** 2, *findings


def rates(outcomes):
    """Levels and powers, from outcomes by point and draw."""
    target, tuned, gain, loss = np.moveaxis(outcomes, -1, 0)
    fall = target - tuned
    certainty = fall.mean(axis=1) / (fall.std(axis=1) + 1e-300) * np.sqrt(fall.shape[1])
    ratio, gain, loss = tuned.mean(axis=1) / target.mean(axis=1), gain.mean(1), loss.mean(1)

    def over(points, summary=np.mean):
        return summary(points) if len(points) else np.nan

    return {
        "false gain": over(gain[certainty < -2]),
        "its worst": over(gain[certainty < -2], np.max),
        "false loss": over(loss[certainty > 2]),
        "its worst ": over(loss[certainty > 2], np.max),
        "any gain": over(gain[certainty > 2]),
        "large gain": over(gain[ratio < 0.4]),
        "large loss": over(loss[ratio > 4]),
    }


def simulated(rng, X_S, X_T, gaps, points, draws, persistence=0.0, **options):
    """Outcomes by point and draw, with a source for each of `gaps`."""
    weights, rows, outcomes = np.ones(D), [dict(enumerate(x)) for x in points], []
    X_S, X_T = pd.DataFrame(X_S), pd.DataFrame(X_T)
    for _ in range(draws):
        loads = [X_S @ (weights + gap) + series(rng, len(X_S), persistence) for gap in gaps]
        source = Source.pool([Source.fit(X_S, y, intercept=False) for y in loads])
        model = TransferRegressor(source, **options)
        model.learn_many(X_T, X_T @ weights + series(rng, len(X_T), persistence))
        outcomes.append(list(map(outcome, map(model.explain_one, rows), points @ weights)))
    return np.swapaxes(outcomes, 0, 1)


def regressor_rates(
    draws=DRAWS, rows=TARGET_ROWS, sources=1, rank=D, persistence=0.0, bound=False, **options
):
    rng, outcomes = np.random.default_rng(1), []
    seen = np.linalg.qr(rng.normal(size=(D, rank)))[0]
    X_S = series(rng, (SOURCE_ROWS, D), persistence)
    X_T = series(rng, (rows, rank), persistence) @ seen.T
    for size in GAPS:
        gaps, points = rng.normal(size=(sources, D)), rng.normal(size=(POINTS, rank)) @ seen.T
        gaps *= size / np.linalg.norm(gaps, axis=1, keepdims=True)
        given = options | ({"rho": size} if bound else {})
        outcomes.append(simulated(rng, X_S, X_T, gaps, points, draws, persistence, **given))
    return rates(np.concatenate(outcomes))


def at_the_boundary(draws, share=1.0):
    """The hardest case for Theorem 1: the gap lies along A^k x, and ρ is exact.

    At share 1 the gain is 0. Returns how often one is found.
    """
    rng = np.random.default_rng(0)
    X_S, X_T, x = rng.normal(size=(400, D)), rng.normal(size=(40, D)), np.ones(D)
    alike = paper.Problem(
        source_weights=x, target_weights=x, source_gram=X_S.T @ X_S, target_gram=X_T.T @ X_T
    )
    Ak = paper.fine_tuning_matrix(alike, 5)
    gap = share * np.sqrt(paper.gain(alike, Ak, x)) * Ak @ x / np.sum((Ak @ x) ** 2)
    options = PLAIN | {"k": 5, "rho": np.linalg.norm(gap)}
    return simulated(rng, X_S, X_T, [gap], x[None], draws, **options)[0, :, 2].mean()
