"""Taking the readings, or the whole state, from the file of a feed that may be running."""

import contextlib
import os
import sqlite3

import numpy as np
import pandas as pd

from .._files import StrPath, replacing
from .._forecaster.inputs.schema import Schema
from . import stored
from .log import END
from .store import SIDE_FILES, explained, loaded, looked_at
from .stored_log import ReadOnlyLog


def readings(path: StrPath) -> pd.DataFrame:
    with looked_at(path) as db:
        panel = loaded(db, path)[1].panel
        names = [name for (name,) in db.execute("SELECT name FROM series ORDER BY name")]
        columns = Schema(panel.extras).stored_names
        parts = [np.empty((0, len(columns) + 1))]
        for name in names:
            found = ReadOnlyLog(db, name, len(panel.extras)).between(0, END)
            rows = [(reading.tick, *reading.values) for reading in found]
            parts.append(stored.padded(rows, len(columns) + 1))
    ticks, *values = np.vstack(parts).T
    series = pd.Index(names, dtype=str).repeat([len(part) for part in parts[1:]])
    required = 2 + len(panel.extras)
    used = {
        name: column
        for i, (name, column) in enumerate(zip(columns, values, strict=True))
        if i < required or not np.isnan(column).all()
    }
    return pd.DataFrame({panel.grid.stamp: panel.grid.column(ticks), "series": series} | used)


def back_up(path: StrPath, copy: StrPath) -> None:
    """The copy has all that was acknowledged, which the file alone may not, and appears whole."""
    refuse_feeds_file(copy, path)
    if os.path.exists(copy) and not os.path.isfile(copy):
        raise ValueError(f"{copy} is not a regular file. Give a file's name for the backup.")
    with (
        looked_at(path) as db,
        replacing(copy) as draft,
        explained(copy),
        contextlib.closing(sqlite3.connect(draft)) as target,
    ):
        db.backup(target)


def refuse_feeds_file(out: StrPath, state: StrPath) -> None:
    """Writing to `out` must harm neither this feed, nor another that has a log."""
    real = os.path.realpath(out)
    owners = [real.removesuffix(ending) for ending in SIDE_FILES if real.endswith(ending)]
    itself = os.path.exists(out) and os.path.exists(state) and os.path.samefile(out, state)
    if itself or os.path.exists(f"{real}-wal") or any(map(os.path.isfile, owners)):
        raise ValueError(
            f"{out} is part of a feed's state, and would be overwritten. Choose another name."
        )
