"""The feed's state file."""

import contextlib
import os
import secrets
import sqlite3
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._files import StrPath
from .._forecaster.engine import Engines, Options
from .._forecaster.features import DAY, LOAD
from .._forecaster.history import History, with_load
from .._forecaster.sources import Panel
from . import stored
from .rules import Progress, Reading

APPLICATION, VERSION = int.from_bytes(b"sgan"), 1
_SCHEMA = (
    "CREATE TABLE feed (name TEXT NOT NULL, sources BLOB NOT NULL)",
    """CREATE TABLE series (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, past_end INTEGER NOT NULL, heard REAL,
        day INTEGER, load REAL, weight REAL, size REAL, squares REAL, covered REAL, borrowed REAL
    )""",
    "CREATE TABLE pasts (series INTEGER PRIMARY KEY, data BLOB NOT NULL, checksum INTEGER)",
    """CREATE TABLE readings (
        series INTEGER, day INTEGER, revision INTEGER NOT NULL, data BLOB NOT NULL,
        checksum INTEGER NOT NULL, PRIMARY KEY (series, day)
    ) WITHOUT ROWID""",
    "CREATE TABLE snapshots (series INTEGER PRIMARY KEY, data BLOB NOT NULL)",
    f"PRAGMA application_id = {APPLICATION}",
    f"PRAGMA user_version = {VERSION}",
)
_PROGRESS = ", ".join(Progress._fields)


@contextlib.contextmanager
def explained(path: StrPath) -> Iterator[None]:
    """Turn SQLite's errors into an OSError that says what to do."""
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            cause = f"could not be written: the disk is full or failing ({error})"
        elif code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
            cause = "cannot be opened. Its folder must exist, and be writable"
        elif code == sqlite3.SQLITE_BUSY:
            cause = "is locked: it is in use by another feed or program"
        elif isinstance(error, sqlite3.ProgrammingError):
            cause = "is closed"
        else:
            cause = f"is damaged, or is not a feed's ({error}). Restore it from a backup"
        raise OSError(f"The state file {path} {cause}.") from None


def is_started(db: sqlite3.Connection, path: StrPath) -> bool:
    """False for an empty file."""
    application, version = (
        db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
    )
    if application != APPLICATION and db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise ValueError(f"{path} is another program's database, not a feed's state file.")
    if version > VERSION:
        raise ValueError(
            f"{path} was written by a newer streamgain, in schema version {version}. "
            f"This one reads up to version {VERSION}: upgrade streamgain."
        )
    return bool(application == APPLICATION)


def progress_of_all(path: StrPath) -> list[tuple[Any, ...]]:
    """Each series' name, when it was last heard, and its Progress. A feed may be running."""
    os.stat(path)
    uri = f"{Path(path).resolve().as_uri()}?mode=rw"  # Read-only, it would leave a log behind.
    with explained(path), contextlib.closing(sqlite3.connect(uri, uri=True)) as db:
        if not is_started(db, path):
            raise ValueError(f"No feed has started on {path} yet.")
        return db.execute(f"SELECT name, heard, {_PROGRESS} FROM series ORDER BY name").fetchall()


