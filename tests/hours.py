"""Hourly data for the tests, and a plain loop over it."""

import functools

import numpy as np
import pandas as pd

from streamgain import LoadForecaster, datasets

ZONE = "America/New_York"
NUMBERS = ["forecast", "low", "high"]


@functools.cache
def zones():
    return datasets.gefcom2012(every="1h").dropna()


def zone(name, start, end):
    return zones().query("series == @name and @start <= time < @end").reset_index(drop=True)


@functools.cache
def model():
    """Clone it. It has 2004 of four zones to borrow from."""
    names = ["zone5", "zone11", "zone13", "zone17"]
    return LoadForecaster.from_history(pd.concat(zone(n, "2004", "2005") for n in names), "US")


def on_a_clock(start, days, every="1h"):
    """Three series whose day follows New York's clock, with a step at 08:00."""
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    times = pd.date_range(start, end, freq=every, tz=ZONE, inclusive="left", unit="us")
    rng, parts = np.random.default_rng(0), []
    for name, size in zip("abc", (10, 20, 40), strict=True):
        degrees = 10 + 5 * np.sin(np.arange(len(times)) / 50) + rng.normal(0, 1, len(times))
        load = size * (1 + (times.hour >= 8) - degrees / 100 + rng.normal(0, 0.02, len(times)))
        parts.append(
            pd.DataFrame({"time": times, "series": name, "load": load, "temperature": degrees})
        )
    return pd.concat(parts, ignore_index=True)


def steps(table):
    return table.drop(columns=["series", "load"]).to_dict("records")


def learn(model, table):
    for x, y in zip(steps(table), table["load"], strict=True):
        model.learn_one(x, y)
    return model


def day_ahead(model, table):
    """Each day is forecast at the midnight before it."""
    rows = []
    for _, day in table.groupby(table["time"].dt.date):
        rows += model.forecast(steps(day))
        learn(model, day)
    return pd.DataFrame(rows).assign(load=table["load"].to_numpy())


def rmse(rows):
    return np.sqrt(np.mean((rows["forecast"] - rows["load"]) ** 2))


def halves(table):
    """The others' first 12 days, and the new series' last 12."""
    early = table["time"].dt.date < table["time"][0].date() + pd.Timedelta(days=12)
    return table[early & (table["series"] != "a")], table[~early & (table["series"] == "a")]
