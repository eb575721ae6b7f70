"""How well each model did in a backtest."""

import collections
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .columns import quantiles

MODELS = {
    "target": "target model",
    "fine_tuned": "fine-tuned model",
    "forecast": "switch (streamgain)",
    "oracle": "oracle (better of the two, in hindsight)",
    "control": "control (the same, borrowing nothing)",
    "yesterday": "yesterday's load",
    "last_week": "the load a week ago",
    "river": "river BayesianLinearRegression",
}
FIRST_MONTH = 30
SPANS = {f"days 2-{FIRST_MONTH}": (2, FIRST_MONTH), "overall": (2, np.inf)}


class Tally(collections.Counter[str]):
    """Sums over series, so that those of separate batches can be added with `update`."""


def scored(forecasts: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
    """The rows that count, with the oracle, the day's number and whether the interval held.

    A series' first day, or `horizon` of them, does not count: nothing has told its size yet.
    """
    load = forecasts["load"]
    target_wins = (forecasts["target"] - load).abs() < (forecasts["fine_tuned"] - load).abs()
    first = forecasts.groupby("series")["date"].transform("min")
    days = forecasts.assign(
        oracle=forecasts["target"].where(target_wins, forecasts["fine_tuned"]),
        day=(forecasts["date"] - first).dt.days + 1,
        covered=load.between(forecasts["low"], forecasts["high"]),
        borrowed=forecasts["model"] == "fine_tuned",
    )
    return days[days["day"] > horizon]


def errors_by_series(days: pd.DataFrame, first: int = 2, last: float = np.inf) -> pd.DataFrame:
    """Each model's RMSE over a span of days, as a percentage of the series' mean load."""
    size = days["load"].abs().groupby(days["series"], sort=False).mean()
    days = days[days["day"].between(first, last)]
    squares = days[[name for name in MODELS if name in days]].sub(days["load"], axis=0) ** 2
    rmse = squares.groupby(days["series"], sort=False).mean() ** 0.5
    return 100 * rmse.div(size.where(size > 0), axis=0).reindex(size.index)


def pinball(days: pd.DataFrame) -> Array:
    """Each row's mean loss over the 99 percentiles, as GEFCom2014 scored it."""
    total, load = np.zeros(len(days)), days["load"].to_numpy()
    for level in np.arange(1, 100) / 100:
        error = load - quantiles(days, float(level))
        total += np.maximum(level * error, (level - 1) * error)
    return total / 99


def full_tally(days: pd.DataFrame) -> Tally:
    """With the pinball loss, which costs more than all the rest."""
    return Tally({**tally(days), "pinball": pinball(days).sum(), "size": days["load"].abs().sum()})


def tally(days: pd.DataFrame, spans: dict[str, tuple[int, float]] = SPANS) -> Tally:
    sums: dict[str, Any] = {"days": len(days), "series": days["series"].nunique()}
    sums |= {name: days[name].sum() for name in ("borrowed", "covered")}
    for span, (first, last) in spans.items():
        errors = errors_by_series(days, first, last)
        # Where some model is exact, as on a constant load, ratios mean nothing.
        logs = errors[(errors > 1e-6).all(axis=1)].apply(np.log)
        sums |= {span: len(logs)} | {f"{span} {model}": logs[model].sum() for model in logs}
        if span in SPANS:
            counted = days["day"].between(first, last) & days["series"].isin(logs.index)
            sums |= {f"{span} on {date}": part for date, part in _influence(days[counted]).items()}
    return Tally({name: float(value) for name, value in sums.items()})


def _influence(days: pd.DataFrame) -> "pd.Series[float]":
    """The jackknife's: what leaving a date out takes off the sum of log(RMSE / the control's)."""
    squares = days[["forecast", "control"]].sub(days["load"], axis=0) ** 2
    squares = squares.groupby([days["series"], days["date"]], sort=False).sum()
    shares = squares / squares.groupby(level="series").transform("sum")
    rest = (1 - shares).clip(lower=1e-12).apply(np.log)
    return ((rest["control"] - rest["forecast"]) / 2).groupby(level="date").sum()


def by_date(sums: Tally, span: str) -> Array:
    """The dates' influences in a span, in date order."""
    return np.array([sums[name] for name in sorted(sums) if name.startswith(f"{span} on ")])


def typical(sums: Tally, spans: Iterable[str] = SPANS) -> pd.DataFrame:
    """Each model's error in each span: the geometric mean, so that no one series decides."""
    models = [m for m in MODELS if m != "last_week" or any(key.endswith(m) for key in sums)]
    logs = {span: [sums[f"{span} {m}"] / (sums[span] or np.nan) for m in models] for span in spans}
    return pd.DataFrame(logs, index=models).apply(np.exp)
