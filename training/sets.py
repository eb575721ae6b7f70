"""Reading the data sets of a listing, each series at its own step."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from streamgain._forecaster.inputs import calendar
from streamgain._forecaster.priors.pretrained import SOUTHERN

from .series import DataSet, Series

LEAST_DAYS = 60
LONGEST_BRIDGE = 6  # Weather is interpolated across so many missing steps.


def read(folder: Path, listing: Path, without: list[str]) -> tuple[list[DataSet], list[DataSet]]:
    """The sets to train on, and those whose name or family is in `without`."""
    entries = tomllib.loads(listing.read_text())
    if unknown := set(without) - set(entries):
        raise ValueError(f"{listing} has no set named {', '.join(sorted(unknown))}.")
    families, used, left_out = {entries[name].get("family", name) for name in without}, [], []
    for name, entry in entries.items():
        southern = entry.get("country", "").partition("-")[0] in SOUTHERN
        found = DataSet(name, entry["weight"], list(series_in(folder, entry).values()), southern)
        (left_out if entry.get("family", name) in families else used).append(found)
    return used, left_out


def series_in(folder: Path, entry: dict) -> dict[str, Series]:
    table = pd.read_csv(folder / entry["file"], dtype={"series": str})
    table.index = pd.to_datetime(table["time" if "time" in table else "date"])
    if entry.get("fahrenheit"):
        table["temperature"] = (table["temperature"] - 32) / 1.8
    found = {
        str(name): _series(rows, _country(entry, str(name)))
        for name, rows in table.groupby("series")
    }
    return {n: s for n, s in found.items() if np.isfinite(s.load).any(axis=1).sum() >= LEAST_DAYS}


def _country(entry: dict, name: str) -> str | None:
    """A set of countries' grids gives none, and then each series' name is its code."""
    return calendar.country_code(
        entry.get("countries", {}).get(name, entry.get("country", name)) or None
    )


def _series(rows: pd.DataFrame, country: str | None) -> Series:
    step = rows.index.to_series().diff().min()
    days, slots = (
        pd.date_range(rows.index[0].floor("D"), rows.index[-1]),
        pd.Timedelta("1D") // step,
    )
    times = pd.date_range(days[0], periods=len(days) * slots, freq=step)
    rows = rows.reindex(index=times, columns=["load", "temperature", "irradiance"]).astype(float)
    if slots > 1:
        weather = rows.columns[1:]
        rows[weather] = rows[weather].interpolate(limit=LONGEST_BRIDGE, limit_area="inside")
    flags = np.array([calendar.flags_of(country, day.toordinal()) for day in days])
    columns = (rows[name].to_numpy().reshape(-1, slots) for name in rows)
    return Series(*columns, flags, days[0].toordinal())
