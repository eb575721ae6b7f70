"""What is stored of a series, wherever that is."""

import math
from typing import NamedTuple, Protocol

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
    """The last step learned, and fading sums over the forecasts so far."""

    tick: int = 0
    load: float = 0.0
    weight: float = 0.0
    size: float = 0.0
    squares: float = 0.0
    covered: float = 0.0
    borrowed: float = 0.0


class Log(Protocol):
    @property
    def snapshots(self) -> list[int]:
        """The last tick that each has learned, in order."""

    def between(self, after: int, before: int) -> list[Reading]:
        """In time order, without the deleted ones."""

    def at(self, tick: int) -> tuple[Reading | None, bool]:
        """The reading at a tick, if there is one, and whether there is any after it."""

    def put(self, reading: Reading) -> None: ...

    def erase(self) -> None:
        """Remove all that is stored of the series."""

    def note_heard(self) -> None:
        """Note that a message has just changed the series."""

    def snapshot(self, tick: int) -> bytes: ...

    def keep(self, tick: int, snapshot: bytes) -> None: ...

    def drop(self, tick: int) -> None: ...
