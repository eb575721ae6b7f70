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
from typing import Any

import numpy as np

from .._core.jit import Array
from .._forecaster.distribution.quantiles import HIGH, KNOT_NAMES, LOW
from .._forecaster.engine import Engine
from .._forecaster.inputs.rows import Row
from .._forecaster.inputs.schema import LOAD, TICK
from .._forecaster.records import Forecast
from .._sites.sites import Site
from . import notes
from .log import Log, Progress, Reading
from .tuning import LONG_GAP, RECORD_DAYS

# A snapshot is taken once in a period of so many days, on days and within them. Longer ones cost
# more in replays than they save in writes. Each series has its own phase, which spreads the writes.
PERIOD_DAYS, SUBDAILY_PERIOD_DAYS = 4, 2
# Within days, the last two at each of these strides, in periods, are kept. A late reading then
# costs a replay of a few times its lateness, however old the series is.
STRIDES = 1, 4, 32, 256
HELD_BYTES = 200_000_000
# A recent reading, and what was forecast for it a day ahead. Single precision halves their size.
RECENT = np.dtype(
    [("tick", "<i8"), *((n, "<f4") for n in ("load", "forecast", "low", "high")), ("borrowed", "?")]
)
# A snapshot is its Progress, its number of RECENT entries, those, the state, and a checksum.
_HEAD = struct.Struct("<qdqq")

Held = collections.OrderedDict[str, tuple[Progress, Any, Array]]  # The last used comes last.


class SeriesModel:
    """A series' model, for as long as one message works on it.

    With `record`, it keeps the last weeks' readings and their forecasts in `recent`.
    """

    def __init__(
        self, engine: Engine, log: Log, series: str, held: Held | None = None, *, record: bool
    ) -> None:
        self.log, self.series, self.warning = log, series, ""
        self._shared, self._record = engine, record
        self._take_site(notes.site_of(log))
        self._held = Held() if held is None else held
        self._period_steps = (
            PERIOD_DAYS if engine.grid.daily else SUBDAILY_PERIOD_DAYS * engine.grid.slots
        )
        self._phase = zlib.crc32(series.encode())

    def _take_site(self, site: Site) -> None:
        self.site, self.engine = site, self._shared
        if site.expected_load or site.days_off or site.bills:
            self.engine = notes.engine_of(self._shared, site)

    def change_site(self, site: Site) -> None:
        """Readings are learned again from the first day whose closure has changed."""
        if changed := set(site.days_off) ^ set(self.site.days_off):
            self.forget_from((min(changed).toordinal() - 1) * self.engine.grid.day_ticks)
        if site.expected_load != self.site.expected_load:
            self.forget_from(0)
        notes.put_site(self.log, site)
        self._take_site(site)

    def is_due(self, tick: int) -> bool:
        """Whether to learn a timely reading now. A model within days is large, so those wait."""
        grid = self.engine.grid
        return grid.daily or self._period(tick) > self._period(tick - grid.step_ticks)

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
            self._held[self.series] = self.progress, self.recent, self.state
            if len(self._held) * (self.state.nbytes + self.recent.nbytes) > HELD_BYTES:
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
        rows = sorted([*asked, *self.rows_of(known)], key=lambda row: row[TICK])
        forecasts = zip(rows, self._run(self.state.copy(), rows), strict=True)
        return [forecast for row, forecast in forecasts if math.isnan(row[LOAD])]

    def parts(self, asked: list[Row], known: Sequence[Reading]) -> list[dict[str, float]]:
        """The parts of the forecasts that `forecast` gives."""
        rows = np.array(sorted([*asked, *self.rows_of(known)], key=lambda row: row[TICK]), float)
        found = self.engine.parts(self.state, rows)[np.isnan(rows[:, LOAD])]
        return [dict(zip(found.dtype.names, parts, strict=True)) for parts in found.tolist()]

    def rows_of(self, readings: Sequence[Reading]) -> list[Row]:
        return [self.engine.rows.of_stored(reading.tick, reading.values) for reading in readings]

    def _run(self, state: Array, rows: list[Row]) -> list[Forecast]:
        replay = self.engine.run(state, rows)
        self.warning = self.engine.unit_warning if replay.other_unit else self.warning
        return replay.each()

    def _restore(self, before: int) -> None:
        held = self._held.pop(self.series, None)
        if held and held[0].tick < before:
            self.progress, self.recent, self.state = held
            return
        for tick in self.log.snapshots[: bisect.bisect_left(self.log.snapshots, before)][::-1]:
            stored = memoryview(self.log.snapshot(tick))
            if self._checksum(stored[:-4]) == stored[-4:]:
                *progress, count = _HEAD.unpack_from(stored)
                self.progress = Progress(*progress)
                self.recent = np.frombuffer(stored, RECENT, count, _HEAD.size).copy()
                self.state = np.frombuffer(stored[_HEAD.size + self.recent.nbytes : -4]).copy()
                if self.progress.tick == tick:
                    return
            self.log.drop(tick)
        self.progress, self.state = Progress(), self.engine.new_state()
        self.recent = np.empty(0, RECENT)

    def _checksum(self, body: bytes | memoryview) -> bytes:
        """Only the snapshots that fit the engine pass it."""
        return zlib.crc32(body, self._shared.fingerprint).to_bytes(4)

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
        head = _HEAD.pack(*self.progress, len(self.recent))
        body = b"".join([head, self.recent.tobytes(), self.state.tobytes()])
        ticks = sorted([*self.log.snapshots, self.progress.tick])
        kept = {bisect.bisect_left(ticks, p, key=self._period) - 1 for p in self._wanted(now)}
        for i, tick in enumerate(ticks):
            if i not in kept and tick != self.progress.tick:
                self.log.drop(tick)
        self.log.keep(self.progress.tick, body + self._checksum(body))

    def _learn(self, readings: Sequence[Reading]) -> None:
        if not readings:
            return
        rows, day_ticks = np.array(self.rows_of(readings), float), self.engine.grid.day_ticks
        records, other_unit = self.engine.learn(self.state, rows)
        self.warning = self.engine.unit_warning if other_unit else self.warning
        last, _, since = self.progress
        for reading in readings:
            since = reading.tick if reading.tick - last > LONG_GAP * day_ticks else since
            last = reading.tick
        self.progress = Progress(last, readings[-1].values[0], since)
        if self._record:
            # Joining arrays of records is slow, and joining their bytes is not.
            recent = np.frombuffer(self.recent.tobytes() + _entries(rows, records), RECENT)
            self.recent = recent[recent["tick"].searchsorted(last - RECORD_DAYS * day_ticks + 1) :]


def _entries(rows: Array, day_ahead: Any) -> bytes:
    entries, steps = np.empty(len(rows), RECENT), day_ahead["distribution"]
    with np.errstate(over="ignore"):
        entries["tick"], entries["load"] = rows[:, TICK], rows[:, LOAD]
        entries["forecast"], entries["borrowed"] = steps["mean"], day_ahead["borrowed"]
        entries["low"], entries["high"] = steps[KNOT_NAMES[LOW]], steps[KNOT_NAMES[HIGH]]
    return entries.tobytes()
