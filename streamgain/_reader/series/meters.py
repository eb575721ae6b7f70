"""Each meter's net intervals, from which both days and shorter steps are made."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..intervals.builder import IntervalBuilder
from ..intervals.model import DAYS, SPAN, Intervals, Readings, run_starts
from ..intervals.moments import IRREGULAR
from ..text.arrays import Bools, Ints
from .net import net


class Meters:
    """Yields the meters' net intervals in blocks, and records their steps. Iterate it once."""

    def __init__(self, parts: Sequence[Readings], step: int, is_load: bool = False) -> None:
        self.builder = IntervalBuilder(parts, step, is_load)
        self.names, self.tally = self.builder.names, self.builder.tally
        self.steps_of: dict[int, set[int]] = {}  # Those of each meter, by its first track.

    def __iter__(self) -> Iterator[Intervals]:
        for block in self.builder:
            block = net(block, self.builder)
            lengths = block.lengths
            if self.builder.irregular:
                lengths = np.where(self.are_irregular(block.starts // SPAN), IRREGULAR, lengths)
            if len(lengths):
                tracks = block.starts // SPAN
                for i in np.union1d(run_starts(tracks), run_starts(lengths)).tolist():
                    self.steps_of.setdefault(int(tracks[i]), set()).add(int(lengths[i]))
                yield block

    @property
    def steps(self) -> set[int]:
        """The steps that the readings have."""
        return set[int]().union(*self.steps_of.values())

    def are_irregular(self, tracks: Ints) -> Bools:
        """Whether each track's meter has a register whose stamps keep to no step."""
        meters = self.builder.meters
        return np.isin(meters[tracks], meters[list(self.builder.irregular)])

    def by_meter(self, days: Ints) -> Ints:
        """Return keys of days with the meter's number in place of the track's."""
        tracks, ordinals = np.divmod(days, DAYS)
        return self.builder.meters[tracks] * DAYS + ordinals

    def days(self) -> Ints:
        """Return the sorted keys of each meter's days that have a row, even an empty one."""
        keys = self.by_meter(np.concatenate(self.builder.days))
        return np.unique(keys) if len(self.builder.tracks) > len(self.names) else keys
