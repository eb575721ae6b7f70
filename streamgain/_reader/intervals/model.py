"""Readings as a file stamps them, and the intervals that they stand for.

A time is the local clock's, in seconds, and its day is its ordinal. A key puts a track's number
in front of a time, so that one sorted array holds many tracks.
"""

import copy
import dataclasses
import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..text.arrays import Bools, Floats, Ints
from ..text.changes import ClockChanges
from ..text.channels import Channel
from ..text.stamps import DAY, HOUR

OPENS, CLOSES, WHOLE_DAY, HOLDS = range(4)  # What a stamp means. A state holds until the next.
EPOCH = datetime.date(1970, 1, 1).toordinal() * DAY
DAYS = 2**22  # More than any ordinal.
SPAN = DAYS * DAY  # A key is a track's number times this, plus a time.
JITTER = 30  # A logger's stamp may be this many seconds off its step.


class Track(NamedTuple):
    """One channel of one meter: a quantity, in a unit, in a direction and on a register."""

    name: str
    channel: Channel = Channel()


@dataclasses.dataclass
class Stamps:
    times: Ints
    meaning: int = WHOLE_DAY
    changes: ClockChanges = dataclasses.field(default_factory=ClockChanges)
    offsets: Ints | None = None  # Each stamp's offset from UTC, in seconds.
    lengths: Ints | None = None  # The intervals' lengths, if the format states them.

    @property
    def arrays(self) -> dict[str, Any]:
        """The fields that have an entry for each stamp."""
        fields = {"times": self.times, "offsets": self.offsets, "lengths": self.lengths}
        return {name: values for name, values in fields.items() if values is not None}

    def localise(self, zone: str | None) -> str:
        """Move stamps that have a UTC offset to the clock of `zone`, if one is given.

        Returns a remark for the user on which clock is used, which may be empty.
        """
        self.changes.zone = zone
        if self.offsets is None:
            return f"; taken as the clock of {zone}" if zone else ""
        codes, instants = pd.factorize(self.times - self.offsets)
        if zone:
            moments = pd.to_datetime(instants - EPOCH, unit="s", utc=True).tz_convert(zone)
            local = moments.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64) + EPOCH
            self.times, self.offsets = local[codes], (local - instants)[codes]
            return f"; moved to {zone}"
        if not np.ptp(self.offsets):
            self.changes.fixed = True
            return "" if self.offsets[0] else "; days are UTC's (see --timezone)"
        offsets = np.empty_like(instants)
        offsets[codes] = self.offsets
        order = np.argsort(instants)
        back = (np.diff(offsets[order]) == -HOUR) & (np.diff(instants[order]) <= 2 * HOUR)
        self.changes.long_days = frozenset(((instants + offsets)[order][1:][back] // DAY).tolist())
        return ""


class Readings(NamedTuple):
    """The readings that a format's reader returns.

    Reading i belongs to `tracks[codes[i]]`, and `where(i)` names its place in the file.
    """

    tracks: list[Track]
    codes: Ints
    values: Floats
    stamps: Stamps
    where: Callable[[int], str]
    scale: str = ""  # The scale of temperatures, if the file states it.

    def take(self, rows: Ints) -> "Readings":
        taken = {name: values[rows] for name, values in self.stamps.arrays.items()}
        stamps = dataclasses.replace(self.stamps, changes=copy.copy(self.stamps.changes), **taken)
        found = self._replace(codes=self.codes[rows], values=self.values[rows], stamps=stamps)
        return found._replace(where=lambda i: self.where(int(rows[i])))


@dataclasses.dataclass
class Collected:
    load: list[Readings] = dataclasses.field(default_factory=list)
    # The columns beside the load, by name. Their tracks are named as the series are.
    inputs: dict[str, list[Readings]] = dataclasses.field(default_factory=dict)
    stations: list[Readings] = dataclasses.field(default_factory=list)
    numbered_stations: bool = False
    unnamed: set[str] = dataclasses.field(default_factory=set)  # Series named for their column.
    exporting: set[str] = dataclasses.field(default_factory=set)  # These need have no import.


class Intervals(NamedTuple):
    """Intervals sorted by key, each with its length in seconds and its value.

    No value is missing, and a start is repeated only in the hour that clocks repeat.
    """

    starts: Ints  # Keys.
    lengths: Ints
    values: Floats

    def take(self, index: slice | Ints | Bools) -> "Intervals":
        return Intervals(self.starts[index], self.lengths[index], self.values[index])

    def repeated(self) -> Bools:
        """Return True for the intervals in the second pass of the hour that clocks repeat."""
        return np.append(False, self.starts[1:] == self.starts[:-1])

    @staticmethod
    def joined(parts: list["Intervals"]) -> "Intervals":
        """Merge the intervals of different tracks, given in any order, into one sorted whole."""
        parts = sorted((p for p in parts if len(p.starts)), key=lambda p: p.starts[0]) or parts[:1]
        if len(parts) == 1:
            return parts[0]
        whole = Intervals(*map(np.concatenate, zip(*parts, strict=True)))
        ordered = (whole.starts[1:] >= whole.starts[:-1]).all()
        return whole if ordered else whole.take(np.argsort(whole.starts, kind="stable"))


def run_starts(ordered: Ints) -> Ints:
    """Return the index at which each run of equal values starts."""
    return np.flatnonzero(np.concatenate([[len(ordered) > 0], ordered[1:] != ordered[:-1]]))
