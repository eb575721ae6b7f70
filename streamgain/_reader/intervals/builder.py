"""From stamped readings to intervals: in order, each with its length, and none twice."""

import collections
import datetime
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._text import listing
from ..text.arrays import Floats, Ints
from ..text.changes import ClockChanges
from ..text.channels import PREFIXES, Channel, Quantity
from ..text.stamps import DAY, HOUR
from . import closing, counts, moments, steps
from .model import CLOSES, DAYS, HOLDS, SPAN, WHOLE_DAY, Intervals, Readings, Track, run_starts

# A block takes whole meters until it has this many readings, so that it stays in the cache.
BLOCK = 2**17
# It takes this many readings to show an irregular step. Fewer may be regular ones with holes.
FEWEST_IRREGULAR = 10


class Conflict(ValueError):
    """Two readings of one track and time differ."""


class _TrackRows(NamedTuple):
    """The rows of one `Readings` that belong to one track, and the factor to the meter's unit."""

    part: int
    rows: Ints
    factor: float


class _Block(NamedTuple):
    # The keys are sorted. A stamp that closes its interval is one second early, which keeps it in
    # the interval's day.
    keys: Ints
    values: Floats
    meanings: Any
    origins: Ints

    def take(self, index: Any) -> "_Block":
        return _Block(*(part[index] for part in self))


