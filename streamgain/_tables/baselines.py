"""Forecasts that owe nothing to streamgain. Within days, each slot is a daily series of its own."""

import math
from typing import Any

import numpy as np

from .._core import ridge
from .._core.jit import Array
from .._forecaster.engine import Engine
from .._forecaster.inputs.design import daily_design
from .._forecaster.inputs.schema import DAY, LOAD, SLOT, TEMPERATURE, TEMPERATURE_FORECAST
from .._steps import DAY_MINUTES
from .gate import Gate


def of(engine: Engine, rows: Array, gate: Gate) -> dict[str, Array]:
    """Each baseline's forecasts of rows that all have a load, from what had arrived by their gate.

    A slot that has had no reading gets the latest one of any slot.
    """
    every_day, day_of_row = np.unique(rows[:, DAY], return_inverse=True)
    arrived = gate.arrived(rows, every_day, engine.grid)[day_of_row]
    latest = np.where(arrived, rows[arrived - 1, LOAD], np.nan)
    names = ["yesterday", "river"] + ["last_week"] * (not engine.grid.daily)
    found = {name: latest.copy() for name in names}
    for slot in np.unique(rows[:, SLOT]):
        places = np.flatnonzero(rows[:, SLOT] == slot)
        # The hour that clocks repeat gets one forecast, and is learned once.
        days, firsts, each = np.unique(rows[places, DAY], return_index=True, return_inverse=True)
        of_slot, known = rows[places[firsts]], places[firsts].searchsorted(arrived[places[firsts]])
        before = np.where(known, of_slot[known - 1, LOAD], latest[places[firsts]])
        back = 7 * math.ceil((gate.lead + (slot + 1) * engine.grid.minutes) / (7 * DAY_MINUTES))
        week = np.searchsorted(days, days - back)
        has_week = (days[week] == days - back) & (week < known)
        forecasts = {
            "yesterday": before,
            "last_week": np.where(has_week, of_slot[week, LOAD], before),
            "river": np.where(known, _river(engine, of_slot, known), before),
        }
        for name in names:
            found[name][places] = forecasts[name][each]
    return found


def _features(engine: Engine, rows: Array) -> Array:
    """The features of a daily regression, for rows that are a day or more apart."""
    return np.array(daily_design(engine.sources._scales, rows), order="C")


def _river(engine: Engine, rows: Array, known: Any) -> Array:
    """river's BayesianLinearRegression on our features, and the load over its first value.

    Row i is forecast from the first `known[i]`.
    """
    loads, asked = rows[:, LOAD], rows.copy()
    expected = rows[:, TEMPERATURE_FORECAST]
    asked[:, TEMPERATURE] = np.where(np.isnan(expected), rows[:, TEMPERATURE], expected)
    came = _features(engine, rows)
    ahead = came if np.isnan(expected).all() else _features(engine, asked)
    live = int(np.argmax(loads != 0))
    first, counts = loads[live] or 1.0, np.maximum(known - live, 0).astype(float)
    found = ridge.forecasts(came[live:], loads[live:] / first - 1, ahead, counts)
    return np.where(counts > 0, first * (1 + found), 0.0)
