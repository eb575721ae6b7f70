"""The record of the forecasts that a feed has given.

An answer is stored as a line of JSON and then its steps. The line names their further columns, and
a total's members. Version 3 stored only the steps, whose first byte is always 0.
"""

import functools
import json
import sqlite3
import time
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

KEPT_DAYS = 60  # Unless another number is set. They count from the issue, by the machine's clock.
# What every step has. `model` is a place in MODEL_NAMES. A step is `scored` unless it had been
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


class Member(NamedTuple):
    """A meter in a total. Its name is not kept, so that erasing the meter leaves none behind."""

    id: int
    checksum: int  # Of its name, since an erased meter's id may be given to another.
    first: float  # The ticks between which it counted.
    last: float

    @staticmethod
    def checksum_of(name: str) -> int:
        return zlib.crc32(name.encode())


class Answer(NamedTuple):
    issued: float
    steps: Any  # An array of GIVEN, which may have further columns.
    members: list[Member] | None


@functools.lru_cache(maxsize=256)
def form_with(columns: tuple[str, ...]) -> np.dtype[Any]:
    return np.dtype([*GIVEN.descr, *((name, "<f8") for name in columns)])


def add(db: sqlite3.Connection, series: int, steps: Any, members: Sequence[Member] | None) -> None:
    head = json.dumps([steps.dtype.names[len(GIVEN.descr) :], members], separators=(",", ":"))
    data = head.encode() + b"\n" + steps.tobytes()
    values = series, int(steps["tick"][-1]), zlib.crc32(data), time.time(), data
    db.execute("INSERT OR IGNORE INTO forecasts VALUES (?, ?, ?, ?, ?)", values)


def prune(db: sqlite3.Connection, kept_days: int | None = None) -> None:
    """A number of days that is given holds from then on."""
    db.execute("CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value NOT NULL)")
    if kept_days is not None:
        db.execute("INSERT OR REPLACE INTO settings VALUES ('kept_days', ?)", (kept_days,))
    query = "SELECT value FROM settings WHERE name = 'kept_days'"
    oldest = time.time() - (db.execute(query).fetchone() or [KEPT_DAYS])[0] * 86400
    # Rows are in the order of their issue, so the search ends at the first that is kept.
    kept = "SELECT rowid FROM forecasts WHERE issued >= ? ORDER BY rowid LIMIT 1"
    db.execute(f"DELETE FROM forecasts WHERE rowid < coalesce(({kept}), 1 << 62)", (oldest,))


def of_series(db: sqlite3.Connection, series: Any, after: int = 0) -> Iterator[Answer]:
    """Each answer that reaches beyond a tick, in the order of their issue."""
    query = "SELECT issued, checksum, data FROM forecasts WHERE series = ? AND last > ?"
    for issued, checksum, data in db.execute(f"{query} ORDER BY rowid", (series, after)):
        if not isinstance(data, bytes) or zlib.crc32(data) != checksum:
            raise sqlite3.DatabaseError("a recorded forecast fails its check")
        head, steps = data.split(b"\n", 1) if data[0] else (b"[[],null]", data)
        columns, members = json.loads(head)
        members = members and [Member(*one) for one in members]
        yield Answer(issued, np.frombuffer(steps, form_with(tuple(columns))), members)
