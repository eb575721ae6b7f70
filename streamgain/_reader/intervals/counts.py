"""Running counts of energy: knowing them by their values, and differencing them."""

import collections
from typing import Any

import numpy as np

from ..text import channels, words
from ..text.arrays import Bools, Floats, Ints
from ..text.stamps import DAY, HOUR
from ..text.vocabulary import WORDS
from .model import Intervals
from .moments import LONGEST_HOLD, QUARTER, PointReadings, grid, integrals, jitter_of, on_clock

# A load falls about as often as it rises. A count that starts anew each day falls once in 24.
RISES_A_FALL = 8
RISES_A_FALL_IF_NAMED = 4  # With solar panels, a net meter runs backwards for part of the day.
# This applies to a column named as a count, in which no change reaches 1% of the value.
RISES_A_FALL_IF_SLOW = 1.5
FEWEST_RISES, FEWEST_RISES_OF_A_LOAD = 6, 24  # A load may well rise for some days on end.
# A change of more than this many times the use in a busy interval is not consumption.
LARGEST_USE = 10
# A count that stays away for more readings than this, and keeps moving, has begun again.
LONGEST_DIP = 12
LONG_GAP = 1.5  # A gap of more steps than this has lost a reading.


def is_named(title: str) -> bool:
    return not WORDS["counters"].isdisjoint(channels.plain_words(title))


def may_be_count(rises: Ints, falls: Ints) -> Bools:
    """Screen many tracks cheaply by their rises and falls, before `is_count` looks closely."""
    return np.asarray((rises >= 2) & (rises >= RISES_A_FALL_IF_SLOW * falls))


