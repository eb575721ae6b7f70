"""What a message does to a series, wherever the series is stored."""

import math
import warnings
from collections.abc import Callable

from .._forecaster.engine import Engines
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.schema import TICK
from .._forecaster.records import Forecast
from . import messages
from .log import Log, Reading
from .messages import Answer, Message, Request
from .replay import Held, SeriesModel

MOST_WARNINGS = 100


class Rules:
    def __init__(self, engines: Engines, held: Held | None = None) -> None:
        """`held` keeps models between messages, for a log that nothing else changes."""
        self.engines, self.grid, self.held = engines, engines.panel.grid, held
        self._warned: set[tuple[str, str]] = set()

    def answer(
        self, message: Message, log_of: Callable[[str], Log], number: int | None = None
    ) -> Answer:
        """A message that cannot be used changes nothing, and gets an error."""
        fields, request, error = message
        if request is not None:
            try:
                answer = self._act(request, log_of(request.series))
                if ignored := messages.ignored(fields, self.grid, self.engines.panel.extras):
                    answer["ignored"] = ignored
                    if field := messages.load_by_another_name(fields, ignored):
                        self._warn_once(
                            ("field", field),
                            f'{field!r} is ignored, and nothing is learned. Send it as "load".',
                        )
                return {"series": request.series, **answer, **messages.echo(fields, ("id",))}
            except (ValueError, TypeError) as refusal:
                error = str(refusal)
        place = {} if number is None else {"line": number}
        return {"error": error, **place, **messages.echo(fields, ("series", self.grid.stamp, "id"))}

    def _act(self, request: Request, log: Log) -> Answer:
        series = request.series
        model = SeriesModel(self.engines.of(series), log, series, self.held)
        act = _delete if request.delete else _forecast if request.load is None else _learn
        answer = act(model, request)
        if model.warning:
            self._warn_once(("series", series), f"Series {series!r}: {model.warning}")
        return answer

    def _warn_once(self, subject: tuple[str, str], text: str) -> None:
        if subject not in self._warned and len(self._warned) < MOST_WARNINGS:
            self._warned.add(subject)
            warnings.warn(text, stacklevel=3)


def _learn(model: SeriesModel, request: Request) -> Answer:
    """A late reading is only stored, so that a backfill in any order is replayed just once."""
    assert request.load is not None
    engine, log = model.engine, model.log
    row = engine.rows.of_step(request.steps[0], request.load)
    reading = Reading(tick := row[TICK], request.revision, engine.rows.to_stored(row))
    old, late = log.at(tick)
    if old is None or (old.revision <= reading.revision and repr(old) != repr(reading)):
        if late or old is not None:
            model.forget_from(tick)
        log.put(reading)
        log.note_heard()
        if not late and model.is_due(tick):
            model.current()
    return {engine.grid.stamp: engine.grid.text_of(tick), "learned": True}


def _delete(model: SeriesModel, request: Request) -> Answer:
    """Without a revision it always deletes. With one, it yields to a higher one, as readings do."""
    engine, log = model.engine, model.log
    if not request.steps:
        model.forget_from(0)
        log.erase()
        return {"deleted": True}
    row = engine.rows.of_step(request.steps[0] | {"temperature": None})
    old = log.at(tick := row[TICK])[0]
    stands = old is not None and 0 < request.revision < old.revision
    if not stands and (old is not None or request.revision):
        model.forget_from(tick)
        log.put(Reading(tick, request.revision, (math.nan,) * (2 + len(engine.sources.extras))))
        log.note_heard()
    gone = old is None or old.deleted or not stands
    return {engine.grid.stamp: engine.grid.text_of(tick), "deleted": gone}


def _forecast(model: SeriesModel, request: Request) -> Answer:
    asked = model.engine.rows.of_steps(request.steps)
    first, last = asked[0][TICK], asked[-1][TICK]
    known = model.resume(first) + (model.log.between(first - 1, last) if last > first else [])
    answers = [
        {"series": request.series} | _forecast_row(model.engine.grid, row[TICK], record)
        for row, record in zip(asked, model.forecast(asked, known), strict=True)
    ]
    return {"forecasts": answers} if request.several else answers[0]


def _forecast_row(grid: Grid, tick: int, forecast: Forecast) -> Answer:
    row = forecast.row(grid.stamp, grid.text_of(tick))
    if not math.isfinite(row["high"] - row["low"]):
        raise ValueError("The series' readings are too large to forecast from. Correct them.")
    if math.isnan(row["p_value"]):
        row["p_value"] = None
    return row
