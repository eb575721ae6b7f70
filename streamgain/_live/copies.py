"""Taking the readings or the whole state from a feed that may be running."""

import contextlib
import os
import sqlite3

import numpy as np
import pandas as pd

from .._files import StrPath, replacing
from .._forecaster.inputs.schema import Schema
from . import stored
from .log import END
from .store import SIDE_FILES, loaded, looked_at
from .stored_log import ReadOnlyLog

# A backup writes only to its copy, so any other error is of the state.
_OF_WRITING = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_FSYNC


def readings(path: StrPath) -> pd.DataFrame:
    with looked_at(path) as db:
        return readings_in(db, path)


def readings_in(db: sqlite3.Connection, path: StrPath) -> pd.DataFrame:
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
    with looked_at(path) as db, replacing(copy) as draft:
        try:
            # The draft is locked already, and a journal is one more file that a kill could leave.
            with contextlib.closing(sqlite3.connect(f"{draft.as_uri()}?nolock=1", uri=True)) as new:
                new.execute("PRAGMA journal_mode = OFF")
                db.backup(new)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode not in _OF_WRITING:
                raise
            cause = f"could not be written: the disk is full or failing ({error})"
            raise OSError(f"The backup {copy} {cause}.") from None


def refuse_feeds_file(out: StrPath, state: StrPath) -> None:
    """Writing to `out` must harm neither this feed, nor another that has a log."""
    real = os.path.realpath(out)
    owners = [real.removesuffix(ending) for ending in SIDE_FILES if real.endswith(ending)]
    itself = os.path.exists(out) and os.path.exists(state) and os.path.samefile(out, state)
    if itself or os.path.exists(f"{real}-wal") or any(map(os.path.isfile, owners)):
        raise ValueError(
            f"{out} is part of a feed's state, and would be overwritten. Choose another name."
        )