class Store:
    def __init__(self, path: StrPath) -> None:
        self.path, real = path, os.path.realpath(path)
        with contextlib.ExitStack() as stack, explained(path):

            def connect(name: str, timeout: float) -> sqlite3.Connection:
                db = sqlite3.connect(name, timeout, isolation_level=None, check_same_thread=False)
                return stack.enter_context(contextlib.closing(db))

            # Locking the state itself would shut out readers. The system frees this lock on a kill.
            lock = connect(f"{real}-lock", 0)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            self.db = connect(real, 30)
            self.started = is_started(self.db, path)
            self.db.execute("PRAGMA journal_mode = WAL")
            for setting in ("synchronous = FULL", "fullfsync = ON", "cache_size = -65536"):
                self.db.execute(f"PRAGMA {setting}")
            self.db.execute("PRAGMA wal_autocheckpoint = 8000")
            self.close = stack.pop_all().close

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """All of it is on disk when it ends, or else none of it."""
        with explained(self.path):
            self.db.execute("BEGIN IMMEDIATE")
            with self.db:
                yield

    def start(self, history: History, options: Options) -> None:
        panel = Panel.of(history)
        sources = stored.encode_engines(Engines(panel, options))
        with self.transaction():
            for statement in _SCHEMA:
                self.db.execute(statement)
            self.db.execute("INSERT INTO feed VALUES (?, ?)", (secrets.token_hex(6), sources))
            for name, rows in history.series.items():
                if len(rows := with_load(rows)):
                    past, last = stored.encode_past(rows, panel.sources(name)), int(rows[-1, DAY])
                    series = self.db.execute(
                        "INSERT INTO series (name, past_end, day, load) VALUES (?, ?, ?, ?)",
                        (name, last, last, rows[-1, LOAD]),
                    ).lastrowid
                    self.db.execute(
                        "INSERT INTO pasts VALUES (?, ?, ?)", (series, past, zlib.crc32(past))
                    )

    def load(self) -> tuple[str, Engines]:
        """The feed's own random name, and its sources and options."""
        with explained(self.path):
            name, sources = self.db.execute("SELECT * FROM feed").fetchone() or ("", b"")
        engines = stored.decode_engines(sources, f"The state file {self.path}")
        self.extras = len(engines.panel.extras)
        return name, engines

    def log(self, name: str) -> "_Log":
        return _Log(self.db, name, self.extras)


class _Log:
    """One series in the state file. SQLite checks its own structure, and checksums our data."""

    def __init__(self, db: sqlite3.Connection, name: str, extras: int) -> None:
        self.db, self.name, self.extras = db, name, extras
        query = "SELECT id, past_end, data FROM series LEFT JOIN snapshots ON series = id"
        found: Any = db.execute(f"{query} WHERE name = ?", (name,)).fetchone() or (None, 0, None)
        self.id, self.past_end, self._snapshot = found

    @property
    def snapshot(self) -> bytes:
        return self._snapshot if isinstance(self._snapshot, bytes) else b""

    @snapshot.setter
    def snapshot(self, data: bytes) -> None:
        self.db.execute(
            "INSERT INTO snapshots VALUES (?, ?) "
            "ON CONFLICT (series) DO UPDATE SET data = excluded.data",
            (self.id, data),
        )

    def after(self, day: int) -> list[Reading]:
        try:
            return self._after(day)
        except (TypeError, ValueError, struct.error):
            raise sqlite3.DatabaseError(f"a reading of {self.name!r} fails its check") from None

    def _after(self, day: int) -> list[Reading]:
        if self.id is None:
            return []
        readings = []
        for when, revision, data, checksum in self.db.execute(
            "SELECT day, revision, data, checksum FROM readings WHERE series = ? AND day > ? "
            "ORDER BY day",
            (self.id, day),
        ):
            if self._checksum(when, revision, data) != checksum:
                raise ValueError
            readings.append(Reading(when, revision, struct.unpack(f"<{2 + self.extras}d", data)))
        if day >= self.past_end:
            return readings
        query = "SELECT data, checksum FROM pasts WHERE series = ?"
        past, checksum = self.db.execute(query, (self.id,)).fetchone()
        if zlib.crc32(past) != checksum:
            raise ValueError
        by_day = {r.day: r for r in [*stored.decode_past(past, self.extras), *readings]}
        return [by_day[when] for when in sorted(by_day) if when > day]

    def put(self, reading: Reading, progress: Progress | None) -> None:
        if self.id is None:
            insert = "INSERT INTO series (name, past_end) VALUES (?, 0)"
            self.id = self.db.execute(insert, (self.name,)).lastrowid
        day, revision, values = reading
        data = struct.pack(f"<{len(values)}d", *values)
        self.db.execute(
            "INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?)",
            (self.id, day, revision, data, self._checksum(day, revision, data)),
        )
        if progress:
            self.db.execute(
                f"UPDATE series SET (heard, {_PROGRESS}) = (?, ?, ?, ?, ?, ?, ?, ?) WHERE id = ?",
                (time.time(), *progress, self.id),
            )

    def _checksum(self, day: int, revision: int, data: bytes) -> int:
        return zlib.crc32(struct.pack("<3q", self.id, day, revision) + data)
