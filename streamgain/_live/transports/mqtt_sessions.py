"""The MQTT sessions that a state file holds: one for each prefix that it has followed."""

import hashlib
import time
from typing import NamedTuple

from ..store import Store


class Session(NamedTuple):
    client: str  # At most the 23 letters and digits that every broker must accept.
    seen: float | None  # When the broker last had it, if ever.
    proven: bool = True  # Version 1 had one client id, and did not record its prefix.


class Sessions:
    def __init__(self, store: Store, prefix: str) -> None:
        self._store, self._prefix = store, prefix

    def find(self) -> Session:
        with self._store.transaction():
            rows = self._store.db.execute("SELECT prefix, client, seen FROM sessions").fetchall()
        found = {prefix: Session(client, seen, prefix is not None) for prefix, client, seen in rows}
        return found.get(self._prefix) or found.get(None) or self.new()

    def new(self) -> Session:
        """Its id depends on the prefix, so that a copy of the file may follow another."""
        digest = hashlib.sha256(f"{self._store.name}/{self._prefix}".encode()).hexdigest()
        return Session(f"streamgain{digest[:12]}", None)

    def confirm(self, session: Session) -> Session:
        """Record that the broker has it now."""
        session = Session(session.client, time.time())
        with self._store.transaction():
            self._store.db.execute(
                "INSERT OR REPLACE INTO sessions VALUES (?, ?, ?)",
                (session.client, self._prefix, session.seen),
            )
        return session
