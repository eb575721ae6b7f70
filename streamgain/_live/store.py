"""The feed's state file."""

import contextlib
import json
import os
import secrets
import sqlite3
from collections.abc import Iterator, Mapping
from typing import Any

from .._core.jit import Array
from .._files import StrPath
from .._forecaster.engine import Engines
from .._forecaster.inputs.history import with_load
from .._forecaster.inputs.schema import TICK
from .._forecaster.options import Options
from .._forecaster.priors.pool import Panel
from .._regressor.inputs import whole_days
from .._text import say
from . import record, stored
from .stored_log import StoredLog

APPLICATION, VERSION = int.from_bytes(b"sgan"), 4
SIDE_FILES = "-wal", "-shm", "-journal", "-lock"  # Endings: SQLite's three, and the feed's own.
_SNAPSHOTS = """CREATE TABLE snapshots (
    series INTEGER, tick INTEGER, data BLOB NOT NULL, PRIMARY KEY (series, tick)
)"""
_SESSIONS = "CREATE TABLE sessions (client TEXT PRIMARY KEY, prefix TEXT UNIQUE, seen REAL)"
_SINCE_3 = (
    "TABLE notes (series INTEGER PRIMARY KEY, text TEXT NOT NULL)",
    "TABLE flags (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    record.TABLE,
)
_MEMORIES = "TABLE memories (series INTEGER PRIMARY KEY, data BLOB NOT NULL)"  # The daily job's.
# `day` holds a tick. In the table of series, it and `load` are the last of the history.
_SCHEMA = (
    "CREATE TABLE feed (name TEXT NOT NULL, sources BLOB NOT NULL)",
    """CREATE TABLE series (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, past_end INTEGER NOT NULL, heard REAL,
        day INTEGER, load REAL
    )""",
    "CREATE TABLE pasts (series INTEGER PRIMARY KEY, data BLOB NOT NULL, checksum INTEGER)",
    """CREATE TABLE readings (
        series INTEGER, day INTEGER, revision INTEGER NOT NULL, data BLOB NOT NULL,
        checksum INTEGER NOT NULL, PRIMARY KEY (series, day)
    ) WITHOUT ROWID""",
    _SNAPSHOTS,
    _SESSIONS,
    *(f"CREATE {table}" for table in (*_SINCE_3, _MEMORIES)),
    f"PRAGMA application_id = {APPLICATION}",
    f"PRAGMA user_version = {VERSION}",
)
# What takes each version to the next. Version 1 had one snapshot for each series, which no later
# code can use, and one client id.
_UPGRADES = {
    1: (
        "DROP TABLE snapshots",
        _SNAPSHOTS,
        _SESSIONS,
        "INSERT INTO sessions SELECT 'streamgain' || name, NULL, (SELECT max(heard) FROM series) "
        "FROM feed",
    ),
    2: tuple(f"CREATE {table}" for table in _SINCE_3),
    3: (f"CREATE {_MEMORIES}",),
}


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


@contextlib.contextmanager
def looked_at(path: StrPath) -> Iterator[sqlite3.Connection]:
    """The file as it is at one moment. A feed may be running."""
    os.stat(path)  # SQLite would make the file. Opened read-only, it would leave a log behind.
    with explained(path), contextlib.closing(sqlite3.connect(os.path.realpath(path))) as db:
        db.execute("BEGIN")
        if not is_started(db, path):
            raise ValueError(f"No feed has started on {path} yet.")
        if (version := _version(db)) < 3:  # Empty tables stand in, and the file is untouched.
            for table in (*_SINCE_3, *[_SNAPSHOTS.removeprefix("CREATE ")] * (version < 2)):
                db.execute(f"CREATE TEMP {table}")
        yield db


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def panel_of(path: StrPath) -> Panel | None:
    """None if no feed has started on the file, or it cannot be read, which a feed will then say."""
    with contextlib.suppress(OSError, ValueError), looked_at(path) as db:
        return loaded(db, path)[1].panel
    return None


def loaded(db: sqlite3.Connection, path: StrPath) -> tuple[str, Engines]:
    """The feed's own random name, and its sources and options."""

    def past_of(series: str, extras: int) -> bytes:
        with contextlib.suppress(sqlite3.DatabaseError):  # One damaged series must not stop all.
            return StoredLog(db, series, extras).past()
        return b""

    with explained(path):
        name, sources = db.execute("SELECT * FROM feed").fetchone() or ("", b"")
        return name, stored.decode_engines(sources, f"The state file {path}", past_of)


