"""How alike the errors of a day's steps have been, by the steps' distance.

An error is measured by its normal score, which is where the reading fell in its own distribution
a day ahead. Each step counts by its noise, so that the variance of the day's sum comes out right.
"""

import itertools
import math
from typing import Annotated, NamedTuple

import numpy as np
from scipy import special

from ..._core.jit import Array, kernel
from . import tuning
from .quantiles import KNOT_COUNT, Distribution

_KNOT_SCORES = tuple(special.ndtri(tuning.KNOT_LEVELS).tolist())


class Correlation(NamedTuple):
    scores: Annotated[Array, "slots"]  # The open day's.
    weights: Annotated[Array, "slots"]  # They are 0 where a step has no score.
    products: Annotated[Array, "slots"]  # Fading sums over pairs of steps, by their distance.
    squares: Annotated[Array, "slots"]


@kernel
def normal_score(distribution: Distribution, load: float) -> float:
    knots, i = distribution.knots, 0
    while i < KNOT_COUNT - 2 and load > knots[i + 1]:
        i += 1
    gap = knots[i + 1] - knots[i]
    share = (load - knots[i]) / gap if gap > 0 else 0.0
    score = _KNOT_SCORES[i] + share * (_KNOT_SCORES[i + 1] - _KNOT_SCORES[i])
    return float(min(max(score, -tuning.LARGEST_SCORE), tuning.LARGEST_SCORE))


@kernel
def learn_day(record: Correlation) -> None:
    """Add the open day's scores to the sums."""
    scores, weights, slots = record.scores, record.weights, len(record.scores)
    usual = weights.sum() / slots
    for lag in range(slots if 0 < usual < math.inf else 0):
        products = squares = 0.0
        for i in range(slots - lag):
            weight = (weights[i] / usual) * (weights[i + lag] / usual)
            products += weight * scores[i] * scores[i + lag]
            squares += weight * (scores[i] ** 2 + scores[i + lag] ** 2) / 2
        record.products[lag] = tuning.CORRELATION_KEPT * record.products[lag] + products
        record.squares[lag] = tuning.CORRELATION_KEPT * record.squares[lag] + squares


def within_day(record: Correlation, first_hours: float = tuning.FIRST_HOURS) -> Array:
    """The correlations between a day's slots."""
    lags = np.arange(slots := len(record.products))
    learned = min((1 - tuning.CORRELATION_KEPT) * record.squares[0] / slots, 0.95)
    pairs = tuning.FIRST_CORRELATION_DAYS * (1 - learned) * (slots - lags)
    first = np.exp(-lags * 24 / slots / first_hours)
    by_lag = (record.products + pairs * first) / (record.squares + pairs)
    return np.asarray(by_lag[np.abs(lags[:, None] - lags)])


def passing(days: Array) -> Array:
    """The correlations between days of the errors that do not last."""
    apart = np.abs(days[:, None] - days)
    return np.asarray(((apart == 0) + tuning.PASSING**apart) / 2)


def across_days(days: Array, means: Array, coming: Array) -> Array:
    """The correlations between the errors on some coming days, given past days' adjusted means.

    They are a Gaussian process's, whose mixture of parts is averaged by its likelihood.
    """
    every, past = np.append(days, coming), len(days)
    apart, found, logs = np.abs(every[:, None] - every), [], []
    parts = np.array([apart == 0, tuning.PASSING**apart, tuning.LASTING**apart])
    for passing, lasting in itertools.product((0.3, 1.0, 3.0, 10.0), (1.0, 5.0, 25.0)):
        prior = np.tensordot([1.0, passing, lasting], parts, 1) + 100  # The mean is not known.
        known, between = prior[:past, :past], prior[:past, past:]
        solved = np.linalg.solve(known, np.column_stack([means, between]))
        left = prior[past:, past:] - between.T @ solved[:, 1:]
        found.append(left / np.sqrt(np.outer(*[np.diag(left)] * 2)))
        squares = means @ solved[:, 0] + 1e-12
        logs.append(-(max(past - 1, 0) * np.log(squares) + np.linalg.slogdet(known)[1]) / 2)
    return np.asarray(np.average(found, axis=0, weights=special.softmax(logs)))
