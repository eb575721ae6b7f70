"""The data sets, as the forecaster's rows with temperatures in °C."""

import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from streamgain._core.jit import Array
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.grid import DAYS, Grid
from streamgain._forecaster.inputs.schema import (
    BUILT_IN_COLUMNS,
    DAY,
    INPUTS,
    LOAD,
    SLOT,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
    TICK,
)

LEAST_DAYS = 60


class DataSet(NamedTuple):
    name: str
    country: str
    weight: float
    grid: Grid
    series: list[Array]


def read(folder: Path, listing: Path, without: list[str]) -> list[DataSet]:
    """The sets of a listing, apart from those whose name or family is in `without`."""
    entries = tomllib.loads(listing.read_text())
    if unknown := set(without) - set(entries):
        raise ValueError(f"{listing} has no set named {', '.join(sorted(unknown))}.")
    families = {entries[name].get("family", name) for name in without}
    return [
        _read_set(folder, name, entry)
        for name, entry in entries.items()
        if entry.get("family", name) not in families
    ]


def _read_set(folder: Path, name: str, entry: dict) -> DataSet:
    table = pd.read_csv(folder / entry["file"], dtype={"series": str})
    stamp = "time" if "time" in table else "date"
    table = table[[c for c in (stamp, "series", "load", *BUILT_IN_COLUMNS) if c in table]]
    found = history.split(table.assign(**{stamp: pd.to_datetime(table[stamp])}), entry["country"])
    series = [rows for rows in found.series.values() if _days_with_load(rows) >= LEAST_DAYS]
    for rows in series if entry.get("fahrenheit") else ():
        rows[:, TEMPERATURE : TEMPERATURE_FORECAST + 1] -= 32
        rows[:, TEMPERATURE : TEMPERATURE_FORECAST + 1] /= 1.8
    return DataSet(name, entry["country"], entry["weight"], found.grid, series)


def _days_with_load(rows: Array) -> int:
    return len(np.unique(history.with_load(rows)[:, DAY]))


def on_grid(sets: list[DataSet], grid: Grid) -> list[DataSet]:
    """The sets that can serve a grid. For days, hourly sets give their whole days' means."""
    if not grid.daily:
        return [each for each in sets if not each.grid.daily]
    return [
        each if each.grid.daily else each._replace(grid=DAYS, series=list(map(_days, each.series)))
        for each in sets
    ]


def _days(hours: Array) -> Array:
    heads = np.flatnonzero(np.diff(hours[:, DAY], prepend=0))
    days, counts = hours[heads], np.diff(heads, append=len(hours))
    for column in (LOAD, *range(INPUTS, hours.shape[1])):
        days[:, column] = np.where(
            counts == 24, np.add.reduceat(hours[:, column], heads) / 24, np.nan
        )
    days[:, TICK], days[:, SLOT] = days[:, DAY], 0
    return days
