"""Readings of a moment, not of an interval: a running count, or a power that holds for a while."""

from typing import NamedTuple

import numpy as np

from ..text.arrays import Bools, Floats, Ints
from ..text.changes import ClockChanges
from ..text.stamps import DAY, HOUR
from .model import JITTER, Intervals

IRREGULAR = 0  # This stands for the step of readings that have no regular one.
QUARTER = HOUR // 4
# A logger was off if it is silent for more than this many usual gaps, and for over an hour.
LONGEST_HOLD = 10
ON_STEP = 0.9  # The share of a regular logger's stamps that are on its step.
_STEPS = np.array([60, 120, 300, 600, 900, 1200, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, DAY])


class PointReadings(NamedTuple):
    """One track's readings in time order. `instants + offsets` is the local clock."""

    instants: Ints
    offsets: Ints
    values: Floats

    def take(self, index: Ints | Bools) -> "PointReadings":
        return PointReadings(self.instants[index], self.offsets[index], self.values[index])

    def later(self, seconds: int) -> "PointReadings":
        instants = self.instants + seconds
        latest = self.instants.searchsorted(instants + JITTER, "right") - 1
        return PointReadings(instants, self.offsets[latest], self.values)


def in_order(
    times: Ints, offsets: Ints | None, values: Floats, changes: ClockChanges
) -> PointReadings:
    """Sort readings that come in the file's order by their instants.

    Without UTC offsets, the file's order is what reveals a repeated hour.
    """
    if offsets is None:
        if times[0] > times[-1]:
            times, values = times[::-1], values[::-1]
        offsets = _offsets(times, values, changes)
    moments = PointReadings(times - offsets, offsets, values)
    return moments.take(np.argsort(moments.instants, kind="stable"))


def _offsets(times: Ints, values: Floats, changes: ClockChanges) -> Ints:
    gaps, moves = np.diff(times), np.zeros(len(times), np.int64)
    usual = int(np.median(np.abs(gaps))) if len(gaps) else DAY
    back = (gaps > -HOUR) & ((gaps < 0) | ((gaps == 0) & (np.diff(values) != 0)))
    if usual <= HOUR and (gaps < 0).sum() <= len(gaps) / 10:
        for i in np.flatnonzero(back | ((gaps > HOUR) & (gaps <= HOUR + 2 * usual))).tolist():
            extra = HOUR if back[i] else -HOUR
            if changes.near_transition(int(times[i + 1] // DAY), extra, int(times[i + 1])):
                moves[i + 1] = -extra
    return np.cumsum(moves)


def regular_step(times: Ints) -> int:
    """Return the step that sorted times keep to, with or without holes, or else `IRREGULAR`."""
    gaps = np.diff(times)
    if not gaps.any():
        return DAY
    usual = np.quantile(gaps[gaps > 0], 0.25, method="lower")
    if usual >= 12 * HOUR + JITTER:
        return DAY
    step = int(_STEPS[np.abs(np.log(_STEPS / usual)).argmin()])
    slack = jitter_of(step)
    return step if np.mean((times - times[0] + slack) % step <= 2 * slack) >= ON_STEP else IRREGULAR


def jitter_of(step: int) -> int:
    return min(JITTER, step // 10)


def held(moments: PointReadings, is_state: bool) -> Intervals:
    """Average a power that holds until the next reading over each quarter hour.

    Each interval's length is the time within it for which the power is known.
    """
    instants, offsets, values = moments
    gaps = np.diff(instants)
    usual = int(np.median(gaps[gaps > 0])) if gaps.any() else 0
    # A state is written only when it changes, so silence is no sign of a fault.
    longest = DAY if is_state else max(HOUR, LONGEST_HOLD * usual)
    gaps = np.append(gaps, usual)
    known = np.where(np.isnan(values), 0, np.where(gaps > longest, usual, gaps))
    ends = instants + known
    edges = grid(instants[known > 0], ends[known > 0], QUARTER, int(offsets[0]))
    covered, energy = integrals(instants, known, values * known, edges, QUARTER)
    lengths = covered.round().astype(np.int64)
    means = (energy / np.maximum(lengths, 1)).round(9)
    return on_clock(moments, edges, lengths, means)


def integrals(
    starts: Ints, lengths: Ints, amounts: Floats, edges: Ints, step: int
) -> tuple[Floats, Floats]:
    """Return the seconds that spans cover of the `step` from each edge, and their amount in it.

    The spans are sorted and apart. Each amount is spread evenly over its span.
    """
    times = np.column_stack([starts, starts + lengths]).ravel()

    def within(parts: Floats | Ints) -> Floats:
        totals = np.append(0, np.cumsum(np.where(lengths > 0, parts, 0))).repeat(2)[1:-1]
        return np.interp(edges + step, times, totals) - np.interp(edges, times, totals)

    return within(lengths), within(amounts)


def grid(starts: Ints, ends: Ints, step: int, offset: int) -> Ints:
    """Return the start of each step of the local clock that some span touches."""
    first, last = (starts + offset) // step, (ends + offset - 1) // step
    counts = last - first + 1
    slots = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return slots[np.diff(slots, prepend=-1) > 0] * step - offset


def on_clock(moments: PointReadings, edges: Ints, lengths: Ints, values: Floats) -> Intervals:
    latest = np.maximum(np.searchsorted(moments.instants, edges + JITTER, side="right") - 1, 0)
    found = Intervals(edges + moments.offsets[latest], lengths, values)
    return found.take(np.argsort(found.starts, kind="stable"))
