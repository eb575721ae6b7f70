"""Seeded data for the tests."""

import numpy as np
import pandas as pd

from streamgain import LoadForecaster, Source, TransferRegressor
from streamgain._forecaster.inputs.history import split
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.pool import Panel

EXACT = {"k": 10, "rho": 0.1, "whiten": False, "rescale": False}


def problem(seed=0, D=4, N_S=300, N_T=100, gap=0.1):
    rng = np.random.default_rng(seed)
    beta = rng.normal(size=D)
    X_S, X_T = rng.normal(size=(N_S, D)), rng.normal(size=(N_T, D))
    y_S = X_S @ beta + rng.normal(size=N_S)
    return X_S, y_S, X_T, X_T @ (beta + gap * rng.normal(size=D)) + rng.normal(size=N_T)


def dicts(X):
    return [dict(enumerate(row)) for row in np.asarray(X).tolist()]


def regressor(X_S, y_S, intercept=True, **options):
    return TransferRegressor(Source.fit(X_S, y_S, intercept=intercept), **options)


def run(model, X, y):
    """Each row's forecast, made before it is learned."""
    forecasts = []
    for x, target in zip(X if isinstance(X, list) else dicts(X), y, strict=True):
        forecasts.append(model.predict_one(x))
        model.learn_one(x, target)
    return np.array(forecasts)


def rmse(forecasts, y):
    return np.sqrt(np.mean((np.asarray(forecasts) - np.asarray(y)) ** 2))


def zone(
    name, seed=0, start="2020-01-01", days=365, size=100.0, heating=0.02, weekend=-0.1, noise=0.02
):
    """A tidy table of one simulated zone, in °C."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range(start, periods=days, unit="us")
    anomaly = pd.Series(rng.normal(size=days)).ewm(alpha=0.3).mean().to_numpy() * 7
    temperature = 12 - 10 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 15) / 365) + anomaly
    shape = 1 + heating * np.maximum(15 - temperature, 0) + weekend * (dates.day_of_week >= 5)
    load = size * (shape + noise * rng.normal(size=days))
    return pd.DataFrame({"date": dates, "series": name, "load": load, "temperature": temperature})


def days_of(table):
    return table.drop(columns=["series", "load"]).to_dict("records")


def only_from(history, country=None):
    """The pool of a table's series with no pretrained sources, as a backtest's `sources` give."""
    data = split(history, country)
    fits = [fit_series(name, rows, data.grid) for name, rows in data.series.items()]
    return Panel(fits, country, data.extras, data.grid).sources()


def forecasts_for(history, table, **options):
    return run(LoadForecaster.from_history(history, **options), days_of(table), table["load"])


def replay(past, new, loads=None):
    """Each day's forecast and bounds, made before it is learned."""
    model, rows = LoadForecaster.from_history(past, "US"), []
    for x, load in zip(days_of(new), new["load"] if loads is None else loads, strict=False):
        rows += model.forecast([x])
        model.learn_one(x, load)
    return pd.DataFrame(rows)