def _check_not_emptied(path: StrPath, was_used: bool) -> None:
    """SQLite takes a file of 0 bytes for a new one, but a failed copy leaves such a file too.

    If nothing shows that it `was_used` here, it may be a temporary file that was made for us.
    """
    if not os.path.isfile(path) or os.path.getsize(path):
        return
    if was_used:
        raise OSError(
            f"The state file {path} is empty, so its readings have been lost. Restore it from a "
            "backup, or delete it to start afresh."
        )
    say(f"warning: The state file {path} is empty, so it starts afresh. Was it copied whole?")


class Store:
    def __init__(self, path: StrPath, keep_forecasts: Any = None) -> None:
        self.path, real = path, os.path.realpath(path)
        self._kept_days = keep_forecasts
        if keep_forecasts is not None:
            self._kept_days = whole_days(keep_forecasts, "keep_forecasts")
        with contextlib.ExitStack() as stack, explained(path):

            def connect(name: str, timeout: float) -> sqlite3.Connection:
                db = sqlite3.connect(
                    name, timeout=timeout, isolation_level=None, check_same_thread=False
                )
                return stack.enter_context(contextlib.closing(db))

            was_used = os.path.exists(f"{real}-lock")
            # Locking the state itself would shut out readers. The system frees this lock on a kill.
            lock = connect(f"{real}-lock", 0)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            _check_not_emptied(path, was_used)
            self.db = connect(real, 30)
            self.started = is_started(self.db, path)
            self.db.execute("PRAGMA journal_mode = WAL")
            for setting in ("synchronous = FULL", "fullfsync = ON", "cache_size = -65536"):
                self.db.execute(f"PRAGMA {setting}")
            self.db.execute("PRAGMA wal_autocheckpoint = 8000")
            # Some builds overwrite every freed page, which doubles the cost of a snapshot.
            self.db.execute("PRAGMA secure_delete = FAST")
            self._close = stack.pop_all().close

    def close(self) -> None:
        self._close()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """All of it is on disk when it ends, or else none of it. One within another joins it."""
        with explained(self.path):
            if self.db.in_transaction:
                yield
                return
            self.db.execute("BEGIN IMMEDIATE")
            with self.db:
                yield

    def start(self, panel: Panel, series: dict[str, Array], options: Options) -> None:
        sources = stored.encode_engines(Engines(panel, options))
        with self.transaction():
            for statement in _SCHEMA:
                self.db.execute(statement)
            self.db.execute("INSERT INTO feed VALUES (?, ?)", (secrets.token_hex(6), sources))
            self._add_pasts(panel, series)

    def refit(self, engines: Engines, series: dict[str, Array]) -> None:
        sources = stored.encode_engines(engines)
        with self.transaction():
            self.db.execute("UPDATE feed SET sources = ?", (sources,))
            self.db.execute("DELETE FROM snapshots")
            self._add_pasts(engines.panel, series)

    def _add_pasts(self, panel: Panel, series: dict[str, Array]) -> None:
        for name, rows in series.items():
            if len(with_load(rows)):
                log = StoredLog(self.db, name, extras := len(panel.extras))
                past = stored.encode_past(rows, panel.sources(name))
                if old := log.past():
                    past = stored.merged_past(old, past, extras)
                after = max(log.past_end, int(with_load(rows)[-1, TICK])) - 1
                log.put_past(past, stored.decode_past(past, extras, after)[-1])

    def load(self) -> Engines:
        with self.transaction():
            for version in range(_version(self.db), VERSION):
                for statement in (*_UPGRADES[version], f"PRAGMA user_version = {version + 1}"):
                    self.db.execute(statement)
            self.name, engines = loaded(self.db, self.path)
            (sources,) = self.db.execute("SELECT sources FROM feed").fetchone()
            if stored.is_outdated(sources, str(self.path)):
                self.refit(engines, {})
            record.prune(self.db, self._kept_days)
        self.extras = len(engines.panel.extras)
        return engines

    def flags(self) -> dict[str, Any]:
        """The reader's flags that the daily job has been given so far."""
        return {name: json.loads(value) for name, value in self.db.execute("SELECT * FROM flags")}

    def keep_flags(self, flags: Mapping[str, Any]) -> None:
        self.db.execute("DELETE FROM flags")
        rows = [(name, json.dumps(value)) for name, value in sorted(flags.items())]
        self.db.executemany("INSERT INTO flags VALUES (?, ?)", rows)

    def noted(self) -> list[str]:
        """The series that have notes, whether or not they have readings."""
        query = "SELECT name FROM series JOIN notes ON id = series ORDER BY id"
        return [name for (name,) in self.db.execute(query)]

    def log(self, name: str) -> StoredLog:
        return StoredLog(self.db, name, self.extras)
