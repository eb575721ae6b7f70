"""The forecasts of river's BayesianLinearRegression with its defaults, for a backtest's baseline.

They are those of ridge regression with a penalty of 1. river itself would take a third of a
backtest's time to give them.
"""

import numpy as np

from .jit import Array, entry_point
from .vectors import add_multiple, dot, multiply


@entry_point
def forecasts(X: Array, y: Array, asked: Array, known: Array) -> Array:
    """Forecast each row of `asked` from the first `known` rows of X. Those counts never fall."""
    width = X.shape[1]
    inverse, weights, gain = np.zeros((width, width)), np.zeros(width), np.zeros(width)
    for j in range(width):
        inverse[j, j] = 1.0
    out, learned = np.zeros(len(asked)), 0
    for i in range(len(asked)):
        while learned < known[i]:  # Sherman and Morrison's update.
            x = X[learned]
            multiply(gain, inverse, x)
            share = 1 / (1 + dot(gain, x))
            add_multiple(weights, share * (y[learned] - dot(weights, x)), gain)
            for j in range(width):
                add_multiple(inverse[j], -share * gain[j], gain)
            learned += 1
        out[i] = dot(weights, asked[i])
    return out
