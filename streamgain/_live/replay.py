"""Bringing a series' model up to a time.

A series is its readings: its model is always what learning them in order gives. Snapshots of that
model only save time. One that is lost or stale is made anew.
"""

import bisect
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from .._forecaster.engine import Engine, Row
from .._forecaster.records import Forecast
from .log import END, Log, Progress, Reading

TAIL = (
    4  # A snapshot is taken every so many readings, or every day, and not at once for all series.
)
# Within days, older snapshots are kept too, each up to so many times as old as the next. A late
# reading then costs a replay of a few times its lateness.
SPACING = 8
RECENT_DAYS = 30  # Over about so many, a reading's weight in the recent figures fades.
LONG_GAP = 30  # Days. A lone reading so long after the rest is kept, but may have a mistyped date.
_HEAD = struct.Struct("<q6d")  # A snapshot: its Progress, the model's state, and a checksum.


class Replay:
    """One message's work on one series."""

    def __init__(self, engine: Engine, log: Log, series: str) -> None:
        self.engine, self.log, self.series, self.warning = engine, log, series, ""
        self.tail = max(TAIL, engine.grid.slots)
        self.seed = engine.fingerprint  # Only the snapshots that fit the engine pass their check.

    def current(self) -> Progress:
        """After all the series' readings."""
        readings = self.resume(END)
        self._learn(readings[: self._believed(readings)])
        return self.progress

    def resume(self, before: int) -> list[Reading]:
        """Take the model to near a tick. Gives the readings before it that are not learned."""
        self._restore(before)
        readings = self.log.between(self.progress.tick, before)
        if self.log.snapshots and self.log.snapshots[-1] >= before:
            return readings
        done = 0
        for cut in self._cuts(readings[: self._believed(readings)]):
            self._learn(readings[done:cut])
            self._keep()
            done = cut
        return readings[done:]

    def forget_from(self, tick: int) -> None:
        for own in [own for own in self.log.snapshots if own >= tick]:
            self.log.drop(own)

    def rows(self, readings: Sequence[Reading]) -> list[Row]:
        return [self.engine.stored_row(reading.tick, reading.values) for reading in readings]

    def run(self, rows: list[Row]) -> list[Forecast]:
        replay = self.engine.run(self.state, rows)
        self.warning = self.engine.sources.unit_warning if replay.other_unit else self.warning
        return replay.forecasts()

    def _restore(self, before: int) -> None:
        for tick in self.log.snapshots[: bisect.bisect_left(self.log.snapshots, before)][::-1]:
            stored = self.log.snapshot(tick)
            if zlib.crc32(memoryview(stored)[:-4], self.seed).to_bytes(4) == stored[-4:]:
                self.progress = Progress(*_HEAD.unpack_from(stored))
                self.state = np.frombuffer(memoryview(stored)[_HEAD.size : -4]).copy()
                if self.progress.tick == tick:
                    return
            self.log.drop(tick)
        self.progress, self.state = Progress(), self.engine.new_state()

    def _believed(self, readings: Sequence[Reading]) -> int:
        """How many come before any lone ones at the end."""
        count, gap = len(readings), LONG_GAP * self.engine.grid.day_ticks
        while count:
            previous = readings[count - 2].tick if count > 1 else self.progress.tick
            if not previous or readings[count - 1].tick - previous <= gap:
                break
            count -= 1
        return count

    def _cuts(self, readings: Sequence[Reading]) -> list[int]:
        """Where snapshots are due. The last reading is in none, since it is often corrected."""
        if len(readings) < 2:
            return []
        last, turn = len(readings) - 1, readings[-1].tick // self.engine.grid.step_ticks
        if last < self.tail and (turn + zlib.crc32(self.series.encode())) % self.tail:
            return []
        ages = () if self.engine.grid.daily else (self.tail * SPACING**i for i in (3, 2, 1, 0))
        return [last - age for age in ages if age < last] + [last]

    def _keep(self) -> None:
        now, body = self.progress.tick, _HEAD.pack(*self.progress) + self.state.tobytes()
        self.log.keep(now, body + zlib.crc32(body, self.seed).to_bytes(4))
        ticks, grid = self.log.snapshots, self.engine.grid
        for i in reversed(range(len(ticks) - 1)):
            reach = SPACING * (now - ticks[i + 1]) + grid.day_ticks
            if grid.daily or (i and now - ticks[i - 1] <= reach):
                self.log.drop(ticks[i])

    def _learn(self, readings: Sequence[Reading]) -> None:
        tick, load, weight, size, squares, covered, borrowed = self.progress
        kept = 1 - 1 / (RECENT_DAYS * self.engine.grid.slots)
        for reading, forecast in zip(readings, self.run(self.rows(readings)), strict=True):
            load, error = reading.values[0], reading.values[0] - forecast.prediction
            if tick:  # The first forecast cannot know the series' size.
                weight, size = kept * weight + 1, kept * size + abs(load)
                squares = kept * squares + error * error
                covered = kept * covered + (abs(error) <= forecast.half_width)
                borrowed = kept * borrowed + (forecast.model == "fine_tuned")
            tick = reading.tick
        self.progress = Progress(tick, load, weight, size, squares, covered, borrowed)
