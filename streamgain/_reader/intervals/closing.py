"""The interval that ends just as the clocks change.

Some files stamp its end by the old clock, and some by the new one. Subtracting its length gives its
start only on the old clock, so these functions move the stamp there.
"""

import numpy as np

from ..text.arrays import Floats, Ints
from ..text.changes import ClockChanges
from ..text.stamps import DAY, HOUR
from .model import DAYS, Stamps, run_starts

YEAR = 365 * DAY


def by_offsets(stamps: Stamps) -> None:
    """Give each stamp the offset of the one before it, unless a gap lies between."""
    if stamps.offsets is None or not np.ptp(stamps.offsets):
        return
    instants, heads, rows = np.unique(
        stamps.times - stamps.offsets, return_index=True, return_inverse=True
    )
    offsets = stamps.offsets[heads]
    moves = np.append(0, np.where(np.diff(instants) <= HOUR, -np.diff(offsets), 0))
    # Files of several zones change offset at every turn, and a clock does so twice a year.
    if np.count_nonzero(moves) <= 2 + np.ptp(instants) / (YEAR / 4):
        stamps.times, stamps.offsets = stamps.times + moves[rows], stamps.offsets + moves[rows]


def by_zone(keys: Ints, values: Floats, changes: ClockChanges) -> Ints:
    """Return the seconds to add to each key to put it on the old clock.

    The keys are sorted, and each is one second before its interval's end.
    """
    moves = np.zeros(len(keys), np.int64)
    if not changes.zone:
        return moves
    days = keys[run_starts(keys // DAY)] // DAY
    changing = [day for day in np.unique(days % DAYS).tolist() if changes.extra_seconds(day)]
    for day in days[np.isin(days % DAYS, changing)].tolist():
        extra = changes.extra_seconds(day % DAYS)
        # A change at midnight is skipped, since its day is in doubt.
        if not (odd := changes.transition_hour(day % DAYS, extra)):
            continue
        early, late = (
            np.arange(*keys.searchsorted([key, key + 1]))
            for key in (day * DAY + odd - 1, day * DAY + odd + abs(extra) - 1)
        )
        if extra < 0 and not len(early):
            moves[late] = extra
        elif extra > 0 and len(early) > max(len(late), 1):
            others = early[values[early] != values[early[0]]]
            moves[others if len(others) else early[len(early) // 2 :]] = extra
    return moves
