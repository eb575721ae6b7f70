"""The measures of a forecast's error, for each series and as a mean over series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.quantiles import KNOT_NAMES, Distribution
from .._forecaster.prices import PRICE_COLUMNS

# These are sums over steps and series: money, and the energy by which bids were short and long.
SUMS = ("cost", "short", "long")
METRICS = ("rmse", "mae", "mape", "bias", "pinball", "coverage", *SUMS)
OF_DISTRIBUTIONS = ("pinball", "coverage")
# These are averaged over series as they are, since a bias has a sign and a coverage has an aim.
# The others get the geometric mean, so that no one series decides.
ARITHMETIC = ("bias", "coverage", *SUMS)
# Before the column of a model that lacks steps, this names streamgain's forecasts of the others.
PAIRED = "paired with "
EXACT = 1e-6  # An error below so many % of the load is rounding.


def level_of(name: Any) -> float | None:
    """The level of a quantile's column, such as q0.05."""
    try:
        level = float(name[1:]) if isinstance(name, str) and name.startswith("q") else 0.0
    except ValueError:
        return None
    return level if 0 < level < 1 else None


def pinball(rows: pd.DataFrame) -> Array:
    """Each row's mean loss over the 99 percentiles, as GEFCom2014 scored it.

    A percentile is taken from its q column, if it has one. Rows without an interval are scored on
    their q columns alone.
    """
    load = rows["load"].to_numpy()
    given = {level: name for name in rows if (level := level_of(name))}
    if given and rows["high"].isna().all():
        losses = (_loss(load - rows[name].to_numpy(), level) for level, name in given.items())
        return sum(losses, np.zeros(len(rows))) / len(given)
    quantile, levels = _distribution(rows).quantile, (np.arange(1, 100) / 100).tolist()
    quantiles = (
        rows[given[level]].to_numpy() if level in given else quantile(level) for level in levels
    )
    errors = (load - values for values in quantiles)
    return sum(map(_loss, errors, levels), np.zeros(len(rows))) / 99


def _loss(error: Array, level: float) -> Array:
    return np.maximum(level * error, (level - 1) * error)


def _distribution(rows: pd.DataFrame) -> Distribution:
    """The forecaster's own, where a row still has its knots. Elsewhere the interval implies one."""
    implied = Distribution.of_interval(
        *(rows[n].to_numpy() for n in ("forecast", "low", "high", "floor"))
    )
    if KNOT_NAMES[0] not in rows:
        return implied
    pairs = zip(Distribution.of_columns(rows).knots, implied.knots, strict=True)
    return implied._replace(
        knots=tuple(np.where(np.isnan(own), other, own) for own, other in pairs)
    )


def _losses(rows: pd.DataFrame, metric: str, models: Sequence[str]) -> pd.DataFrame:
    """What each row adds to a model's mean, where 1 is the whole load. NaN adds nothing."""
    if metric in OF_DISTRIBUTIONS:
        ours = rows["covered"] if metric == "coverage" else pinball(rows) / rows["size"]
        return ours.to_frame("forecast").reindex(columns=list(models))
    load = rows["load"]
    scale = load.abs().where(load != 0) if metric == "mape" else rows["size"]
    errors = rows[list(models)].sub(load, axis=0).div(scale, axis=0)
    return errors if metric == "bias" else errors**2 if metric == "rmse" else errors.abs()


def amounts(rows: pd.DataFrame, metric: str, models: Sequence[str]) -> pd.DataFrame:
    """What each row adds to one of SUMS. streamgain answers for its bid, where it has one."""
    errors = rows[list(models)].sub(rows["load"], axis=0)
    for model in (m for m in models if "bid" in rows and (m == "forecast" or m.startswith(PAIRED))):
        errors[model] += (rows["bid"] - rows["forecast"]).fillna(0.0)
    short, long = (-errors).clip(lower=0), errors.clip(lower=0)
    if metric != "cost":
        return short if metric == "short" else long
    return short.mul(rows[PRICE_COLUMNS[0]], axis=0) + long.mul(rows[PRICE_COLUMNS[1]], axis=0)


def by_series(
    rows: pd.DataFrame, metric: str, models: Sequence[str], groups: Any = None
) -> pd.DataFrame:
    """Each model's score, for each series, or for each of the rows' `groups` and series."""
    keys = [rows["series"]] if groups is None else [groups, rows["series"]]
    if metric in SUMS:
        return amounts(rows, metric, models).groupby(keys, sort=False).sum(min_count=1)
    means = _losses(rows, metric, models).groupby(keys, sort=False).mean()
    return 100 * (means**0.5 if metric == "rmse" else means)


def to_terms(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """What is averaged over series."""
    return scores if metric in ARITHMETIC else scores.clip(lower=EXACT**2).apply(np.log)


def from_terms(means: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The scores that means of `to_terms` stand for."""
    if metric in ARITHMETIC:
        return means
    scores = means.apply(np.exp)
    return scores.mask(scores < 2 * EXACT**2, 0.0)
