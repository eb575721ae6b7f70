"""What a message does to a series, wherever the series is stored."""

import bisect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._forecaster.engine import Engines
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.schema import TICK
from .._forecaster.prices import PRICE_COLUMNS
from .._forecaster.records import MODEL_NAMES, Forecast
from . import messages, notes, refusal
from .log import END, Log, Reading
from .messages import Answer, Message, Request
from .record import form_with
from .replay import Held, SeriesModel

MOST_WARNINGS = 100
_NO_READINGS = {"no_readings": True}  # The name may be mistyped, and any forecast is a guess.


class Rules:
    def __init__(self, engines: Engines, held: Held | None = None) -> None:
        """`held` keeps models between messages, for a file's logs, which `status` can score."""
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
            except (ValueError, TypeError) as cause:
                error = refusal.fields_of(cause)
        place = {} if number is None else {"line": number}
        return (error or {}) | place | messages.echo(fields, ("series", self.grid.stamp, "id"))

    def _act(self, request: Request, log: Log) -> Answer:
        series = request.series
        engine, record = self.engines.of(series), self.held is not None
        model = SeriesModel(engine, log, series, self.held, record=record)
        act = _delete if request.delete else _forecast if request.load is None else _learn
        answer = (act if request.steps or request.delete else _describe)(model, request)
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
    stamp, replaces = request.steps[0][engine.grid.stamp], old is not None and not old.deleted
    notes.keep_offset(log, engine.grid, stamp, tick, replaces)
    _take_settings(model, request)
    if old is None or (old.revision <= reading.revision and repr(old) != repr(reading)):
        if late or old is not None:
            model.forget_from(tick)
        log.put(reading)
        log.note_heard()
        if not late and model.is_due(tick):
            model.resume(END)
    return {engine.grid.stamp: engine.grid.text_of(tick), "learned": True}


def _delete(model: SeriesModel, request: Request) -> Answer:
    """Without a revision it always deletes. With one, it yields to a higher one, as readings do."""
    engine, log = model.engine, model.log
    mark = {} if log.has_readings() else _NO_READINGS
    if not request.steps:
        model.forget_from(0)
        log.erase()
        return {"deleted": True} | mark
    row = engine.rows.of_step(request.steps[0] | {"temperature": None})
    old = log.at(tick := row[TICK])[0]
    stands = old is not None and 0 < request.revision < old.revision
    if not stands and (old is not None or request.revision):
        model.forget_from(tick)
        log.put(Reading(tick, request.revision, (math.nan,) * (2 + len(engine.sources.extras))))
        log.note_heard()
    gone = old is None or old.deleted or not stands
    return {engine.grid.stamp: engine.grid.text_of(tick), "deleted": gone} | mark


def _take_settings(model: SeriesModel, request: Request) -> None:
    """Call this once the rest of the message is known to be usable."""
    if request.settings is not None:
        model.change_site(model.site._replace(**request.settings))


def _describe(model: SeriesModel, request: Request) -> Answer:
    _take_settings(model, request)
    days_off = [str(day) for day in model.site.days_off]
    answer = {"expected_load": model.site.expected_load, "days_off": days_off}
    return answer if model.log.has_readings() else answer | _NO_READINGS


def _forecast(model: SeriesModel, request: Request) -> Answer:
    asked = model.engine.rows.of_steps(request.steps)
    if request.settings is not None:
        _take_settings(model, request)
        asked = model.engine.rows.of_steps(request.steps)
    first, last = asked[0][TICK], asked[-1][TICK]
    lone, within = model.resume(first), model.log.between(first - 1, last + 1)
    known = lone + [reading for reading in within if reading.tick < last]
    informed, read = bool(model.progress.tick), {reading.tick for reading in within}
    cutoffs, rows = [model.progress.tick or math.nan, *(one.tick for one in known)], []
    for (tick, *_), forecast in zip(asked, model.forecast(asked, known), strict=True):
        rows.append(_forecast_row(model.engine.grid, tick, forecast, request))
    if not request.dry_run:
        given = [
            (tick, informed and tick not in read, cutoffs[bisect.bisect_left(cutoffs, tick, 1) - 1])
            for tick, *_ in asked
        ]
        model.log.record(_recorded(rows, given, request))
    if request.explain:
        for row, parts in zip(rows, model.parts(asked, known), strict=True):
            row |= parts
    answers = [{"series": request.series} | row for row in rows]
    answer = {"forecasts": answers} if request.several else answers[0]
    return answer if informed else answer | _NO_READINGS


def _recorded(rows: list[Answer], given: list[tuple[int, bool, float]], request: Request) -> Any:
    """`given` has each step's tick, whether it is scored, and its cutoff."""
    prices, steps = request.prices[:2] if request.prices else (), []
    for row, (tick, scored, cutoff) in zip(rows, given, strict=True):
        p_value = math.nan if row["p_value"] is None else row["p_value"]
        figures = row["forecast"], row["low"], row["high"], p_value, MODEL_NAMES.index(row["model"])
        bid = (row["bid"], *prices) if prices else ()
        steps.append((tick, *figures, scored, cutoff, *bid, *row.get("quantiles", {}).values()))
    names = ("bid", *PRICE_COLUMNS) if prices else ()
    quantiles = (f"q{level}" for level in rows[0].get("quantiles", ()))
    return np.array(steps, form_with(("cutoff", *names, *quantiles)))


def _forecast_row(grid: Grid, tick: int, forecast: Forecast, request: Request) -> Answer:
    row, quantile = forecast.row(grid.stamp, grid.text_of(tick)), forecast.distribution.quantile
    numbers = [row["high"] - row["low"]]
    if request.prices:
        row["bid"] = quantile(request.prices.level)
        numbers.append(row["bid"])
    if request.levels is not None:
        row["quantiles"] = {str(level): quantile(level) for level in request.levels}
        numbers += row["quantiles"].values()
    if not all(map(math.isfinite, numbers)):
        cause = "The series' readings are too large to forecast from. Correct them."
        raise refusal.Refusal(refusal.UNUSABLE_SERIES, cause)
    if math.isnan(row["p_value"]):
        row["p_value"] = None
    return row
