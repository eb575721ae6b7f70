"""From intervals at any step to one value for each series and day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..intervals.model import DAYS, JITTER, Intervals, Readings, run_starts
from ..text.arrays import Floats, Ints
from ..text.changes import ClockChanges
from ..text.stamps import DAY, HOUR
from . import irradiance
from .meters import Meters
from .rescale import to_common_step


class DailyRule(NamedTuple):
    """How a day's readings become one."""

    summary: str  # One of mean, sum and peak.
    time: int | None  # A time of day, in seconds. If given, it overrides `summary`.
    slack: int  # A day that lacks this many seconds of readings, or more, is left empty.
    of_sunlight: bool = False  # A gap in the night counts as zero.


class DailySummary(NamedTuple):
    meters: Meters
    keys: Ints  # A meter's number times DAYS, plus the day. Sorted.
    values: Floats


def summarise(parts: Sequence[Readings], rule: DailyRule, is_load: bool = False) -> DailySummary:
    meters = Meters(parts, DAY, is_load)
    found = [(np.empty(0, np.int64), np.empty(0))]
    for block in meters:
        if is_load:
            block = to_common_step(block, meters, to_sum=rule.summary == "sum")
        found.append(_by_day(block, rule, meters.builder.changes))
    days, known = map(np.concatenate, zip(*found, strict=True))
    keys = meters.days()
    values = np.full(len(keys), np.nan)
    values[np.searchsorted(keys, meters.by_meter(days))] = known
    gaps = np.diff(keys)[np.diff(keys // DAYS) == 0] - 1
    meters.tally["Days left empty for too few readings"] = int(np.isnan(known).sum())
    meters.tally["Days with no reading"] = len(keys) - len(known) + int(gaps.sum())
    return DailySummary(meters, keys, values)


def _by_day(block: Intervals, rule: DailyRule, changes: ClockChanges) -> tuple[Ints, Floats]:
    """Return the key and the value of each day that has an interval."""
    days = block.starts // DAY
    heads = run_starts(days)
    days, sizes = days[heads], np.diff(heads, append=len(days))
    steps = np.maximum.reduceat(block.lengths, heads)
    if rule.time is not None:
        values = _at_time(block, days * DAY + rule.time)
        return days, np.where(steps == DAY, block.values[heads], values)
    reduce = np.maximum if rule.summary == "peak" else np.add
    values = reduce.reduceat(block.values, heads) / (sizes if rule.summary == "mean" else 1)
    covered, lacking = np.add.reduceat(block.lengths, heads), np.zeros(len(days), np.int64)
    mixed = covered != steps * sizes
    if mixed.any() and rule.summary == "mean":
        values[mixed] = (np.add.reduceat(block.values * block.lengths, heads) / covered)[mixed]
    # A day with the right number of readings, from end to end, needs no closer look.
    spans = block.starts[heads + sizes - 1] - block.starts[heads]
    if (odd := mixed | (covered != DAY) | (spans != DAY - steps) | changes.is_known).any():
        lacking[odd] = _missing_seconds(block.take(np.repeat(odd, sizes)), changes)
    if rule.of_sunlight:
        values = irradiance.over_whole_days(block, values)
    return days, np.where(lacking >= rule.slack, np.nan, values)


def _at_time(block: Intervals, moments: Ints) -> Floats:
    """Return the reading whose interval holds each moment, or the first in a repeated hour."""
    latest = block.starts[np.searchsorted(block.starts, moments + JITTER, side="right") - 1]
    rows = np.searchsorted(block.starts, latest)
    holds = (latest <= moments + JITTER) & (moments < latest + block.lengths[rows])
    return np.where(holds, block.values[rows], np.nan)


def _missing_seconds(block: Intervals, changes: ClockChanges) -> Ints:
    """Return the seconds of each day that no reading covers."""
    heads, lengths = run_starts(block.starts // DAY), block.lengths
    days, timed = block.starts[heads] // DAY % DAYS, lengths[heads] <= HOUR
    opens = np.minimum(block.starts % DAY + JITTER, DAY - 1) // lengths * lengths
    fresh = (np.diff(opens, prepend=-1) != 0) | block.repeated()
    fresh[heads] = True
    codes, distinct = pd.factorize(days)
    extra = np.array([changes.extra_seconds(day) for day in distinct.tolist()], np.int64)[codes]
    lacking = DAY + extra * timed - np.add.reduceat(lengths * fresh, heads)
    # Without a zone, a hole of an hour may be the one that the clocks skipped.
    for i in np.flatnonzero(timed & (lacking // HOUR == 1) & (not changes.zone)):
        rows = slice(heads[i], heads[i + 1] if i + 1 < len(heads) else None)
        ends = np.append(0, opens[rows] + lengths[rows])
        holes = np.append(opens[rows], DAY) - ends
        if holes.max() >= HOUR and changes.near_transition(days[i], -HOUR, ends[holes.argmax()]):
            lacking[i] -= HOUR
    return lacking
