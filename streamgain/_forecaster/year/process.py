"""A Gaussian process for the logarithm of a load over its plain forecast.

Its mean and its seasonal part are linear in a few features. Their weights' means and deviations
were learned across many series, as linear functions of the series' context. Three more parts fade
with time: a slow drift, a quick one, and the weather's anomalies. `training/year.py` runs the same
functions on torch's batches, as `xp`.
"""

from typing import Any, NamedTuple

import numpy as np

HARMONICS = 4
# The first three count only as far as there is no pool. With one, a series whose effects are the
# pool's is to follow the pool's year, however large its seasons are.
FEATURES = (
    "effects",
    "heating",
    "cooling",
    "pool_weeks",  # How the pool's weeks differ from its smooth seasons.
    "pool_left",  # What the effects leave of those seasons...
    "pool_small",  # ...and the same up to a small size, at which it may be chance.
    "pool_effects",  # The pool's, less the series' own.
    "pool_whole",
    "climate",  # How far an error in the normal temperature would move the load.
)
FEATURE_COUNT = len(FEATURES) + 2 * HARMONICS
CONTEXT = ("one", "pool", "unlike_pool", "few_sources", "noise", "rest", "exports", "unread")
# After those of the features' weights come these deviations.
SLOW, QUICK, WEATHER, NOISE = range(FEATURE_COUNT, FEATURE_COUNT + 4)
SLOW_DAYS, QUICK_DAYS = 500.0, 18.0
UNKNOWN_LEVEL = 1.0  # The variance of the series' level, before any load.
PRIOR_SPANS = 5.0  # The learned deviations count as so many of the series' own spans.
# A lasting jump of the level is allowed for if it raises twice the log likelihood by this. At a
# quarter of it, real series' own seasons were taken for jumps.
JUMP_EVIDENCE = 60.0
# Seasons far beyond the usual, such as a campsite's, are allowed for on this much evidence. They
# have one of these variances, and this share as much again does not come back each year.
SEASON_EVIDENCE, SEASON_VARIANCES, UNREPEATED = 60.0, (0.03, 0.1, 0.3, 1.0, 3.0), 0.12
SEASON_DAYS, YEAR_DAYS = 40.0, 365.25


class Weights(NamedTuple):
    """Each has a row for each entry of the context."""

    means: Any
    log_deviations: Any


class Spans(NamedTuple):
    """Some spans of days, such as weeks of readings, bills, or single coming days."""

    middles: Any
    lengths: Any
    features: Any  # Their means.
    swings: Any  # How far a day's usual anomaly moves the load, if its weather is not known.


def covariance(weights: Weights, context: Any, a: Spans, b: Spans, xp: Any = np) -> Any:
    variances = xp.exp(2 * context @ weights.log_deviations)[..., None, :]

    def outer(left: Any, right: Any) -> Any:
        return left[..., :, None] * right[..., None, :]

    apart = abs(a.middles[..., :, None] - b.middles[..., None, :])
    seasonal = (a.features * variances[..., :FEATURE_COUNT]) @ b.features.swapaxes(-1, -2)
    slow = variances[..., SLOW, None] * xp.exp(-apart / SLOW_DAYS)
    quick = variances[..., QUICK, None] + variances[..., WEATHER, None] * outer(a.swings, b.swings)
    averaged = outer(*((1 + spans.lengths / (3 * QUICK_DAYS)) ** -0.5 for spans in (a, b)))
    return UNKNOWN_LEVEL + seasonal + slow + averaged * quick * xp.exp(-apart / QUICK_DAYS)


def noises(weights: Weights, context: Any, spans: Spans, xp: Any = np) -> Any:
    return xp.exp(2 * context @ weights.log_deviations)[..., NOISE, None] / spans.lengths


def prior_mean(weights: Weights, context: Any, spans: Spans) -> Any:
    return (spans.features * (context @ weights.means)[..., None, :]).sum(-1)


def posterior(
    weights: Weights, context: Any, past: Spans, logs: Any, coming: Spans, xp: Any = np
) -> tuple[Any, Any]:
    """The mean and the covariance on the coming spans, given the past ones' logarithms."""
    known = covariance(weights, context, past, past, xp)
    known = known + xp.eye(known.shape[-1]) * noises(weights, context, past, xp)[..., None]
    left = logs - prior_mean(weights, context, past)
    between = covariance(weights, context, past, coming, xp)
    ahead = covariance(weights, context, coming, coming, xp)
    if xp is np:
        known = _with_jump(known, left)
        if own := _own_season(known, left, past):
            known = known + own * _yearly(past, past) + own * UNREPEATED * np.eye(len(left))
            between = between + own * _yearly(past, coming)
            ahead = ahead + own * _yearly(coming, coming) + own * UNREPEATED * _near(coming)
    solved = xp.linalg.solve(known, xp.concatenate([left[..., None], between], axis=-1))
    mean = prior_mean(weights, context, coming) + (solved[..., :1] * between).sum(-2)
    unexplained = ahead - between.swapaxes(-1, -2) @ solved[..., 1:]
    # As in Student's process, a past that was more restless than expected widens what is to come.
    squares, count = (left * solved[..., 0]).sum(-1), (past.lengths >= 1).sum(-1) - 1
    return mean, unexplained * ((PRIOR_SPANS + squares) / (PRIOR_SPANS + count))[..., None, None]


def _with_jump(known: Any, left: Any) -> Any:
    """Give the spans before the likeliest jump a level of their own. They are in time order."""
    before = np.triu(np.ones((len(left), len(left) - 1)))
    solved = np.linalg.solve(known, before)
    evidence = (left @ solved) ** 2 / ((before * solved).sum(axis=0) + 1 / UNKNOWN_LEVEL)
    squares = left @ np.linalg.solve(known, left) - evidence.max(initial=0)
    restless = max((PRIOR_SPANS + squares) / (PRIOR_SPANS + len(left) - 2), 1)  # Jump or no jump.
    if not (evidence > JUMP_EVIDENCE * restless).any():
        return known
    return known + UNKNOWN_LEVEL * np.outer(*[before[:, evidence.argmax()]] * 2)


def _yearly(a: Spans, b: Spans) -> Any:
    chords = np.sin(np.pi * (a.middles[:, None] - b.middles) / YEAR_DAYS) * YEAR_DAYS / np.pi
    return (1 + (apart := abs(chords) / SEASON_DAYS)) * np.exp(-apart)


def _near(spans: Spans) -> Any:
    return np.exp(-abs(spans.middles[:, None] - spans.middles) / SEASON_DAYS)


def _own_season(known: Any, left: Any, past: Spans) -> float:
    """The likeliest variance of a season that is the series' own. It needs about a year."""
    if past.lengths.sum() < 0.9 * YEAR_DAYS:
        return 0.0
    season = _yearly(past, past) + UNREPEATED * np.eye(len(left))

    def deviance(variance: float) -> float:
        whole = known + variance * season
        misfit = left @ np.linalg.solve(whole, left) + np.linalg.slogdet(whole)[1]
        return float(misfit + SEASON_EVIDENCE * (variance > 0))

    return min((0.0, *SEASON_VARIANCES), key=deviance)
