"""Data and timing that the speed benchmarks share."""

import time

import numpy as np
import pandas as pd
from river import linear_model

from streamgain import datasets


def stream(D, count, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(count, D))
    y = X @ (1 + 0.1 * rng.normal(size=D)) + rng.normal(size=count)
    return list(zip(pd.DataFrame(X).add_prefix("x").to_dict("records"), y.tolist(), strict=True))


def zones(count, days):
    """A tidy table of `count` series, each a noisy mixture of GEFCom2012's zones."""
    rng, table = np.random.default_rng(0), datasets.gefcom2012().dropna()
    loads = table.pivot(index="date", columns="series", values="load").dropna()
    years = np.arange(days) % 1456  # Whole weeks, close to whole years.
    shapes = (loads / loads.mean()).to_numpy()[years]
    mixed = rng.dirichlet(np.full(shapes.shape[1], 0.2), count) @ shapes.T
    return pd.DataFrame(
        {
            "date": np.tile(pd.date_range("2004-01-01", periods=days, unit="us"), count),
            "series": np.repeat(np.arange(count).astype(str), days),
            "load": (mixed * rng.normal(100, 2, mixed.shape)).ravel(),
            "temperature": np.tile(table["temperature"].to_numpy()[years], count),
        }
    )


def hourly_zones(every):
    """GEFCom2012's hours. For a shorter step they are interpolated, and get 1% of noise."""
    table = datasets.gefcom2012(every="1h")
    if every == "1h":
        return table
    fine = table.set_index("time").groupby("series")[["load", "temperature"]].resample(every).mean()
    fine = fine.interpolate(limit=3).reset_index()[list(table)]
    return fine.assign(load=fine["load"] * np.random.default_rng(0).normal(1, 0.01, len(fine)))


def stepping(make, rows):
    """A function that gives the seconds that a step of a new model takes."""

    def seconds():
        model, start = make(), time.perf_counter()
        for x, y in rows:
            model.predict_one(x)
            model.learn_one(x, y)
        return (time.perf_counter() - start) / len(rows)

    return seconds


def blr_step(D):
    return stepping(linear_model.BayesianLinearRegression, stream(D, 1000))


def compare(title, contestants, rounds=15):
    """Print each contestant's time, and its ratio to the first one's in the same round."""
    times = np.array([[run() for run in contestants.values()] for _ in range(rounds + 1)])[1:]
    print(title)
    for name, column in zip(contestants, times.T, strict=True):
        low, middle, high = np.quantile(column / times[:, 0], [0.25, 0.5, 0.75])
        ratio = f"{middle:6.2f} × ({low:.2f} to {high:.2f})"
        print(f"  {name:28}{1e6 * np.median(column):12,.1f} µs {ratio}")
