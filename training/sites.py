"""Sites to train on: a stretch of a real series, often changed so that no two are alike.

A network remembers the few hundred real series and their weather unless they vary. Sums of them
also stand for the feeders and portfolios of which little is public.
"""

from typing import NamedTuple, Self

import numpy as np

from streamgain._core.jit import Array
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.inputs.schema import (
    DAY,
    DAY_OFF,
    INPUTS,
    IRRADIANCE,
    LOAD,
    SLOT,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
    TICK,
)

from . import archetypes
from .data import DataSet

Random = np.random.Generator


def draw(data: DataSet, target: int, days: int, rng: Random) -> Array:
    """Some days of one series, alone or with others of its set added."""
    rows = data.series[target]
    first = rng.integers(rows[0, DAY], max(rows[-1, DAY] - days, rows[0, DAY]) + 1)
    rows = rows[slice(*rows[:, DAY].searchsorted([first, first + days]))].copy()
    if len(rows) and rng.random() < 0.3:
        _add_others(rows, data, rng)
    return rows


def _add_others(rows: Array, data: DataSet, rng: Random) -> None:
    count = int(np.exp(rng.uniform(0, np.log(len(data.series)))))
    size = _size(rows[:, LOAD])
    for place in rng.permutation(len(data.series))[:count]:
        other = data.series[place]
        places = other[:, TICK].searchsorted(rows[:, TICK]).clip(max=len(other) - 1)
        load = np.where(other[places, TICK] == rows[:, TICK], other[places, LOAD], np.nan)
        if np.isnan(load).mean() < 0.3 / (count + 5):
            rows[:, LOAD] += load * size / _size(load) * rng.lognormal(0, 0.5)


def _size(load: Array) -> float:
    known = np.abs(load[~np.isnan(load)])
    return float(known.mean() or 1.0) if len(known) else 1.0


def vary(rows: Array, grid: Grid, rng: Random) -> None:
    """Move a site to another climate, and now and then give it other equipment."""
    load, size = rows[:, LOAD], _size(rows[:, LOAD])
    warm = not np.isnan(rows[:, TEMPERATURE]).any()
    if warm and rng.random() < 0.08:
        load[:] = archetypes.load(rows, grid.slots, rng)
    elif warm and rng.random() < 0.15:
        load += size * archetypes.plant(rows, grid.slots, rng) * np.sqrt(np.abs(load) / size)
    size = _size(load)
    if rng.random() < 0.15:  # A base load is added, or some of it is taken away.
        load += (
            size * rng.exponential(0.5)
            if rng.random() < 0.5
            else -rng.random() * np.fmin.reduce(load.clip(0))
        )
    if rng.random() < 0.04:
        load += size * _timer(rows, grid, rng)
    if rng.random() < 0.08:  # Most errors are white, so the last ones tell nothing.
        load += _size(np.diff(load)) * rng.uniform(0.5, 3) * rng.normal(size=len(load))
    if not np.isnan(rows[:, IRRADIANCE]).all() and rng.random() < 0.15:
        load -= size * rng.exponential(1.0) * rows[:, IRRADIANCE] / 800
    if rng.random() < 0.5:
        rows[:, IRRADIANCE] = np.nan
    if not grid.daily and rng.random() < 0.3:  # Another latitude keeps other hours.
        rows[:, [LOAD, *range(INPUTS, rows.shape[1])]] = np.roll(
            rows[:, [LOAD, *range(INPUTS, rows.shape[1])]], rng.choice([-2, -1, 1, 2]), axis=0
        )
    if not grid.daily and rng.random() < 0.06:  # The meter keeps UTC, and the clocks change.
        later = rows[:, DAY] >= rng.choice(rows[:, DAY])
        load[later] = np.roll(load, rng.choice([-1, 1]))[later]
    degrees = rows[:, TEMPERATURE : TEMPERATURE_FORECAST + 1]
    degrees[:] = 15 + (degrees - 15) * rng.lognormal(0, 0.12) + rng.normal(0, 1.2)
    if rng.random() < 0.08:  # The user gave no country, so no holiday is known.
        rows[:, DAY_OFF:INPUTS] = history.rows_of(None, grid, rows[:, TICK], load)[
            :, DAY_OFF:INPUTS
        ]


