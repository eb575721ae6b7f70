"""The record as a table: the forecasts that were given, beside the loads that came."""

import functools
import sqlite3
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._files import StrPath
from .._forecaster.inputs.grid import Grid
from .._forecaster.records import MODEL_NAMES
from .._steps import DAY_MINUTES
from . import notes, record
from .log import END
from .store import loaded, looked_at
from .stored_log import ReadOnlyLog

_ALWAYS = ("forecast", "low", "high", "model", "p_value", "issued", "cutoff", "load", "bid")


def forecasts(path: StrPath) -> pd.DataFrame:
    """By series, and in the order of their issue. The feed may be running."""
    with looked_at(path) as db:
        panel = loaded(db, path)[1].panel
        names = dict(db.execute("SELECT id, name FROM series ORDER BY name"))
        answers = [(key, answer) for key in names for answer in record.of_series(db, key)]
        first = min((int(answer.steps["tick"][0]) for _, answer in answers), default=0)
        loads = _Loads(db, names, panel.grid, len(panel.extras), first)
        parts = [_columns(answer, loads.of(key, answer)) for key, answer in answers]
    keys = dict.fromkeys(("tick", *_ALWAYS, *(key for part in parts for key in part)))
    counts = [len(part["tick"]) for part in parts]
    table: dict[str, Any] = {
        key: np.concatenate([[], *(p.get(key, p["tick"] * np.nan) for p in parts)]) for key in keys
    }
    table["model"] = pd.Index(MODEL_NAMES).take(table["model"].astype(int))
    table["issued"] = pd.to_datetime(table["issued"].astype(int), unit="s", utc=True)
    table["cutoff"] = panel.grid.column(table["cutoff"])
    series = pd.Index([names[key] for key, _ in answers], dtype=str).repeat(counts)
    stamps = panel.grid.column(table.pop("tick"))
    return pd.DataFrame({"series": series, panel.grid.stamp: stamps} | table)


def _columns(answer: record.Answer, loads: Array) -> dict[str, Array]:
    columns = {name: answer.steps[name] for name in answer.steps.dtype.names if name != "scored"}
    return columns | {"issued": np.full(len(loads), answer.issued), "load": loads}


class _Loads:
    """The readings that stand, from the record's first tick on."""

    def __init__(
        self, db: sqlite3.Connection, names: dict[int, str], grid: Grid, extras: int, first: int
    ) -> None:
        self.names, self.grid, self.first = names, grid, first
        self._log = functools.cache(lambda key: ReadOnlyLog(db, names[key], extras))
        self._readings = functools.cache(self._read)

    def _read(self, key: int) -> Array:
        found = self._log(key).between(self.first - 1, END)
        return np.array([*((one.tick, one.values[0]) for one in found), (END, np.nan)]).T.copy()

    def _at(self, key: int, ticks: Array) -> Array:
        read, loads = self._readings(key)
        places = read.searchsorted(ticks)
        return np.where(read[places] == ticks, loads[places], np.nan)

    def of(self, key: int, answer: record.Answer) -> Array:
        """A total's load is its members' sum. One that turns out to have left adds nothing."""
        ticks = answer.steps["tick"]
        if answer.members is None:
            return self._at(key, ticks)
        days, loads = self.grid.clock(ticks) // DAY_MINUTES, np.zeros(len(ticks))
        for member in answer.members:
            counted = (member.first <= ticks) & (ticks <= member.last)
            if member.checksum != member.checksum_of(self.names.get(member.id, "")):
                loads[counted] = np.nan
                continue
            site = notes.site_of(self._log(member.id))
            counted &= (site.start <= days) & (days <= site.end)
            loads += np.where(counted, self._at(member.id, ticks), 0.0)
        return loads
