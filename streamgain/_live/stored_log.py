"""One series in the state file. SQLite checks its own structure, and checksums our data."""

import bisect
import functools
import sqlite3
import struct
import time
import zlib
from typing import Any

from . import record, stored
from .log import END, Reading


class StoredLog:
    def __init__(self, db: sqlite3.Connection, name: str, extras: int) -> None:
        self.db, self.name, self.extras = db, name, extras
        latest = "SELECT max(day) FROM readings WHERE series = id"
        notes = "SELECT text FROM notes WHERE series = id"
        query = f"SELECT id, past_end, ({latest}), ({notes}) FROM series WHERE name = ?"
        row: Any = db.execute(query, (name,)).fetchone() or (None, 0, 0, None)
        self.id, self.past_end, sent, notes = row
        self.notes = notes or ""
        self._last: int = max(sent or 0, self.past_end)

    @functools.cached_property
    def snapshots(self) -> list[int]:
        query = "SELECT tick FROM snapshots WHERE series = ? ORDER BY tick"
        return [tick for (tick,) in self.db.execute(query, (self.id,))]

    def snapshot(self, tick: int) -> bytes:
        query = "SELECT data FROM snapshots WHERE series = ? AND tick = ?"
        (data,) = self.db.execute(query, (self.id, tick)).fetchone() or (None,)
        return data if isinstance(data, bytes) else b""

    def keep(self, tick: int, snapshot: bytes) -> None:
        bisect.insort(self.snapshots, tick)
        self.db.execute("INSERT INTO snapshots VALUES (?, ?, ?)", (self.id, tick, snapshot))

    def drop(self, tick: int) -> None:
        self.snapshots.remove(tick)
        self.db.execute("DELETE FROM snapshots WHERE series = ? AND tick = ?", (self.id, tick))

    def at(self, tick: int) -> tuple[Reading | None, bool]:
        found = self.stored(tick - 1, tick + 1) if tick <= self._last else []
        return next(iter(found), None), tick < self._last

    def has_readings(self) -> bool:
        return bool(self.last_tick())

    def last_tick(self) -> int:
        """It is 0 if there is none. The last is seldom deleted, so the others are seldom read."""
        found = self.between(self._last - 1, END) or self.between(0, END)
        return found[-1].tick if found else 0

    def between(self, after: int, before: int) -> list[Reading]:
        if after >= self._last:
            return []
        return [reading for reading in self.stored(after, before) if not reading.deleted]

    def stored(self, after: int, before: int) -> list[Reading]:
        try:
            return self._between(after, before) if self.id is not None else []
        except (TypeError, ValueError, struct.error):
            raise sqlite3.DatabaseError(f"a reading of {self.name!r} fails its check") from None

    def _between(self, after: int, before: int) -> list[Reading]:
        readings = []
        for tick, revision, data, checksum in self.db.execute(
            "SELECT day, revision, data, checksum FROM readings "
            "WHERE series = ? AND day > ? AND day < ? ORDER BY day",
            (self.id, after, before),
        ):
            if self._checksum(tick, revision, data) != checksum:
                raise ValueError
            readings.append(Reading(tick, revision, struct.unpack(f"<{len(data) // 8}d", data)))
        if after >= self.past_end:
            return readings
        past = self.past()
        by_tick = {
            r.tick: r for r in [*stored.decode_past(past, self.extras, after, before), *readings]
        }
        return [by_tick[tick] for tick in sorted(by_tick)]

    def past(self) -> bytes:
        """Its steps in the history."""
        query = "SELECT data, checksum FROM pasts WHERE series = ?"
        found = self.db.execute(query, (self.id,)).fetchone() if self.past_end else (b"", 0)
        if not (found and isinstance(found[0], bytes) and zlib.crc32(found[0]) == found[1]):
            raise sqlite3.DatabaseError(f"a reading of {self.name!r} fails its check")
        return found[0]

    def put_past(self, past: bytes, last: Reading) -> None:
        self.registered()
        self.db.execute(
            "INSERT OR REPLACE INTO pasts VALUES (?, ?, ?)", (self.id, past, zlib.crc32(past))
        )
        self.db.execute(
            "UPDATE series SET (past_end, day, load) = (?, ?, ?) WHERE id = ?",
            (last.tick, last.tick, last.values[0], self.id),
        )

    def erase(self) -> None:
        self.db.execute("PRAGMA secure_delete = ON")  # Freed pages are overwritten.
        for table in ("readings", "pasts", "notes", "forecasts", "memories", "series"):
            key = "id" if table == "series" else "series"
            self.db.execute(f"DELETE FROM {table} WHERE {key} = ?", (self.id,))
        self.db.execute("PRAGMA secure_delete = FAST")

    def registered(self) -> int:
        """The series' id, which it is given if it has none."""
        if self.id is None:
            insert = "INSERT INTO series (name, past_end) VALUES (?, 0)"
            self.id = self.db.execute(insert, (self.name,)).lastrowid
        return int(self.id)

    def put(self, reading: Reading) -> None:
        self.registered()
        tick, revision, values = reading
        self._last = max(self._last, tick)
        data = struct.pack(f"<{len(values)}d", *values)
        self.db.execute(
            "INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?)",
            (self.id, tick, revision, data, self._checksum(tick, revision, data)),
        )

    def note_heard(self) -> None:
        self.db.execute("UPDATE series SET heard = ? WHERE id = ?", (time.time(), self.id))

    def put_notes(self, notes: str) -> None:
        self.registered()
        self.notes = notes
        self.db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (self.id, notes))

    def record(self, steps: Any, members: list[record.Member] | None = None) -> None:
        self.registered()
        record.add(self.db, self.id, steps, members)

    def _checksum(self, tick: int, revision: int, data: bytes) -> int:
        return zlib.crc32(struct.pack("<3q", self.id, tick, revision) + data)


class ReadOnlyLog(StoredLog):
    """For a look at the file of a feed that may be running."""

    def keep(self, tick: int, snapshot: bytes) -> None:
        bisect.insort(self.snapshots, tick)

    def drop(self, tick: int) -> None:
        self.snapshots.remove(tick)
