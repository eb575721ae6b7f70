"""Keeping a series on one scale where its step changes."""

import numpy as np

from ..intervals.model import SPAN, Intervals, Track, run_starts
from ..text.channels import Quantity
from ..text.stamps import HOUR
from .meters import Meters

NEAR = 200  # The readings on each side of a change that tell power from energy.


def to_common_step(block: Intervals, meters: Meters, to_sum: bool) -> Intervals:
    """Rescale each series as if it had its longest step throughout, or an hour if irregular.

    Energy can be summed as it is, and power can be averaged as it is. So power is rescaled for a
    sum, and energy otherwise.
    """
    if not meters.builder.irregular and (block.lengths == block.lengths[:1]).all():
        return block
    heads = run_starts(block.starts // SPAN)
    longest, shortest = (f.reduceat(block.lengths, heads) for f in (np.maximum, np.minimum))
    codes, values = block.starts[heads] // SPAN, block.values.copy()
    irregular = meters.are_irregular(codes)
    for i in np.flatnonzero((longest != shortest) | irregular):
        rows = slice(heads[i], heads[i + 1] if i + 1 < len(heads) else None)
        intervals, step = block.take(rows), HOUR if irregular[i] else int(longest[i])
        quantity = quantity_of(meters, codes[i], intervals)
        if quantity is Quantity.POWER and to_sum:
            values[rows] = intervals.values * intervals.lengths / step
        elif quantity in (Quantity.ENERGY, Quantity.COUNT) and not to_sum:
            slots = run_starts(intervals.starts // step)
            seconds, energy = (np.add.reduceat(part, slots) for part in intervals[1:])
            counts = np.diff(slots, append=len(intervals.starts))
            values[rows] = np.repeat(energy / seconds * step, counts)
    return block._replace(values=values)


def quantity_of(meters: Meters, track: int, intervals: Intervals) -> Quantity:
    """Return a meter's quantity. If only its steps tell that, its track is told too."""
    name, channel = meters.builder.tracks[track]
    if channel.quantity is Quantity.UNKNOWN and meters.are_irregular(np.array([track]))[0]:
        channel = channel._replace(quantity=Quantity.POWER)
    elif channel.quantity is Quantity.UNKNOWN and np.ptp(intervals.lengths):
        channel = channel._replace(quantity=_by_its_change(intervals))
    meters.builder.tracks[track] = Track(name, channel)
    return channel.quantity


def _by_its_change(intervals: Intervals) -> Quantity:
    """Return ENERGY if the values change in proportion where the step changes, else UNKNOWN."""
    lengths, sizes = intervals.lengths, np.abs(intervals.values)
    change = int(np.argmax(lengths == lengths[-1])) or int(run_starts(lengths)[1])
    before, after = slice(max(change - NEAR, 0), change), slice(change, change + NEAR)
    size, later_size = sizes[before].mean(), sizes[after].mean()
    if not size or not later_size:
        return Quantity.UNKNOWN
    moved = np.log(later_size / size)
    expected = np.log(lengths[after].mean() / lengths[before].mean())
    return Quantity.ENERGY if abs(moved - expected) < abs(moved) else Quantity.UNKNOWN
