"""A series in Spark's state store: the feed's `Log`, held in memory for one micro-batch.

Since version 2, the stored form is a head, a JSON header, the blocks, the snapshots, the latest
readings and a checksum. A block is compressed once, and opened only for a replay that reaches it.
Version 1 was an archive of all the readings.
"""

import io
import itertools
import json
import struct
import zlib
from collections.abc import Collection
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _archive
from .._core.jit import Array
from .._forecaster.inputs.schema import Schema, further_inputs, trimmed
from .._live import stored
from .._live.log import END, Reading

BLOCK, KEPT_OPEN = 128, 32  # Readings.
STRUCTURE_VERSION = 4  # Raise it when an input is built in, and move that one's column.
_MAGIC, _HEAD = b"sgss", struct.Struct("<4sII")  # With the version, and the header's length.
_NAME = "A series' state in the checkpoint"


class Origin(NamedTuple):
    """What a series' model is made from, beside its readings."""

    sources: str  # The history's fingerprint.
    history_version: int = 0
    began: int = STRUCTURE_VERSION  # The version whose further inputs it has.


class Series:
    """A row of `table` is a tick, a revision, and a reading's values in their stored order."""

    def __init__(self, origin: Origin, table: Array) -> None:
        self.origin, self.changed, self.notes = origin, False, ""
        self._table = table
        self._blocks: list[tuple[int, bytes]] = []  # Each with its last tick. The table follows.
        self._new: dict[int, Reading] = {}
        self._snapshots: dict[int, bytes] = {}

    def table(self, after: int = 0) -> Array:
        """All the readings after a tick, and perhaps earlier ones."""
        self._open(min(after, min(self._new, default=after + 1) - 1))
        if self._new:
            rows = [(tick, revision, *values) for tick, revision, values in self._new.values()]
            if (width := max(map(len, rows))) > self._table.shape[1]:  # It has a newer input.
                self._open(0)
                self._table = stored.widened(self._table, width)
            self._table = stored.merged(stored.padded(rows, self._table.shape[1]), self._table)
            self._new = {}
        return self._table

    def _open(self, after: int) -> None:
        parts, width = [self._table], self._table.shape[1]
        while self._blocks and self._blocks[-1][0] > after:
            planes = np.frombuffer(zlib.decompress(self._blocks.pop()[1]), np.uint8)
            parts.append(planes.reshape(8 * width, -1).T.copy().view("<f8"))
        self._table = np.vstack(parts[::-1]) if parts[1:] else self._table

    def between(self, after: int, before: int) -> list[Reading]:
        return [r for r in _readings(self.table(after), after, before) if not r.deleted]

    def at(self, tick: int) -> tuple[Reading | None, bool]:
        """No figures are kept here, so every reading counts as late, and waits for a request."""
        self._open(tick - 1)
        older = _readings(self._table, tick - 1, tick + 1)
        return self._new.get(tick) or next(iter(older), None), True

    def put(self, reading: Reading) -> None:
        self._new[reading.tick], self.changed = reading, True

    def erase(self) -> None:
        self._table, self._blocks, self._new, self.changed = self._table[:0], [], {}, True
        self.notes = ""

    def has_readings(self) -> bool:
        return any(not np.isnan(self.table(after)[:, 2]).all() for after in (END, 0))

    def put_notes(self, notes: str) -> None:
        self.notes, self.changed = notes, True

    def note_heard(self) -> None:
        """Spark has no status to tell."""

    def record(self, steps: Any) -> None:
        """The query's own sink is the record."""

    @property
    def snapshots(self) -> list[int]:
        return sorted(self._snapshots)

    def snapshot(self, tick: int) -> bytes:
        return self._snapshots[tick]

    def keep(self, tick: int, snapshot: bytes) -> None:
        self._snapshots[tick], self.changed = snapshot, True

    def drop(self, tick: int) -> None:
        del self._snapshots[tick]

    def saved(self) -> bytes:
        table, blocks = self.table(END).astype("<f8"), list(self._blocks)
        while len(table) >= BLOCK + KEPT_OPEN:  # Like bytes of each column compress best together.
            planes = table[:BLOCK].view(np.uint8).T.tobytes()
            blocks.append((int(table[BLOCK - 1, 0]), zlib.compress(planes, 1)))
            table = table[BLOCK:]
        parts = [*blocks, *sorted(self._snapshots.items())]
        header = self.origin._asdict() | {"width": table.shape[1], "blocks": len(blocks)}
        header["notes"] = self.notes
        text = json.dumps(header | {"parts": [(tick, len(data)) for tick, data in parts]}).encode()
        head = _HEAD.pack(_MAGIC, _archive.VERSION, len(text))
        body = b"".join([head, text, *(data for _, data in parts), table.tobytes()])
        return body + zlib.crc32(body).to_bytes(4)

    def over(self, past: Array, origin: Origin) -> "Series":
        """The series once it is refitted. Its readings stand, and a history's fill their gaps."""
        series = Series(origin, stored.merged(stored.widened(self.table(), past.shape[1]), past))
        series.put_notes(self.notes)
        return series

    @classmethod
    def opened(cls, data: bytes, columns: Collection[str] = ()) -> Self:
        """`columns` are the history's numeric ones, beyond the load and the temperature."""
        series = cls._of_bytes(data) if data.startswith(_MAGIC) else cls._of_version_1(data)
        if series.origin.began < 3:
            series._move_columns(columns)
        return series

    def _move_columns(self, columns: Collection[str]) -> None:
        """Version 2 built in only the temperature's forecast, and version 1 not even that."""
        began, old = self.origin.began, self.table()
        extras = tuple(name for name in columns if began == 1 or name != "temperature_forecast")
        names = Schema(further_inputs(columns)).stored_names
        self._table = stored.widened(old[:, :2], 2 + len(names))
        for name, values in zip(Schema(extras).stored_names, old.T[2:], strict=False):
            if name in names:
                np.copyto(self._table[:, 2 + names.index(name)], values, where=~np.isnan(values))
        self.origin = self.origin._replace(began=STRUCTURE_VERSION)

    @classmethod
    def _of_bytes(cls, data: bytes) -> Self:
        if zlib.crc32(memoryview(data)[:-4]).to_bytes(4) != data[-4:]:
            raise _archive.damaged(_NAME)
        _, version, length = _HEAD.unpack_from(data)
        _archive.check_version(version, _NAME)
        header = json.loads(data[_HEAD.size : _HEAD.size + length])
        sizes = (size for _, size in header["parts"])
        ends = list(itertools.accumulate(sizes, initial=_HEAD.size + length))
        parts = [(tick, data[ends[i] : ends[i + 1]]) for i, (tick, _) in enumerate(header["parts"])]
        table = np.frombuffer(data[ends[-1] : -4], "<f8").reshape(-1, header["width"])
        series = cls(Origin(*(header[name] for name in Origin._fields)), table)
        series.notes = header.get("notes", "")
        series._blocks = parts[: header["blocks"]]
        series._snapshots = dict(parts[header["blocks"] :])
        return series

    @classmethod
    def _of_version_1(cls, data: bytes) -> Self:
        contents = _archive.read(io.BytesIO(data), _NAME)
        table = np.pad(contents.arrays["readings"], ((0, 0), (0, 1)), constant_values=np.nan)
        return cls(Origin(contents.header["sources"], began=1), table)


def table_of(past: bytes, extras: int) -> Array:
    """A series' steps in the history, as readings of revision 0."""
    return np.insert(stored.past_table(past, extras), 1, 0.0, axis=1)


def _readings(table: Array, after: int, before: int) -> list[Reading]:
    rows = table[slice(*table[:, 0].searchsorted([after + 1, before]))].tolist()
    return [Reading(int(tick), int(revision), trimmed(values)) for tick, revision, *values in rows]