class IntervalBuilder:
    """Turns readings into sorted intervals, and yields them in blocks of whole meters.

    Tracks are numbered so that those of one meter are consecutive.
    """

    def __init__(self, parts: Sequence[Readings], wanted: int, is_load: bool) -> None:
        self.parts, self.wanted, self.is_load = parts, wanted, is_load
        self.starts = np.cumsum([0, *(len(part.values) for part in parts)])
        self.changes = ClockChanges(
            parts[0].stamps.changes.zone,
            all(part.stamps.changes.fixed for part in parts),
            frozenset().union(*(part.stamps.changes.long_days for part in parts)),
        )
        self.tally: collections.Counter[str] = collections.Counter()  # By the note on each.
        self.irregular: set[int] = set()
        self.days: list[Ints] = []  # The keys of the days that have a row, even an empty one.
        self.tracks: list[Track] = []
        self._track_rows: list[list[_TrackRows]] = []
        by_meter: dict[str, list[tuple[Channel, int, Ints]]] = {}
        for i, part in enumerate(parts):
            for track, rows in zip(part.tracks, rows_by_track(part), strict=True):
                by_meter.setdefault(track.name, []).append((track.channel, i, rows))
        self.names = list(by_meter)
        first_tracks = [self._add_meter(*meter) for meter in by_meter.items()]
        # This holds the number of each meter's first track, and then the count of tracks.
        self.first_tracks = np.array([*first_tracks, len(self.tracks)])
        self.meters = np.repeat(np.arange(len(self.names)), np.diff(self.first_tracks))

    def _add_meter(self, name: str, entries: list[tuple[Channel, int, Ints]]) -> int:
        first_track, places = len(self.tracks), {}
        unit = next((channel.unit for channel, *_ in entries if channel.unit), "")
        if len({channel.unit[-1] for channel, *_ in entries if channel.unit}) > 1:
            _, part, rows = entries[-1]
            raise ValueError(
                f"{self.parts[part].where(int(rows[0]))}: {name!r} is given both as "
                f"power and as energy, in {listing(sorted({c.title for c, *_ in entries}))}. "
                "Choose with --load-column, or read the files one by one."
            )
        for channel, part, rows in entries:
            if (place := (channel.direction, channel.register)) not in places:
                places[place] = len(self.tracks)
                self.tracks.append(Track(name, channel._replace(unit=unit)))
                self._track_rows.append([])
            factor = PREFIXES[channel.unit[0]] / PREFIXES[unit[0]] if channel.unit else 1.0
            self._track_rows[places[place]].append(_TrackRows(part, rows, factor))
        return first_track

    def __iter__(self) -> Iterator[Intervals]:
        first = size = 0
        for first_track, end in itertools.pairwise(self.first_tracks.tolist()):
            size += sum(len(one.rows) for own in self._track_rows[first_track:end] for one in own)
            if size >= BLOCK or end == len(self.tracks):
                yield self._build(self._gather(range(first, end)))
                first, size = end, 0

    def _gather(self, codes: range) -> _Block:
        columns = []
        for code in codes:
            for i, rows, factor in self._track_rows[code]:
                values, stamps = self.parts[i].values, self.parts[i].stamps
                index = rows if len(rows) < len(values) else slice(None)
                keys = stamps.times[index] + (code * SPAN - (stamps.meaning == CLOSES))
                meanings = np.full(len(rows), stamps.meaning, np.int8)
                values = values[index] if factor == 1 else values[index] * factor
                columns.append((keys, values, meanings, rows + self.starts[i]))
        block = _Block(*map(np.concatenate, zip(*columns, strict=True)))
        if (block.keys[1:] > block.keys[:-1]).all():
            return block
        offsets = self._stated("offsets", block.origins)
        if offsets is None:
            return block.take(np.argsort(block.keys, kind="stable"))
        return block.take(np.lexsort((-offsets, block.keys)))

    def _stated(self, what: str, origins: Ints) -> Ints | None:
        """Return the readings' "offsets" or "lengths" as the files state them.

        They are 0 for a part that states none. The result is None if no part states any.
        """
        if all(getattr(part.stamps, what) is None for part in self.parts):
            return None
        found = np.zeros(len(origins), np.int64)
        parts = self.starts.searchsorted(origins, "right") - 1
        order = np.argsort(parts, kind="stable")
        for rows in np.split(order, run_starts(parts[order])[1:]):
            if (stated := getattr(self.parts[parts[rows[0]]].stamps, what)) is not None:
                found[rows] = stated[origins[rows] - self.starts[parts[rows[0]]]]
        return found

    def _build(self, block: _Block) -> Intervals:
        days = block.keys // DAY
        days = days[run_starts(days)]
        present = block.take(~missing) if (missing := np.isnan(block.values)).any() else block
        if not len(present.keys):
            self.days.append(days)
            return Intervals(present.keys, present.keys, present.values)
        found = {code: self._difference(block, code) for code in self._find_counts(present)}
        for code in self._find_irregular(present) - found.keys():
            readings = _track_block(block, code)
            is_state = readings.meanings[0] == HOLDS
            found[code] = moments.held(self._point_readings(readings), is_state)
            self.irregular.add(code)
        parts = [one._replace(starts=one.starts + code * SPAN) for code, one in found.items()]
        if found:
            present = present.take(~np.isin(present.keys // SPAN, list(found)))
            # A count's last reading closes a day, and opens none.
            lasts = [_track_block(block, code).keys[-1] for code in found]
            days = np.setdiff1d(days, [key // DAY for key in lasts if key % DAY <= HOUR])
            days = np.union1d(days, np.concatenate([part.starts // DAY for part in parts]))
        self.days.append(days)
        return Intervals.joined([self._intervals(present), *parts] if len(present.keys) else parts)

    def _find_counts(self, block: _Block) -> list[int]:
        """Find the tracks that are running counts.

        Tracks with the same channel decide by majority, so that none is taken for a count by
        chance.
        """
        heads = run_starts(block.keys // SPAN)
        channels = {c: self.tracks[c].channel for c in (block.keys[heads] // SPAN).tolist()}
        found = [code for code, channel in channels.items() if channel.quantity is Quantity.COUNT]
        unsure = {code for code, channel in channels.items() if channel.may_count}
        if not unsure:
            return found
        moves = np.diff(block.values, append=np.nan)
        moves[heads - 1] = 0
        rises, falls = (np.add.reduceat(m, heads, dtype=np.int64) for m in (moves > 0, moves < 0))
        rising = np.array(list(channels))[counts.may_be_count(rises, falls)]
        for code in unsure.intersection(rising.tolist()):
            readings = _track_block(block, code)
            if counts.is_count(channels[code].title, readings.keys, readings.values):
                found.append(code)
        votes = collections.Counter(channels[code] for code in found)
        voters = collections.Counter(channels.values())
        found = [code for code in found if 2 * votes[channels[code]] >= voters[channels[code]]]
        meters, kinds = set(self.meters[found].tolist()), {channels[code] for code in found}
        for code in unsure.difference(found):
            beside = self.meters[code] in meters or channels[code] in kinds
            _, values, meanings, _ = _track_block(block, code)
            # Zeros alone may be the energy of intervals, which a state is not.
            if beside and counts.never_falls(values) and (values.any() or meanings[0] == HOLDS):
                found.append(code)
        return found

    def _difference(self, whole: _Block, code: int) -> Intervals:
        rows = _track_block(whole, code)
        block = rows.take(~np.isnan(rows.values))
        name, channel = self.tracks[code]
        self.tracks[code] = Track(name, channel._replace(quantity=Quantity.COUNT))
        readings = self._point_readings(block)
        clash = (np.diff(readings.instants) == 0) & (np.diff(readings.values) != 0)
        if clash.any() and block.meanings[0] != HOLDS:
            first = int(np.argmax((np.diff(block.keys) == 0) & (np.diff(block.values) != 0)))
            raise self._conflict(block, first, first + 1)
        step, days = moments.regular_step(readings.instants), np.diff(block.keys) // DAY
        if block.meanings[0] == HOLDS:
            logger, its_step = self._logger(whole, code, int(readings.offsets[-1]))
            if step > HOUR >= its_step:  # It changes too seldom to show a step of its own.
                step, days = its_step, days[:0]
            readings = counts.with_idle_readings(self._point_readings(rows), step, logger)
        if channel.read_late:
            readings = readings.later(step)
        if step == moments.IRREGULAR:
            self.irregular.add(code)
        if len(days) and days.min() > 1:
            raise ValueError(
                f"{self._where(block.origins[0])}: {channel.title!r} is a running count that is "
                f"read {days.min()} or more days apart, and a day is the longest step."
            )
        return counts.differenced(readings, step, self.wanted, self.tally)

    def _logger(self, block: _Block, code: int, offset: int) -> tuple[moments.PointReadings, int]:
        """Return when the log of a track's meter begins, changes its offset and ends, and its step.

        The step is that of the busiest register. `offset` is for stamps that state none.
        """
        meter = self.meters[code]
        registers = [_track_block(block, c) for c in range(*self.first_tracks[meter : meter + 2])]
        busiest = self._point_readings(max(registers, key=lambda rows: len(rows.keys)))
        log = self._point_readings(_Block(*map(np.concatenate, zip(*registers, strict=True))))
        if self._stated("offsets", block.origins[:1]) is None:
            times = np.sort(log.instants + log.offsets)
            log = log._replace(instants=times - offset, offsets=np.full(len(times), offset))
        marks = np.append(run_starts(log.offsets), -1)
        return log.take(marks), moments.regular_step(busiest.instants)

    def _find_irregular(self, block: _Block) -> set[int]:
        """Find the tracks of states, and those of power whose stamps keep to no step."""
        heads = run_starts(block.keys // SPAN)
        codes, sizes = block.keys[heads] // SPAN, np.diff(heads, append=len(block.keys))
        found = set(codes[block.meanings[heads] == HOLDS].tolist())
        if self.is_load:
            gaps = np.diff(block.keys, append=[0, 0])
            uneven = np.add.reduceat(gaps[1:] != gaps[:-1], heads, dtype=np.int64) > sizes / 2
            timed = block.meanings[heads] != WHOLE_DAY
            for code in codes[uneven & timed & (sizes >= FEWEST_IRREGULAR)].tolist():
                times = np.unique(_track_block(block, code).keys)
                if moments.regular_step(times) == moments.IRREGULAR:
                    found.add(code)
        return {code for code in found if self.tracks[code].channel.quantity is not Quantity.ENERGY}

    def _point_readings(self, block: _Block) -> moments.PointReadings:
        block = block.take(np.argsort(block.origins))
        times = block.keys % SPAN + (block.meanings == CLOSES)
        stamps = self.parts[int(self.starts.searchsorted(block.origins[0], "right")) - 1].stamps
        offsets = None if stamps.offsets is None else self._stated("offsets", block.origins)
        return moments.in_order(times, offsets, block.values, self.changes)

    def _intervals(self, block: _Block) -> Intervals:
        stated = self._stated("lengths", block.origins)
        lengths = stated if stated is not None and stated.all() else self._lengths(block)
        if stated is not None:
            lengths = np.where(stated > 0, stated, lengths)
        if (closes := block.meanings == CLOSES).any():
            ends = block.keys + 1 + closing.by_zone(block.keys, block.values, self.changes)
            opened = np.maximum(ends - lengths, block.keys // DAY * DAY)
            block = block._replace(keys=np.where(closes, opened, block.keys))
            if (block.keys[1:] < block.keys[:-1]).any():
                order = np.argsort(block.keys, kind="stable")
                block, lengths = block.take(order), lengths[order]
        found = Intervals(block.keys, lengths, block.values)
        if (block.keys[1:] == block.keys[:-1]).any():
            return found.take(self._without_repeats(block, lengths))
        return found

    def _lengths(self, block: _Block) -> Ints:
        """Infer the intervals' lengths from all of a meter's registers, which may take turns."""
        first, last = block.keys[[0, -1]] // SPAN
        if last - first == self.meters[last] - self.meters[first]:
            return steps.lengths(block.keys, block.meanings)
        keys = self.meters[block.keys // SPAN] * SPAN + block.keys % SPAN
        order, lengths = np.argsort(keys, kind="stable"), np.empty_like(keys)
        lengths[order] = steps.lengths(keys[order], block.meanings[order])
        return lengths

    def _without_repeats(self, block: _Block, lengths: Ints) -> Ints:
        """Return the rows to keep: one of equal readings, or two in the hour that clocks repeat.

        Any other readings that share a time are a conflict, which raises.
        """
        heads, count = run_starts(block.keys), len(block.keys)
        sizes = np.diff(heads, append=count)
        differs = block.values != np.repeat(block.values[heads], sizes)
        # For each time that is repeated: its first reading, and the first that differs from it.
        others = np.minimum.reduceat(np.where(differs, np.arange(count), count), heads)[sizes > 1]
        ones, sizes, kept = heads[sizes > 1], sizes[sizes > 1], [heads]
        keys = block.keys[ones]
        for group in np.split(np.arange(len(keys)), run_starts(keys // DAY)[1:]):
            distinct = group[others[group] < count]
            times = keys[distinct if len(distinct) else group]
            again = lengths[ones[group[0]]] <= HOUR and np.ptp(times) < HOUR
            for i in sorted(distinct, key=lambda i: self._may_repeat(int(keys[i]))):
                values = set(block.values[ones[i] : ones[i] + sizes[i]].tolist())
                if not (again and self._may_repeat(int(keys[i]))) or len(values) > 2:
                    raise self._conflict(block, ones[i], others[i])
            if again and self._may_repeat(int(times[0])):
                hour = group[(keys[group] > times[-1] - HOUR) & (keys[group] < times[0] + HOUR)]
                kept.append(np.where(others[hour] < count, others[hour], ones[hour] + 1))
                is_first = int(times[0] // SPAN) in self.first_tracks
                self.tally["Days with a repeated hour, as clocks went back"] += is_first
        self.tally["Repeated readings dropped"] += count - sum(map(len, kept))
        return np.sort(np.concatenate(kept))

    def _may_repeat(self, key: int) -> bool:
        return self.changes.near_transition(int(key // DAY % DAYS), HOUR, key)

    def _where(self, origin: int) -> str:
        i = int(self.starts.searchsorted(origin, side="right")) - 1
        return self.parts[i].where(int(origin - self.starts[i]))

    def _conflict(self, block: _Block, first: int, other: int) -> ValueError:
        code, time = divmod(int(block.keys[first]), SPAN)
        moment = str(datetime.datetime.min + datetime.timedelta(seconds=time - DAY))
        return Conflict(
            f"{self._where(block.origins[other])}: {self.tracks[code].name!r} has conflicting "
            f"duplicates for {moment.removesuffix(' 00:00:00')}: {block.values[other]:.12g} here, "
            f"and {block.values[first]:.12g} at {self._where(block.origins[first])}. Remove one."
        )


def _track_block(block: _Block, code: int) -> _Block:
    return block.take(slice(*np.searchsorted(block.keys, [code * SPAN, (code + 1) * SPAN])))


def rows_by_track(part: Readings) -> list[Ints]:
    if len(part.tracks) == 1:
        return [np.arange(len(part.codes), dtype=np.int32)]
    order = np.argsort(part.codes.astype(np.min_scalar_type(len(part.tracks))), kind="stable")
    return np.split(order, np.cumsum(np.bincount(part.codes, minlength=len(part.tracks)))[:-1])
