"""One net series for each meter: registers add up, and export is taken from import."""

import itertools

import numpy as np

from ..intervals.builder import IntervalBuilder
from ..intervals.model import JITTER, SPAN, Collected, Intervals, run_starts
from ..text.arrays import Bools, Floats, Ints
from ..text.channels import EXPORT, IMPORT, Channel, Quantity
from ..text.stamps import DAY

# A register is written only while it counts if it has less than this share of its days' slots,
# or shares no more than the rest of them with the others.
DENSE = 0.9
KNOWN_POWER = 0.5  # The share of a step for which an irregular power must be known.


def pair_exports(found: Collected) -> None:
    """A file of export alone belongs to the one load beside it, unless it names its meter."""
    tracks = [track for part in found.load for track in part.tracks]
    importing = {track.name for track in tracks if track.channel.direction == IMPORT}
    for part in found.load:
        for i, track in enumerate(part.tracks):
            named = importing and track.name not in found.unnamed
            if named or track.name in importing or track.name in found.exporting:
                continue
            if len(importing) != 1:
                raise ValueError(
                    f"{part.where(0)}: {track.channel.title!r} is export, and no one import goes "
                    "with it. Give the import's file too, or if this is the load, --load-column."
                )
            part.tracks[i] = track._replace(name=min(importing))


def net(block: Intervals, builder: IntervalBuilder) -> Intervals:
    """Net each meter's registers into one series, which is keyed by the meter's first track."""
    if not len(block.starts):
        return block
    first, last = builder.meters[block.starts[[0, -1]] // SPAN]
    first_tracks, parts, done = builder.first_tracks[first : last + 2].tolist(), [], 0
    for first_track, end in itertools.pairwise(first_tracks):
        if end - first_track == 1 and builder.tracks[first_track].channel.direction == IMPORT:
            continue
        start, stop = np.searchsorted(block.starts, [first_track * SPAN, end * SPAN])
        parts.append(block.take(slice(done, start)))
        if stop > start:
            channels = [track.channel for track in builder.tracks[first_track:end]]
            parts.append(_of_meter(block.take(slice(start, stop)), first_track, channels))
        done = stop
    return Intervals.joined([*parts, block.take(slice(done, None))])


def _of_meter(intervals: Intervals, first_track: int, channels: list[Channel]) -> Intervals:
    tracks, times = np.divmod(intervals.starts - first_track * SPAN, SPAN)
    days = times // DAY - times.min() // DAY
    longest = np.zeros(days.max() + 1, np.int64)
    np.maximum.at(longest, days, intervals.lengths)
    steps, again = longest[days], intervals.repeated()
    slots = times // DAY * DAY + np.minimum(times % DAY + JITTER, DAY - 1) // steps * steps
    slots, heads, rows = np.unique(2 * slots + again, return_index=True, return_inverse=True)
    shape, steps = (len(slots), len(channels)), steps[heads]

    def by_slot(weights: Floats | Ints) -> np.ndarray:
        return np.bincount(rows * shape[1] + tracks, weights, shape[0] * shape[1]).reshape(shape)

    covered = by_slot(intervals.lengths)
    if any(channel.quantity is Quantity.POWER for channel in channels):
        values = by_slot(intervals.values * intervals.lengths) / np.maximum(covered, 1)
        whole = covered >= KNOWN_POWER * steps[:, None]
    else:
        values, whole = by_slot(intervals.values), covered >= steps[:, None]
    signs = np.array([channel.direction for channel in channels])
    known = (whole == (covered > 0)).all(axis=1) & _complete(whole, values, signs, days[heads])
    return Intervals(first_track * SPAN + slots // 2, steps, (values @ signs).round(9)).take(known)


def _complete(present: Bools, values: Floats, signs: Ints, days: Ints) -> Bools:
    """Mark the slots that lack no register or direction that is otherwise written throughout."""
    imports, exports = (present @ (signs == sign) for sign in (IMPORT, EXPORT))
    lacking = _lacks(exports, imports, days)
    if imports.any():
        lacking |= _lacks(imports, exports, days, always=True)
        # Import may be left out where the site exports. Where it does not, the meter was unread.
        same_step = (imports[1:] & imports[:-1]).any()
        if same_step and (~imports & exports & ~values.any(axis=1)).any():
            lacking |= ~imports
    for i, sign in enumerate(signs):
        others = (signs == sign) & (np.arange(len(signs)) != i)
        if others.any():
            lacking |= _lacks(present[:, i], present @ others, days)
    return ~lacking


def _lacks(present: Bools, others: Bools, days: Ints, always: bool = False) -> Bools:
    """Mark the slots in which a register that is normally written is missing.

    Before its first day and after its last it counts as not installed, unless `always` is set.
    """
    takes_turns = (present & others).sum() <= (1 - DENSE) * min(present.sum(), others.sum())
    if takes_turns:
        return np.zeros(len(present), bool)
    fitted = (days >= days[present][0]) & (days <= days[present][-1])
    full_days = np.logical_and.reduceat(present[fitted], run_starts(days[fitted]))
    if present[fitted].mean() < DENSE and full_days.mean() < 0.5:
        return np.zeros(len(present), bool)
    return np.asarray(~present & (fitted | always))
