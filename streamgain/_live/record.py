"""The record of the forecasts that a feed has given."""

import sqlite3
import time
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

KEPT_DAYS = 60  # From when a forecast was issued, by the machine's clock.
# A step as it is stored. `model` is a place in MODEL_NAMES. A step is `scored` unless it had been
# read already, or its series had no reading to go by.
GIVEN = np.dtype(
    [
        *((name, "<f8") for name in ("tick", "forecast", "low", "high", "p_value")),
        ("model", "u1"),
        ("scored", "?"),
    ]
)
# Asking again for what was given already adds nothing, however often a client polls.
TABLE = """TABLE forecasts (
    series INTEGER NOT NULL, last INTEGER NOT NULL, checksum INTEGER NOT NULL,
    issued REAL NOT NULL, data BLOB NOT NULL, UNIQUE (series, last, checksum)
)"""


def add(db: sqlite3.Connection, series: int, steps: Any) -> None:
    data = steps.tobytes()
    values = series, int(steps["tick"][-1]), zlib.crc32(data), time.time(), data
    db.execute("INSERT OR IGNORE INTO forecasts VALUES (?, ?, ?, ?, ?)", values)


def prune(db: sqlite3.Connection) -> None:
    """Rows are in the order of their issue, so the search ends at the first that is kept."""
    kept = "SELECT rowid FROM forecasts WHERE issued >= ? ORDER BY rowid LIMIT 1"
    oldest = time.time() - KEPT_DAYS * 86400
    db.execute(f"DELETE FROM forecasts WHERE rowid < coalesce(({kept}), 1 << 62)", (oldest,))


def of_series(db: sqlite3.Connection, series: Any, after: int = 0) -> Iterator[tuple[float, Any]]:
    """Each answer that reaches beyond a tick: when it was issued, and its steps."""
    query = "SELECT issued, checksum, data FROM forecasts WHERE series = ? AND last > ?"
    for issued, checksum, data in db.execute(f"{query} ORDER BY rowid", (series, after)):
        if not isinstance(data, bytes) or zlib.crc32(data) != checksum:
            raise sqlite3.DatabaseError("a recorded forecast fails its check")
        yield issued, np.frombuffer(data, GIVEN)
