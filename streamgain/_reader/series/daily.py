"""From readings at any step to one value for each series and day."""

import collections
import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..intervals.guess import Readings
from ..intervals.timeline import CLOSES, WHOLE_DAY
from ..tables.table import Floats
from ..text.changes import Changes
from ..text.dates import Ints
from ..text.stamps import DAY, HOUR

DAYS = 2**22  # A day's key is its series' code times this, plus its ordinal.
BLOCK = 2**17  # Readings are worked through in blocks of whole series, which stay in the cache.
JITTER = 30


class Rule(NamedTuple):
    """How a day's readings become one."""

    summary: str  # mean, sum or peak...
    time: int | None  # ...unless a time of day is given.
    slack: int  # A day may lack less than this many seconds of readings.


class Daily(NamedTuple):
    names: list[str]
    keys: Ints
    values: Floats
    steps: set[int]
    counts: collections.Counter[str]


class _Block(NamedTuple):
    keys: Ints  # A day's key in seconds, plus the time of day. Sorted.
    values: Floats
    meanings: Any
    origins: Ints

    def take(self, index: Any) -> "_Block":
        return _Block(*(part[index] for part in self))


class _Work:
    """What the blocks of one quantity share, and what they have counted."""

    def __init__(self, parts: Sequence[Readings]) -> None:
        self.parts, self.starts = parts, np.cumsum([0, *(len(part.values) for part in parts)])
        self.names = list(dict.fromkeys(name for part in parts for name in part.names))
        self.changes = Changes(
            parts[0].line.changes.zone,
            all(part.line.changes.fixed for part in parts),
            frozenset().union(*(part.line.changes.long_days for part in parts)),
        )
        self.steps: set[int] = set()
        self.counts: collections.Counter[str] = collections.Counter()

    def may_repeat(self, key: int) -> bool:
        return self.changes.may_be_odd(int(key // DAY % DAYS), HOUR, key)

    def where(self, origin: int) -> str:
        i = int(self.starts.searchsorted(origin, side="right")) - 1
        return self.parts[i].where(int(origin - self.starts[i]))

    def conflict(self, block: _Block, first: int, other: int) -> ValueError:
        code, time = divmod(int(block.keys[first]), DAYS * DAY)
        moment = str(datetime.datetime.min + datetime.timedelta(seconds=time - DAY))
        return ValueError(
            f"{self.where(block.origins[other])}: {self.names[code]!r} has conflicting duplicates "
            f"for {moment.removesuffix(' 00:00:00')}: {block.values[other]:.12g} here, and "
            f"{block.values[first]:.12g} at {self.where(block.origins[first])}. Remove one, or if "
            "they are of different series, name those in a column and give --series-column."
        )


def summarise(parts: Sequence[Readings], rule: Rule) -> Daily:
    work = _Work(parts)
    codes = {name: code for code, name in enumerate(work.names)}
    pieces: list[list[tuple[int, Readings, int, Ints]]] = [[] for _ in codes]
    for part, start in zip(parts, work.starts, strict=False):
        for name, index in zip(part.names, _by_series(part), strict=True):
            pieces[codes[name]].append((codes[name], part, start, index))
    results, pending, size = [], [], 0
    for own in pieces:
        pending += own
        size += sum(len(index) for *_, index in own)
        if size >= BLOCK or own is pieces[-1]:
            results.append(_summarise(_gather(pending), rule, work))
            pending, size = [], 0
    keys, values = map(np.concatenate, zip(*results, strict=True))
    return Daily(work.names, keys, values, work.steps, work.counts)


def _by_series(part: Readings) -> list[Ints]:
    if len(part.names) == 1:
        return [np.arange(len(part.codes), dtype=np.int32)]
    order = np.argsort(part.codes.astype(np.min_scalar_type(len(part.names))), kind="stable")
    return np.split(order, np.cumsum(np.bincount(part.codes, minlength=len(part.names)))[:-1])


def _gather(pieces: list[tuple[int, Readings, int, Ints]]) -> _Block:
    columns, offsets = [], []
    for code, part, start, index in pieces:
        line = part.line
        # A second off puts a closing stamp into the day that it closes.
        own = index if len(index) < len(line.times) else slice(None)
        keys = line.times[own] + (code * DAYS * DAY - (line.meaning == CLOSES))
        meanings = np.full(len(index), line.meaning, np.int8)
        columns.append((keys, part.values[own], meanings, index + start))
        offsets.append((line.offsets, index))
    block = _Block(*map(np.concatenate, zip(*columns, strict=True)))
    if (block.keys[1:] > block.keys[:-1]).all():
        return block
    if all(known is None for known, _ in offsets):
        return block.take(np.argsort(block.keys, kind="stable"))
    earlier = np.concatenate([0 * i if known is None else -known[i] for known, i in offsets])
    return block.take(np.lexsort((earlier, block.keys)))


def _firsts(ordered: Ints) -> Ints:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.concatenate([[len(ordered) > 0], ordered[1:] != ordered[:-1]]))


def _summarise(block: _Block, rule: Rule, work: _Work) -> tuple[Ints, Floats]:
    days = block.keys // DAY
    every = days[_firsts(days)]
    summary = np.full(len(every), np.nan)
    if (missing := np.isnan(block.values)).any():
        block, days = block.take(~missing), days[~missing]
    if not len(days):
        return every, summary
    firsts = _firsts(days)
    days, sizes = days[firsts], np.diff(firsts, append=len(block.keys))
    steps = _steps(block, days, firsts)
    if (closing := block.meanings == CLOSES).any():
        opened = np.maximum(block.keys + 1 - np.repeat(steps, sizes), np.repeat(days, sizes) * DAY)
        block = block._replace(keys=np.where(closing, opened, block.keys))
        if not closing.all():
            block = block.take(np.argsort(block.keys, kind="stable"))
    if (block.keys[1:] == block.keys[:-1]).any():
        block = _without_repeats(block, days, steps, work)
        firsts = _firsts(block.keys // DAY)
        sizes = np.diff(firsts, append=len(block.keys))
    if rule.time is not None:
        values = _at_time(block, days * DAY + rule.time, firsts, steps)
    else:
        reduce = np.maximum if rule.summary == "peak" else np.add
        values = reduce.reduceat(block.values, firsts) / (sizes if rule.summary == "mean" else 1)
        # A day with the right number of readings, from end to end, needs no closer look.
        spans = block.keys[firsts + sizes - 1] - block.keys[firsts]
        odd = (sizes * steps != DAY) | (spans != DAY - steps) | work.changes.is_known
        if odd.any():
            part = block if odd.all() else block.take(np.repeat(odd, sizes))
            lacking = _lacking(part, days[odd], sizes[odd], steps[odd], work.changes)
            values[np.flatnonzero(odd)[lacking >= rule.slack]] = np.nan
    work.counts["incomplete"] += int(np.isnan(values).sum())
    work.steps.update(steps[_firsts(steps)].tolist())
    summary[np.searchsorted(every, days)] = values
    return every, summary


def _steps(block: _Block, days: Ints, firsts: Ints) -> Ints:
    """Each day's step. It may change within a series, once two full days in a row show it."""
    gaps = np.diff(block.keys, append=block.keys[-1] + DAYS * DAY)
    counts = np.add.reduceat(gaps > 0, firsts, dtype=np.int64)
    spans = block.keys[np.append(firsts[1:], len(gaps)) - 1] - block.keys[firsts]
    own = np.where((counts > 1) & (spans * counts == DAY * (counts - 1)), DAY // counts, 0)
    paired = (own[1:] == own[:-1]) & (np.diff(days) == 1)
    own *= np.append(paired, False) | np.append(False, paired)
    dated = block.meanings[firsts] == WHOLE_DAY
    if not (own.astype(bool) | dated).all():
        series = days // DAYS
        known = pd.Series(np.where(own, own, np.nan)).groupby(series).ffill()
        steps = known.groupby(series).bfill().to_numpy(copy=True)
        if np.isnan(steps).any():
            within = (gaps > 0) & (gaps < DAYS * DAY // 2)
            minutes = pd.Series(np.maximum(gaps[within] / 60, 1).round())
            usual = minutes.groupby(block.keys[within] // (DAYS * DAY)).quantile(0.25, "lower")
            typical = 60 * usual.reindex(series).fillna(usual.median()).to_numpy()
            steps = np.where(np.isnan(steps), np.where(typical < 20 * HOUR, typical, DAY), steps)
        own = steps.astype(np.int64)
    return np.where(dated, DAY, own)


def _without_repeats(block: _Block, days: Ints, steps: Ints, work: _Work) -> _Block:
    """Keep one of equal readings, and two in the hour that clocks repeat. Refuse any others."""
    firsts, count = _firsts(block.keys), len(block.keys)
    sizes = np.diff(firsts, append=count)
    differs = block.values != np.repeat(block.values[firsts], sizes)
    # For each time that is repeated: its first reading, and the first that differs from it.
    others = np.minimum.reduceat(np.where(differs, np.arange(count), count), firsts)[sizes > 1]
    ones, sizes, kept = firsts[sizes > 1], sizes[sizes > 1], [firsts]
    keys = block.keys[ones]
    for group in np.split(np.arange(len(keys)), _firsts(keys // DAY)[1:]):
        day, distinct = int(keys[group[0]] // DAY), group[others[group] < count]
        times = keys[distinct if len(distinct) else group]
        again = steps[days.searchsorted(day)] <= HOUR and np.ptp(times) < HOUR
        for i in sorted(distinct, key=lambda i: work.may_repeat(int(keys[i]))):
            values = set(block.values[ones[i] : ones[i] + sizes[i]].tolist())
            if not (again and work.may_repeat(int(keys[i]))) or len(values) > 2:
                raise work.conflict(block, ones[i], others[i])
        if again and work.may_repeat(int(times[0])):
            hour = group[(keys[group] > times[-1] - HOUR) & (keys[group] < times[0] + HOUR)]
            kept.append(np.where(others[hour] < count, others[hour], ones[hour] + 1))
            work.counts["long"] += 1
    work.counts["repeated"] += count - sum(map(len, kept))
    return block.take(np.sort(np.concatenate(kept)))


def _at_time(block: _Block, moments: Ints, firsts: Ints, steps: Ints) -> Floats:
    """The reading whose interval holds each moment. Of a repeated hour, the first."""
    latest = block.keys[np.searchsorted(block.keys, moments + JITTER, side="right") - 1]
    holds = (latest <= moments + JITTER) & (moments < latest + steps)
    values = np.where(holds, block.values[np.searchsorted(block.keys, latest)], np.nan)
    return np.where(steps == DAY, block.values[firsts], values)


def _lacking(block: _Block, days: Ints, sizes: Ints, steps: Ints, changes: Changes) -> Ints:
    """The seconds of each day that no reading covers."""
    firsts = np.cumsum(sizes) - sizes
    times = block.keys - np.repeat(days * DAY - JITTER, sizes)
    slots = np.minimum(times, DAY - 1).astype(np.int32) // np.repeat(steps.astype(np.int32), sizes)
    fresh = np.append(True, (slots[1:] != slots[:-1]) | (times[1:] == times[:-1]))
    fresh[firsts] = True
    lacking = DAY - steps * np.add.reduceat(fresh, firsts, dtype=np.int64)
    if changes.is_known:
        codes, distinct = pd.factorize(days % DAYS)
        extra = np.array([changes.sure(day) for day in distinct.tolist()], np.int64)[codes]
        lacking += extra * (steps <= HOUR)
    if not changes.zone:
        for i in np.flatnonzero((lacking >= HOUR) & (lacking < 2 * HOUR) & (steps <= HOUR)):
            own = slots[firsts[i] : firsts[i] + sizes[i]]
            holes = np.diff(own, prepend=-1, append=DAY // steps[i]) - 1
            start = (own[holes.argmax() - 1] + 1) * steps[i] if holes.argmax() else 0
            if holes.max() * steps[i] >= HOUR and changes.may_be_odd(days[i] % DAYS, -HOUR, start):
                lacking[i] -= HOUR
    return lacking
