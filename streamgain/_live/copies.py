"""Taking the readings, or the whole state, from the file of a feed that may be running."""

import contextlib
import os
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .._files import StrPath
from .._forecaster.history import WEATHER_FORECAST
from . import stored
from .log import END
from .store import explained, loaded, looked_at
from .stored_log import ReadOnlyLog


def readings(path: StrPath) -> pd.DataFrame:
    with looked_at(path) as db:
        panel = loaded(db, path)[1].panel
        names = [name for (name,) in db.execute("SELECT name FROM series ORDER BY name")]
        columns = ["load", "temperature", *panel.extras]
        columns += [WEATHER_FORECAST] * (WEATHER_FORECAST not in columns)
        parts = [np.empty((0, len(columns) + 1))]
        for name in names:
            found = ReadOnlyLog(db, name, len(panel.extras)).between(0, END)
            rows = [(reading.tick, *reading.values) for reading in found]
            parts.append(stored.padded(rows, len(columns) + 1))
    ticks, *values = np.vstack(parts).T
    series = pd.Index(names, dtype=str).repeat([len(part) for part in parts[1:]])
    table = pd.DataFrame(
        {panel.grid.stamp: panel.grid.column(ticks), "series": series}
        | dict(zip(columns, values, strict=True))
    )
    unused = WEATHER_FORECAST not in panel.extras and table[WEATHER_FORECAST].isna().all()
    return table.drop(columns=WEATHER_FORECAST) if unused else table


def back_up(path: StrPath, copy: StrPath) -> None:
    """The copy has all that was acknowledged, which the file alone may not, and appears whole."""
    if os.path.exists(f"{copy}-wal") or (os.path.exists(copy) and os.path.samefile(path, copy)):
        raise ValueError(f"{copy} is the state of a feed. Give another name for the backup.")
    with looked_at(path) as db, tempfile.TemporaryDirectory(dir=Path(copy).parent) as folder:
        with explained(copy), contextlib.closing(sqlite3.connect(Path(folder, "copy"))) as target:
            db.backup(target)
        os.replace(Path(folder, "copy"), copy)