def _timer(rows: Array, grid: Grid, rng: Random) -> Array:
    """A charger, a pump or a boiler that runs for some hours, on most days or on few."""
    days = (rows[:, DAY] - rows[0, DAY]).astype(int)
    runs = rng.random(days[-1] + 1) < rng.uniform(0.3, 1.3)
    starts = rng.uniform(0, 24) + rng.exponential(0.7) * rng.normal(size=len(runs))
    length, power = rng.uniform(1, 8), rng.exponential(1.5)
    if grid.daily:
        return power * length / 24 * runs[days]
    since = (rows[:, SLOT] * 24 / grid.slots - starts[days]) % 24
    return power * runs[days] * (length - since).clip(0, 1)


class FurtherInput(NamedTuple):
    """A user's own input, such as the wind or a closure, which the load follows."""

    days_on: float  # The share of days on which a flag is 1. If it is 0, the input is no flag.
    effect: float  # As a share of the load.

    @classmethod
    def drawn(cls, rng: Random) -> Self:
        if rng.random() < 0.5:
            return cls(rng.uniform(0.04, 0.3), rng.uniform(-0.5, 0.4))
        return cls(0.0, rng.uniform(-0.25, 0.25))

    def added_to(self, rows: Array, rng: Random) -> Array:
        days = (rows[:, DAY] - rows[0, DAY]).astype(int)
        values = archetypes.wander(days[-1] + 1, rng.uniform(0, 0.6), rng).clip(-2.5, 2.5)
        if self.days_on:
            values = rng.random(len(values)) < self.days_on
        rows = np.column_stack([rows, values[days], np.full(len(rows), np.nan)])
        rows[:, LOAD] *= 1 + self.effect * rng.lognormal(0, 0.2) * values[days]
        return rows


def add_faults(rows: Array, grid: Grid, rng: Random) -> Array:
    """Put gaps, spikes and zeros in the readings. Return the loads to score, which omit those."""
    load, truth = rows[:, LOAD], rows[:, LOAD].copy()
    for _ in range(rng.poisson(len(rows) / grid.slots / 12)):
        first, length = rng.integers(len(rows)), max(int(grid.slots * rng.lognormal(-0.7, 1.3)), 1)
        kind = rng.choice(["gap", "spike", "zeros", "stuck"], p=[0.55, 0.25, 0.1, 0.1])
        span = slice(first, first + (1 if kind == "spike" else length))
        spike = load[first] * np.exp(rng.uniform(0.7, 5))
        load[span] = {"gap": np.nan, "spike": spike, "zeros": 0.0, "stuck": load[first]}[kind]
        if kind != "gap":
            truth[span] = np.nan
    return truth


def finer(rows: Array, country: str, grid: Grid, rng: Random) -> Array:
    """Hours as shorter steps, which wobble about as much as the site's hours do."""
    ticks = grid.of_days(int(rows[0, DAY]), int(rows[-1, DAY]))
    middles = ticks + (grid.minutes - 60) / 2
    columns = [LOAD, *range(INPUTS, rows.shape[1])]
    load, *inputs = (np.interp(middles, rows[:, TICK], rows[:, c]) for c in columns)
    bends = np.abs(np.diff(rows[:, LOAD], 2)) / _size(rows[:, LOAD])
    wobble = min(_size(bends) * rng.uniform(0.2, 0.9), 0.7)
    load *= rng.lognormal(-(wobble**2) / 2, wobble, len(load))
    return history.rows_of(country, grid, ticks, load, *inputs)
