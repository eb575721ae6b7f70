"""Bringing a series' model up to a time.

A series is its readings: its model is always what learning them in order gives. Snapshots of that
model, and models held in memory, only save time. One that is lost or stale is made anew.
"""

import bisect
import collections
import math
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from .._core.jit import Array
from .._forecaster.engine import Engine
from .._forecaster.inputs.rows import Row
from .._forecaster.inputs.schema import LOAD, TICK
from .._forecaster.records import Forecast
from .log import END, Log, Progress, Reading

# A snapshot is taken once in a period of so many days, on days and within them. Longer ones cost
# more in replays than they save in writes. Each series has its own phase, which spreads the writes.
PERIOD_DAYS, SUBDAILY_PERIOD_DAYS = 4, 2
# Within days, the last two at each of these strides, in periods, are kept. A late reading then
# costs a replay of a few times its lateness, however old the series is.
STRIDES = 1, 4, 32, 256
HELD_BYTES = 200_000_000
RECENT_DAYS = 30  # Over about so many, a reading's weight in the recent figures fades.
LONG_GAP = 30  # Days. A lone reading so long after the rest is kept, but may have a mistyped date.
_HEAD = struct.Struct("<q6d")  # A snapshot: its Progress, the model's state, and a checksum.

Held = collections.OrderedDict[str, tuple[Progress, Array]]  # The least recently used comes first.


class SeriesModel:
    """A series' model, for as long as one message works on it."""

    def __init__(self, engine: Engine, log: Log, series: str, held: Held | None = None) -> None:
        self.engine, self.log, self.series, self.warning = engine, log, series, ""
        self._held = Held() if held is None else held
        self._period_steps = (
            PERIOD_DAYS if engine.grid.daily else SUBDAILY_PERIOD_DAYS * engine.grid.slots
        )
        self._phase = zlib.crc32(series.encode())

    def is_due(self, tick: int) -> bool:
        """Whether to learn a timely reading now. A model within days is large, so those wait."""
        grid = self.engine.grid
        return grid.daily or self._period(tick) > self._period(tick - grid.step_ticks)

    def current(self) -> Progress:
        """The series' progress after all its readings."""
        self.resume(END)
        return self.progress

    def resume(self, before: int) -> list[Reading]:
        """Learn the readings before a tick, but for lone ones at the end, which are returned."""
        self._restore(before)
        readings = self.log.between(self.progress.tick, before)
        believed, done = self._believed(readings), 0
        if not self.log.snapshots or self.log.snapshots[-1] < before:
            for cut in self._cuts(readings[:believed]):
                self._learn(readings[done:cut])
                self._keep(self._period(readings[believed - 1].tick))
                done = cut
        self._learn(readings[done:believed])
        if self.progress.tick:
            self._held[self.series] = self.progress, self.state
            if len(self._held) * self.state.nbytes > HELD_BYTES:
                self._held.popitem(last=False)
        return readings[believed:]

    def forget_from(self, tick: int) -> None:
        if self.series in self._held and self._held[self.series][0].tick >= tick:
            del self._held[self.series]
        for stale in [taken for taken in self.log.snapshots if taken >= tick]:
            self.log.drop(stale)

    def forecast(self, asked: list[Row], known: Sequence[Reading]) -> list[Forecast]:
        """Forecast each row from the resumed model, and the `known` readings before that row."""
        if not known:
            return self._run(self.state, asked)
        rows = sorted([*asked, *self._rows(known)], key=lambda row: row[TICK])
        forecasts = zip(rows, self._run(self.state.copy(), rows), strict=True)
        return [forecast for row, forecast in forecasts if math.isnan(row[LOAD])]

    def _rows(self, readings: Sequence[Reading]) -> list[Row]:
        return [self.engine.rows.of_stored(reading.tick, reading.values) for reading in readings]

    def _run(self, state: Array, rows: list[Row]) -> list[Forecast]:
        replay = self.engine.run(state, rows)
        self.warning = self.engine.unit_warning if replay.other_unit else self.warning
        return replay.each()

    def _restore(self, before: int) -> None:
        held = self._held.pop(self.series, None)
        if held and held[0].tick < before:
            self.progress, self.state = held
            return
        for tick in self.log.snapshots[: bisect.bisect_left(self.log.snapshots, before)][::-1]:
            stored = memoryview(self.log.snapshot(tick))
            if self._checksum(stored[:-4]) == stored[-4:]:
                self.progress = Progress(*_HEAD.unpack_from(stored))
                self.state = np.frombuffer(stored[_HEAD.size : -4]).copy()
                if self.progress.tick == tick:
                    return
            self.log.drop(tick)
        self.progress, self.state = Progress(), self.engine.new_state()

    def _checksum(self, body: bytes | memoryview) -> bytes:
        """Only the snapshots that fit the engine pass it."""
        return zlib.crc32(body, self.engine.fingerprint).to_bytes(4)

    def _believed(self, readings: Sequence[Reading]) -> int:
        """How many readings come before any lone ones at the end."""
        count, gap = len(readings), LONG_GAP * self.engine.grid.day_ticks
        while count:
            previous = readings[count - 2].tick if count > 1 else self.progress.tick
            if not previous or readings[count - 1].tick - previous <= gap:
                break
            count -= 1
        return count

    def _period(self, tick: int) -> int:
        return (tick // self.engine.grid.step_ticks + self._phase) // self._period_steps

    def _wanted(self, now: int) -> set[int]:
        """The periods that should each have a snapshot from just before them."""
        if self.engine.grid.daily:
            return {now}
        return {(now // stride - back) * stride for stride in STRIDES for back in (0, 1)}

    def _cuts(self, readings: Sequence[Reading]) -> list[int]:
        """Where snapshots are due. The last reading is in none, since it is often corrected."""
        if not readings or self._period(self.progress.tick) == self._period(readings[-1].tick):
            return []
        ticks = [self.progress.tick, *(reading.tick for reading in readings)]
        wanted = self._wanted(self._period(ticks[-1]))
        cuts = {bisect.bisect_left(ticks, period, key=self._period) - 1 for period in wanted}
        return sorted(i for i in cuts if i >= 0 and ticks[i] not in (0, *self.log.snapshots))

    def _keep(self, now: int) -> None:
        body = _HEAD.pack(*self.progress) + self.state.tobytes()
        ticks = sorted([*self.log.snapshots, self.progress.tick])
        kept = {bisect.bisect_left(ticks, p, key=self._period) - 1 for p in self._wanted(now)}
        for i, tick in enumerate(ticks):
            if i not in kept and tick != self.progress.tick:
                self.log.drop(tick)
        self.log.keep(self.progress.tick, body + self._checksum(body))

    def _learn(self, readings: Sequence[Reading]) -> None:
        if not readings:
            return
        tick, load, weight, size, squares, covered, borrowed = self.progress
        kept = 1 - 1 / (RECENT_DAYS * self.engine.grid.slots)
        forecasts = self._run(self.state, self._rows(readings))
        for reading, forecast in zip(readings, forecasts, strict=True):
            load, error = reading.values[0], reading.values[0] - forecast.prediction
            if tick:  # The first forecast cannot know the series' size.
                weight, size = kept * weight + 1, kept * size + abs(load)
                squares = kept * squares + error * error
                covered = kept * covered + forecast.distribution.covers(load)
                borrowed = kept * borrowed + (forecast.model == "fine_tuned")
            tick = reading.tick
        self.progress = Progress(tick, load, weight, size, squares, covered, borrowed)
