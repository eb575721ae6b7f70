"""From all the readings of one kind to a value for each series and day."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..intervals.model import DAYS, SPAN, Intervals, Readings, firsts
from ..intervals.settle import Settler
from ..tables.table import Floats
from ..text.channels import Channel
from ..text.dates import Ints
from ..text.stamps import DAY
from .daily import Rule, by_day
from .net import net
from .rescale import evened


class Summary(NamedTuple):
    names: list[str]
    keys: Ints  # A series' number times DAYS, plus the day. Sorted.
    values: Floats
    steps: set[int]  # Of the readings. 0 is irregular.
    rescaled: set[int]  # The steps that values were scaled to.
    channels: list[Channel]
    tally: collections.Counter[str]


def empty(settler: Settler) -> Summary:
    """With no values yet. Its sets fill as `netted` goes on."""
    return Summary(
        settler.names, np.empty(0, np.int64), np.empty(0), set(), set(), [], settler.tally
    )


def netted(settler: Settler, found: Summary) -> Iterator[Intervals]:
    """Each meter's net intervals, in blocks. Their steps and channels are noted in `found`."""
    for block in settler:
        block = net(block, settler)
        lengths = block.lengths
        if settler.irregular:
            irregular = settler.meters[list(settler.irregular)]
            lengths = np.where(np.isin(settler.meters[block.starts // SPAN], irregular), 0, lengths)
        if len(lengths):
            found.steps.update(lengths[firsts(lengths)].tolist())
            yield block
    found.channels.extend(dict.fromkeys(track.channel for track in settler.tracks))


def summarise(parts: Sequence[Readings], rule: Rule, is_load: bool = False) -> Summary:
    settler = Settler(parts, DAY, is_load)
    found, days, values = empty(settler), [np.empty(0, np.int64)], [np.empty(0)]
    for block in netted(settler, found):
        if is_load:
            block = evened(block, settler, rule.summary == "sum", found.rescaled)
        own = by_day(block, rule, settler.changes)
        days.append(own[0])
        values.append(own[1])

    def by_meter(parts: list[Ints]) -> Ints:
        tracks, ordinals = np.divmod(np.concatenate(parts), DAYS)
        return np.asarray(settler.meters[tracks] * DAYS + ordinals)

    keys, known = by_meter(settler.days), np.concatenate(values)
    if len(settler.tracks) > len(settler.names):
        keys = np.unique(keys)
    summary = np.full(len(keys), np.nan)
    summary[np.searchsorted(keys, by_meter(days))] = known
    settler.tally["incomplete"] = int(np.isnan(known).sum())
    return found._replace(keys=keys, values=summary)
