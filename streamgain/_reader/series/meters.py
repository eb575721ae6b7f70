"""Each meter's net intervals, from which both days and shorter steps are made."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..intervals.model import DAYS, IRREGULAR, SPAN, Intervals, Readings, firsts
from ..intervals.settle import Settler
from ..text.arrays import Bools, Ints
from ..text.channels import Channel
from .net import net


class Meters:
    """Gives the intervals once, in blocks, and keeps what was seen of them on the way."""

    def __init__(self, parts: Sequence[Readings], step: int, is_load: bool = False) -> None:
        self.settler = Settler(parts, step, is_load)
        self.names, self.tally = self.settler.names, self.settler.tally
        self.steps: set[int] = set()  # Of the readings.
        self.rescaled: set[int] = set()  # The steps that values were scaled to.

    def __iter__(self) -> Iterator[Intervals]:
        for block in self.settler:
            block = net(block, self.settler)
            lengths = block.lengths
            if self.settler.irregular:
                lengths = np.where(self.are_irregular(block.starts // SPAN), IRREGULAR, lengths)
            if len(lengths):
                self.steps.update(lengths[firsts(lengths)].tolist())
                yield block

    @property
    def channels(self) -> list[Channel]:
        return list(dict.fromkeys(track.channel for track in self.settler.tracks))

    def are_irregular(self, tracks: Ints) -> Bools:
        """Whether each track's meter has a register whose stamps keep to no step."""
        meters = self.settler.meters
        return np.isin(meters[tracks], meters[list(self.settler.irregular)])

    def by_meter(self, days: Ints) -> Ints:
        """Keys of days, with the meter's number in place of the track's."""
        tracks, ordinals = np.divmod(days, DAYS)
        return self.settler.meters[tracks] * DAYS + ordinals

    def days(self) -> Ints:
        """The sorted keys of each meter's days that have a row, be it empty."""
        keys = self.by_meter(np.concatenate(self.settler.days))
        return np.unique(keys) if len(self.settler.tracks) > len(self.names) else keys
