"""What a message does to a series, wherever the series is stored.

A series is its readings: its model is always what learning them in date order gives. A snapshot of
that model, a few readings back, only saves time. One that is lost or stale is made anew.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._forecaster import calendar
from .._forecaster.engine import Engine, Engines, Row
from .._forecaster.features import DAY, LOAD
from .._forecaster.records import Forecast
from . import messages
from .messages import Answer, Request

TAIL = 4  # A snapshot is moved up every so many days, and not on the same day for all series.
RECENT = 1 - 1 / 30  # A reading's weight in the recent figures shrinks by this with each later one.
LONG_GAP = 30
_HEAD = struct.Struct("<q6d")  # A snapshot: its Progress, the model's state, and a checksum.


class Reading(NamedTuple):
    day: int
    revision: int
    values: tuple[float, ...]  # The load, the temperature and any further inputs.


class Progress(NamedTuple):
    """The last day learned, and fading sums over the forecasts so far."""

    day: int = 0
    load: float = 0.0
    weight: float = 0.0
    size: float = 0.0
    squares: float = 0.0
    covered: float = 0.0
    borrowed: float = 0.0


class Log(Protocol):
    """One series' storage."""

    snapshot: bytes

    def after(self, day: int) -> list[Reading]:
        """The readings that are later than `day`, in date order."""

    def put(self, reading: Reading, progress: Progress | None) -> None: ...


class Rules:
    def __init__(self, engines: Engines) -> None:
        self.engines = engines
        self._warned: set[str] = set()

    def answer(self, line: Any, log_of: Callable[[str], Log], number: int | None = None) -> Answer:
        """A message that cannot be used changes nothing, and gets an error."""
        message: Any = {}
        try:
            message = messages.decode(line)
            request = messages.request(message)
            replay = _Replay(self.engines.of(request.series), log_of(request.series))
            answer = replay.forecast(request) if request.load is None else replay.learn(request)
        except (ValueError, TypeError) as error:
            place = {} if number is None else {"line": number}
            return {
                "error": str(error),
                **place,
                **messages.echo(message, ("series", "date", "id")),
            }
        if replay.warning and request.series not in self._warned and len(self._warned) < 100:
            self._warned.add(request.series)
            warnings.warn(f"Series {request.series!r}: {replay.warning}", stacklevel=2)
        return {"series": request.series, **answer, **messages.echo(message, ("id",))}


class _Replay:
    """One message's work on one series."""

    def __init__(self, engine: Engine, log: Log) -> None:
        self.engine, self.log = engine, log
        self.seed = engine.fingerprint  # Only the snapshots that fit the engine pass their check.
        self.warning = ""

    def learn(self, request: Request) -> Answer:
        assert request.load is not None
        row = self.engine.row(request.days[0], request.load)
        reading = Reading(row[DAY], request.revision, self.engine.measurements(row))
        earlier, later = self._resume(request.series, reading.day)
        old = later.pop(0) if later and later[0].day == reading.day else None
        if old is None or (old.revision <= reading.revision and repr(old) != repr(reading)):
            while later and _looks_mistyped(later[-1].day, (later[-2:-1] or [reading])[0].day):
                later.pop()
            previous = earlier[-1].day if earlier else self.progress.day
            self._learn([*earlier, reading, *later])
            if self.rewound:
                self.log.snapshot = self.snapshot
            stray = not later and _looks_mistyped(reading.day, previous)
            self.log.put(reading, None if stray else self.progress)
        return {"date": calendar.date_of(reading.day).isoformat(), "learned": True}

    def forecast(self, request: Request) -> Answer:
        asked = self.engine.rows_in_order(request.days)
        earlier, later = self._resume(request.series, asked[0][DAY])
        known = self._rows([*earlier, *(r for r in later if r.day < asked[-1][DAY])])
        rows = sorted([*asked, *known], key=lambda row: row[DAY])  # A day is asked, then learned.
        records = [
            r for row, r in zip(rows, self._run(rows), strict=True) if row[LOAD] != row[LOAD]
        ]
        answers = [
            {"series": request.series} | _forecast_row(row[DAY], record)
            for row, record in zip(asked, records, strict=True)
        ]
        return {"forecasts": answers} if request.several else answers[0]

    def _resume(self, series: str, day: int) -> tuple[list[Reading], list[Reading]]:
        """Take the model to near `day`. Gives the readings still before it, and after."""
        self.snapshot, self.progress, self.state = b"", Progress(), self.engine.new_state()
        stored, self.rewound = self.log.snapshot, False
        if stored and zlib.crc32(memoryview(stored)[:-4], self.seed).to_bytes(4) == stored[-4:]:
            progress = Progress(*_HEAD.unpack_from(stored))
            self.rewound = progress.day >= day
            if not self.rewound:
                self.progress = progress
                self.state = np.frombuffer(stored, float, len(self.state), _HEAD.size).copy()
        readings = self.log.after(self.progress.day)
        earlier = [reading for reading in readings if reading.day < day]
        later = readings[len(earlier) :]
        due = len(earlier) >= (TAIL if (day + zlib.crc32(series.encode())) % TAIL else 1)
        if due and not _looks_mistyped(day, earlier[-1].day):
            self._learn(earlier)
            body, earlier = _HEAD.pack(*self.progress) + self.state.tobytes(), []
            self.snapshot = body + zlib.crc32(body, self.seed).to_bytes(4)
            if not self.rewound:
                self.log.snapshot = self.snapshot
        return earlier, later

    def _rows(self, readings: Sequence[Reading]) -> list[Row]:
        return [self.engine.stored_row(reading.day, reading.values) for reading in readings]

    def _run(self, rows: list[Row]) -> list[Forecast]:
        replay = self.engine.run(self.state, rows)
        self.warning = self.engine.sources.unit_warning if replay.other_unit else self.warning
        return replay.forecasts()

    def _learn(self, readings: Sequence[Reading]) -> None:
        day, load, weight, size, squares, covered, borrowed = self.progress
        rows = self._rows(readings)
        for row, forecast in zip(rows, self._run(rows), strict=True):
            load, error = row[LOAD], row[LOAD] - forecast.prediction
            if day:  # The first forecast cannot know the series' size.
                weight, size = RECENT * weight + 1, RECENT * size + abs(load)
                squares = RECENT * squares + error * error
                covered = RECENT * covered + (abs(error) <= forecast.half_width)
                borrowed = RECENT * borrowed + (forecast.model == "fine_tuned")
            day = row[DAY]
        self.progress = Progress(day, load, weight, size, squares, covered, borrowed)


def _looks_mistyped(day: int, previous: int) -> bool:
    """A lone reading a month after the rest is kept, but is not shown as the series' last."""
    return bool(previous) and day - previous > LONG_GAP


def _forecast_row(day: int, forecast: Forecast) -> Answer:
    row = forecast.row(day)
    if not math.isfinite(row["high"] - row["low"]):
        raise ValueError("The series' readings are too large to forecast from. Correct them.")
    p_value = row["p_value"]
    return row | {
        "date": row["date"].isoformat(),
        "p_value": None if p_value != p_value else p_value,
    }
