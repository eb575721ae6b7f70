"""Forecasts that owe nothing to streamgain. Within days, each slot is a daily series of its own."""

from typing import Any

import numpy as np
from river import linear_model

from .._core.jit import Array
from .._forecaster.engine import Engine
from .._forecaster.features import DAY, LOAD, SLOT


def of(engine: Engine, rows: Array) -> dict[str, Array]:
    """For rows that all have a load. A slot that has had no reading gets the latest one."""
    earlier = np.searchsorted(rows[:, DAY], rows[:, DAY]) - 1
    latest = np.where(earlier < 0, np.nan, rows[earlier, LOAD])
    names = ["yesterday", "river"] + ["last_week"] * (not engine.grid.daily)
    found = {name: latest.copy() for name in names}
    for slot in np.unique(rows[:, SLOT]):
        places = np.flatnonzero(rows[:, SLOT] == slot)
        # The hour that clocks repeat gets one forecast, and is learned once.
        days, firsts, each = np.unique(rows[places, DAY], return_index=True, return_inverse=True)
        own = rows[places[firsts]]
        before = np.append(latest[places[0]], own[:-1, LOAD])
        week = np.searchsorted(days, days - 7)
        forecasts = {
            "yesterday": before,
            "last_week": np.where(days[week] == days - 7, own[week, LOAD], before),
            "river": np.append(before[0], _river(engine, own)[1:]),
        }
        for name in names:
            found[name][places] = forecasts[name][each]
    return found


def _river(engine: Engine, rows: Array) -> Array:
    """river's BayesianLinearRegression on our features, and the load over its first value."""
    loads = rows[:, LOAD]
    first = loads[np.argmax(loads != 0)] or 1.0
    model, forecasts = linear_model.BayesianLinearRegression(), np.zeros(len(rows))
    live = False
    days = zip(engine.features(rows).tolist(), loads.tolist(), strict=True)
    for i, (features, load) in enumerate(days):
        x: dict[Any, float] = dict(enumerate(features))
        if live:
            forecasts[i] = first * (1 + model.predict_one(x))
        if live := live or load != 0:
            model.learn_one(x, load / first - 1)
    return forecasts
