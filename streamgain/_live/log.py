"""What is stored of a series, wherever that is."""

import math
from typing import Any, NamedTuple, Protocol

END = 2**40  # Later than any tick.


class Reading(NamedTuple):
    tick: int
    revision: int
    values: tuple[float, ...]  # The load, the temperature and any further inputs.

    @property
    def deleted(self) -> bool:
        """A deleted reading stays as one with no load, so that it hides an older revision."""
        return math.isnan(self.values[0])


class Progress(NamedTuple):
    """The last step learned, and the first one since the last long gap."""

    tick: int = 0
    load: float = 0.0
    since: int = 0


class Log(Protocol):
    notes: str  # As `notes.py` writes them.

    @property
    def snapshots(self) -> list[int]:
        """The last tick that each has learned, in order."""

    def between(self, after: int, before: int) -> list[Reading]:
        """In time order, without the deleted ones."""

    def at(self, tick: int) -> tuple[Reading | None, bool]:
        """The reading at a tick, if there is one, and whether there is any after it."""

    def has_readings(self) -> bool: ...

    def put(self, reading: Reading) -> None: ...

    def erase(self) -> None:
        """Remove all that is stored of the series."""

    def note_heard(self) -> None:
        """Note that a message has just changed the series."""

    def put_notes(self, notes: str) -> None: ...

    def record(self, steps: Any) -> None:
        """Keep an answer's forecasts, as an array of a `record.form_with` some columns."""

    def snapshot(self, tick: int) -> bytes: ...

    def keep(self, tick: int, snapshot: bytes) -> None: ...

    def drop(self, tick: int) -> None: ...
