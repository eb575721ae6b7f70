"""What a message does to a series, wherever the series is stored."""

import math
import warnings
from collections.abc import Callable
from typing import Any

from .._forecaster.engine import Engines
from .._forecaster.features import LOAD, TICK
from .._forecaster.grid import Grid
from .._forecaster.records import Forecast
from . import messages
from .log import Log, Reading
from .messages import Answer, Request
from .replay import Replay

MOST_WARNINGS = 100


class Rules:
    def __init__(self, engines: Engines) -> None:
        self.engines, self.grid = engines, engines.panel.grid
        self._warned: set[str] = set()

    def answer(self, line: Any, log_of: Callable[[str], Log], number: int | None = None) -> Answer:
        """A message that cannot be used changes nothing, and gets an error."""
        message: Any = {}
        try:
            message = messages.decode(line)
            request = messages.request(message, self.grid)
            series = request.series
            replay = Replay(self.engines.of(series), log_of(series), series)
            act = _delete if request.delete else _forecast if request.load is None else _learn
            answer = act(replay, request)
            if ignored := messages.ignored(message, self.grid, self.engines.panel.extras):
                answer["ignored"] = ignored
        except (ValueError, TypeError) as error:
            place = {} if number is None else {"line": number}
            echoed = messages.echo(message, ("series", self.grid.stamp, "id"))
            return {"error": str(error), **place, **echoed}
        if replay.warning and series not in self._warned and len(self._warned) < MOST_WARNINGS:
            self._warned.add(series)
            warnings.warn(f"Series {series!r}: {replay.warning}", stacklevel=2)
        return {"series": series, **answer, **messages.echo(message, ("id",))}


def _learn(replay: Replay, request: Request) -> Answer:
    """A late reading is only stored, so that a backfill in any order is replayed just once."""
    assert request.load is not None
    engine, log = replay.engine, replay.log
    row = engine.row(request.steps[0], request.load)
    reading = Reading(tick := row[TICK], request.revision, engine.measurements(row))
    old, late = log.at(tick)
    if old is None or (old.revision <= reading.revision and repr(old) != repr(reading)):
        replay.forget_from(tick)
        log.put(reading)
        log.report(None if late else replay.current())
    return {engine.grid.stamp: engine.grid.stamp_of(tick).isoformat(), "learned": True}


def _delete(replay: Replay, request: Request) -> Answer:
    """Without a revision it always deletes. With one, it yields to a higher one, as readings do."""
    engine, log = replay.engine, replay.log
    if not request.steps:
        replay.forget_from(0)
        log.erase()
        return {"deleted": True}
    row = engine.row(request.steps[0] | {"temperature": None})
    old = log.at(tick := row[TICK])[0]
    stands = old is not None and 0 < request.revision < old.revision
    if not stands and (old is not None or request.revision):
        replay.forget_from(tick)
        log.put(Reading(tick, request.revision, (math.nan,) * (2 + len(engine.sources.extras))))
        log.report(None)
    gone = old is None or old.deleted or not stands
    return {engine.grid.stamp: engine.grid.stamp_of(tick).isoformat(), "deleted": gone}


def _forecast(replay: Replay, request: Request) -> Answer:
    asked = replay.engine.rows_in_order(request.steps)
    first, last = asked[0][TICK], asked[-1][TICK]
    known = replay.resume(first) + (replay.log.between(first - 1, last) if last > first else [])
    rows = sorted([*asked, *replay.rows(known)], key=lambda row: row[TICK])  # Asked, then learned.
    records = [r for row, r in zip(rows, replay.run(rows), strict=True) if row[LOAD] != row[LOAD]]
    answers = [
        {"series": request.series} | _forecast_row(replay.engine.grid, row[TICK], record)
        for row, record in zip(asked, records, strict=True)
    ]
    return {"forecasts": answers} if request.several else answers[0]


def _forecast_row(grid: Grid, tick: int, forecast: Forecast) -> Answer:
    row = forecast.row(grid, tick)
    if not math.isfinite(row["high"] - row["low"]):
        raise ValueError("The series' readings are too large to forecast from. Correct them.")
    p_value = row["p_value"]
    return row | {
        grid.stamp: row[grid.stamp].isoformat(),
        "p_value": None if p_value != p_value else p_value,
    }
