"""How well each model did in a backtest."""

import numpy as np
import pandas as pd

MODELS = {
    "target": "target model",
    "fine_tuned": "fine-tuned model",
    "forecast": "switch (streamgain)",
    "oracle": "oracle (better of the two, in hindsight)",
    "yesterday": "yesterday's load",
    "river": "river BayesianLinearRegression",
}
FIRST_MONTH = 30


def scored(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The days that count, with the oracle, the day's number and whether the interval held.

    A series' first day does not count: nothing has told its size yet.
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
    return days[days["day"] > 1]


def errors_by_series(days: pd.DataFrame, first: int = 2, last: float = np.inf) -> pd.DataFrame:
    """Each model's RMSE over a span of days, as a percentage of the series' mean load."""
    size = days["load"].abs().groupby(days["series"], sort=False).mean()
    days = days[days["day"].between(first, last)]
    squares = days[[name for name in MODELS if name in days]].sub(days["load"], axis=0) ** 2
    rmse = squares.groupby(days["series"], sort=False).mean() ** 0.5
    return 100 * rmse.div(size.where(size > 0), axis=0).reindex(size.index)


def typical(errors: pd.DataFrame) -> "pd.Series[float]":
    """The geometric mean over series, so that no one series decides.

    A series on which some model is exact, such as a constant load, is left out: ratios mean
    nothing there.
    """
    comparable = errors[(errors > 1e-6).all(axis=1)]
    if comparable.empty:
        return errors.mean()
    return pd.Series(np.exp(np.log(comparable.to_numpy()).mean(axis=0)), errors.columns)


def summary(days: pd.DataFrame) -> pd.DataFrame:
    spans = {f"days 2-{FIRST_MONTH}": FIRST_MONTH, "overall": np.inf}
    table = {name: typical(errors_by_series(days, last=last)) for name, last in spans.items()}
    return pd.DataFrame(table).rename(index=MODELS)