def is_count(title: str, times: Ints, values: Floats) -> bool:
    """Whether one track's readings are a running count. They must be sorted, with none missing."""
    steps = np.diff(values)
    rises, falls = steps[steps > 0], int((steps < 0).sum())
    if is_named(title):
        slow = np.abs(steps).max() < np.abs(values).min() / 100
        return len(rises) >= (RISES_A_FALL_IF_SLOW if slow else RISES_A_FALL_IF_NAMED) * falls
    fewest = FEWEST_RISES_OF_A_LOAD if words.has(title, "loads") else FEWEST_RISES
    if len(rises) < max(fewest, RISES_A_FALL * falls) or times[-1] - times[0] < DAY - HOUR:
        return False
    if not falls and words.has(title, "totals") and not words.has(title, "loads"):
        return True
    # Use goes up and down, so a count's steps do. Those of a trend or a season do not.
    bends = np.diff(rises)
    bends = np.sign(bends[np.abs(bends) > 1e-6 * rises.max()])
    return bool(np.count_nonzero(np.diff(bends)) >= fewest // 4)


def never_falls(values: Floats) -> bool:
    """Whether the values hardly ever fall.

    That is enough evidence for a register beside a known count, since it may stand still for days.
    """
    steps = np.diff(values)
    return bool((steps < 0).sum() <= max(1, (steps > 0).sum() / RISES_A_FALL))


def with_idle_readings(states: PointReadings, step: int, logger: PointReadings) -> PointReadings:
    """Add the readings that a log of changes leaves out while its count stands still.

    `logger` has the moments at which the log begins, changes its offset and ends. A state that is
    missing holds nothing. Nor does one before a rise too large for one gap: the logger was off.
    """
    instants, offsets, values = states
    gaps, rises = np.diff(instants), np.diff(values)
    usual = step or int(np.quantile(gaps, 0.25) if gaps.any() else QUARTER)
    silent = gaps > usual * (LONG_GAP if step else LONGEST_HOLD)
    uses = np.nan_to_num(np.where(rises < 0, values[1:], rises))
    most = LONG_GAP * uses[~silent].max() if uses[~silent].any() else np.inf
    idle = np.append(silent & (uses <= most), logger.instants[-1] - instants[-1] >= usual)
    last_polls = PointReadings(instants[1:] - usual, offsets[1:], values[:-1]).take(idle[:-1])
    before = instants.searchsorted(logger.instants, "right") - 1
    marks = logger._replace(values=values[np.maximum(before, 0)]).take(idle[before] | (before < 0))
    parts: Any = zip(states, last_polls, marks, strict=True)
    whole = PointReadings(*map(np.concatenate, parts))
    whole = whole.take(~np.isnan(whole.values))
    return whole.take(np.argsort(whole.instants, kind="stable"))


def differenced(
    moments: PointReadings, step: int, wanted: int, tally: collections.Counter[str]
) -> Intervals:
    """Difference a count into energy for each `step`, or each quarter hour if it is `IRREGULAR`.

    The use during a gap is spread evenly over it. It is left out if the gap is long, crosses the
    edge of a `wanted` step, and holds too much use to guess on which side it fell.
    """
    if step > HOUR:
        local = moments.instants + moments.offsets
        moments = PointReadings(local, 0 * local, moments.values)
    slack, step = HOUR if step == DAY else jitter_of(step), step or QUARTER
    off = (moments.instants + moments.offsets + slack) % step - slack
    moments = moments._replace(instants=moments.instants - np.where(off <= slack, off, 0))
    moments = moments.take(np.diff(moments.instants, prepend=-1) > 0)
    sound = _not_glitches(moments)
    tally["Readings left out, as a count leapt away and back"] += int((~sound).sum())
    moments = moments.take(sound)
    instants, offsets, _ = moments
    if len(instants) < 2:
        return Intervals(instants[:0], instants[:0], moments.values[:0])
    uses, gaps, local = _consumption(moments, tally), np.diff(instants), instants + offsets
    usual = np.median(uses[uses > 0]) if (uses > 0).any() else 0
    across = local[:-1] // wanted != (local[1:] - 1) // wanted
    long = gaps > max(LONG_GAP * max(step, np.median(gaps)), min(HOUR, wanted))
    unknown = np.isnan(uses) | (across & long & (np.abs(uses) > usual * (step < DAY)))
    edges = grid(instants[:-1][~unknown], instants[1:][~unknown], step, int(offsets[0]))
    covered, used = integrals(instants[:-1], gaps * ~unknown, uses, edges, step)
    whole = covered > step - 1
    return on_clock(moments, edges[whole], np.full(whole.sum(), step), used[whole].round(7))


def _consumption_limits(moments: PointReadings) -> Floats:
    """Return the most energy that may have been used between each reading and the next."""
    steps, gaps = np.diff(moments.values), np.diff(moments.instants)
    if not (steps > 0).any():
        return np.zeros(len(steps))
    rates = (steps / gaps)[steps > 0]
    busy = min(np.quantile(rates, 0.9, method="lower"), LARGEST_USE * np.median(rates))
    return np.asarray(LARGEST_USE * busy * np.maximum(gaps, np.median(gaps)), float)


def _not_glitches(moments: PointReadings) -> Bools:
    """Return False for readings that leap away from the count and back, as 0 after a restart."""
    values, limits = moments.values, _consumption_limits(moments)
    steps, sound = np.diff(values), np.ones(len(values), bool)
    leaps = np.flatnonzero(np.abs(steps) > limits)
    for away, back in zip(leaps.tolist(), leaps[1:].tolist(), strict=False):
        brief = back - away <= LONGEST_DIP or not steps[away + 1 : back].any()
        resumed = 0 <= values[back + 1] - values[away] <= limits[away : back + 1].sum()
        if sound[away] and brief and resumed and steps[away] * steps[back] < 0:
            sound[away + 1 : back + 1] = False
    return sound


def _consumption(moments: PointReadings, tally: collections.Counter[str]) -> Floats:
    values, limits = moments.values, _consumption_limits(moments)
    uses = np.diff(values)
    for i in np.flatnonzero((uses < 0) | (uses > LARGEST_USE**2 * limits)).tolist():
        before, after = values[i], values[i + 1]
        rolled = 10 ** np.ceil(np.log10(max(before, 1))) - before + after
        if 0 <= after < before / 2 and rolled <= limits[i] < before / LARGEST_USE:
            uses[i], event = rolled, "Times that a count rolled over"
        elif 0 <= after < before / 2 and after <= limits[i]:
            uses[i], event = after, "Times that a count began again from zero"
        elif abs(uses[i]) > limits[i] > 0:
            uses[i], event = np.nan, "Intervals left empty, as a count leapt to another value"
        else:
            continue
        tally[event] += 1
    return uses
