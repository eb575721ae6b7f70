"""The live feed on Spark's structured streaming."""

import functools
import pickle
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from .._forecaster.engine import Engines
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import misnamed_temperature
from .._forecaster.options import Options
from .._forecaster.priors.choice import chosen
from .._live import stored
from .._live.messages import Message, encode, parse
from .._live.refusal import UNUSABLE_SERIES, Refusal
from .._live.rules import Rules
from ._series import Origin, Series, table_of
from ._tidy import Inputs, Tidy, same_history, same_inputs

# Up to this size the series' pasts are broadcast, and a worker loads them only when it meets a new
# series. Larger ones would not fit a worker's memory, and are joined to each micro-batch.
BROADCAST_BYTES = 256_000_000
# No series has this name. Its state is checked in every micro-batch, so that a changed history is
# refused even when only new series are heard.
_GUARD = ""
_COLUMNS = pd.Index(["series", "value"])


def answers(
    messages: DataFrame,
    history: DataFrame,
    *,
    country: str | None = None,
    every: str | None = None,
    timezone: str | None = None,
    k: int | None = None,
    rho: float | None = None,
    significance: float | None = None,
    forgetting: float | None = None,
    history_version: int = 0,
    fahrenheit: bool | None = None,
) -> DataFrame:
    """Answer a stream of the feed's messages, as `streamgain live` does.

    The result has a row for each message: its answer as JSON in `value`, and its `series`, which is
    null for a malformed one. Write it in append mode, with a checkpoint.

    A micro-batch has no order. Its readings are taken before its requests, and of two readings for
    a step with the same revision, that with the higher load stands.

    Parameters
    ----------
    messages
        A streaming table. Its column `value` holds each message as JSON, as the text and Kafka
        sources give it. With no such column, its columns are the messages' fields.
    history
        A tidy table of the sources, which are fitted now. It must be the same at each restart,
        unless `history_version` is raised.
    country
        Whose public holidays apply.
    every, timezone
        The step and the local clock, as for `Feed`. With a history of times, the default is "1h".
    k
        As for `LoadForecaster`.
    rho, significance, forgetting
        Likewise. If any of the four changes at a restart, each series is replayed.
    history_version
        Raise it by one to refit: each series then borrows from the new history, and keeps its
        readings. Give the same number at later restarts.
    fahrenheit
        The temperatures' unit, which matters if the sources lack some seasons. Default: as the
        values suggest.
    """
    options = Options.of(k=k, rho=rho, significance=significance, forgetting=forgetting)
    if not (isinstance(messages, DataFrame) and messages.isStreaming):
        raise TypeError("messages must be a streaming DataFrame, from spark.readStream.")
    if type(history_version) is not int or history_version < 0:
        raise ValueError(f"history_version must be a whole number, but is {history_version!r}.")
    tidy = Tidy(history, country, every, timezone)
    if problem := misnamed_temperature(history.columns):  # A checkpoint may need it as it is.
        warnings.warn(
            f"{problem} That needs a new checkpoint: a refit cannot change the inputs.",
            stacklevel=2,
        )
    for bad in tidy.rows.where(F.col("error").isNotNull()).take(1):
        warnings.warn(f"Some rows of the history are not used. {bad.error}", stacklevel=2)
    context = history.sparkSession.sparkContext
    shared = context.broadcast(_Shared.of(tidy, options, history_version, fahrenheit))
    line = F.col("value") if "value" in messages.columns else F.to_json(F.struct("*"))
    keyed = messages.select(line.cast("binary").alias("line")).mapInArrow(
        functools.partial(_parsed, tidy.inputs), "series string, message binary"
    )
    pack = functools.partial(_pasts, tidy.inputs, shared)
    pasts = tidy.packed().mapInArrow(pack, "series string, past binary, broken string").persist()
    if (pasts.agg(F.sum(F.length("past"))).collect()[0][0] or 0) <= BROADCAST_BYTES:
        near = context.broadcast({name: rest for name, *rest in pasts.toLocalIterator()})
        pasts.unpersist()
    else:
        keyed, near = keyed.join(pasts, "series", "left"), None
    return keyed.groupBy("series").applyInPandasWithState(
        functools.partial(_answer, shared, near),
        "series string, value string",
        "saved binary",
        "append",
        "NoTimeout",
    )


class _Shared(NamedTuple):
    rules: Rules
    origin: Origin  # That of a new series.
    inputs: Inputs

    @classmethod
    def of(
        cls, tidy: Tidy, options: Options, history_version: int = 0, fahrenheit: bool | None = None
    ) -> Self:
        fits, census = tidy.sources()
        rules = Rules(Engines(chosen(fits, tidy.inputs.table, census, fahrenheit), options))
        return cls(rules, Origin(tidy.fingerprint(), history_version), tidy.inputs)

    def needs_refit(self, old: Origin) -> bool:
        """Failing the query keeps the micro-batch's messages for a restart."""
        new = self.origin
        if old.history_version < new.history_version:
            if same_inputs(old.sources, new.sources):
                return True
            raise ValueError(
                "A refit needs the country, the step and the further inputs that this checkpoint "
                "was started with. Give the same again, or start a new checkpoint."
            )
        if old.history_version != new.history_version or not same_history(old.sources, new.sources):
            raise ValueError(
                "The history or the country is not the one that this checkpoint was started with. "
                f"Give the same again, with history_version={old.history_version}, or refit with "
                f"history_version={old.history_version + 1}."
            )
        return False


def _parsed(inputs: Inputs, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """By the feed's own parser, so that Spark cannot take a line for another series'."""
    for batch in batches:
        names: list[str | None] = [_GUARD]
        parsed = [b""]
        for line in batch["line"].to_pylist():
            message = parse(line, grid := inputs.grid, inputs.extras)
            names.append(message.request and message.request.series)
            parsed.append(pickle.dumps((_turn(message, grid), line or b"", message)))
        yield pa.record_batch({"series": pa.array(names, pa.string()), "message": parsed})


def _turn(message: Message, grid: Grid) -> tuple[float, ...]:
    """Sites' settings come first. Readings follow, with the one that is to stand last, and then
    deletions.
    """
    request = message.request
    if request and not request.steps and request.settings:
        return (-1,)
    if request is None or request.load is None:
        return (1,) if request and request.delete else (2,)
    try:
        tick = grid.tick(request.steps[0][grid.stamp])
    except (ValueError, TypeError):
        tick = 0
    return (0, tick, request.revision, request.load)


def _pasts(
    inputs: Inputs, shared: Any, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    schema = pa.schema({"series": pa.string(), "past": pa.binary(), "broken": pa.string()})
    for series, errors in inputs.chunks(batches):
        sources = shared.value.rules.engines.panel.sources
        rows = [{"series": n, "past": stored.encode_past(r, sources(n))} for n, r in series.items()]
        broken = [{"series": name, "broken": error} for name, error in errors.items()]
        yield pa.RecordBatch.from_pylist([*rows, *broken], schema)


def _answer(
    broadcast: Any, near: Any, key: Any, parts: Iterator[pd.DataFrame], state: Any
) -> Iterator[pd.DataFrame]:
    shared, name = broadcast.value, key[0] if isinstance(key[0], str) else None
    frames, broken = list(parts), None
    series = Series.opened(bytes(state.get[0]), shared.inputs.columns) if state.exists else None
    if series is None or shared.needs_refit(series.origin):
        if near is None:
            past, broken = frames[0]["past"].iloc[0], frames[0]["broken"].iloc[0]
        else:
            past, broken = near.value.get(name, (None, None)) if name else (None, None)
        past = bytes(past) if isinstance(past, bytes | bytearray) else b""
        broken = broken if series is None and isinstance(broken, str) else None
        table = table_of(past, len(shared.inputs.extras))
        series = series.over(table, shared.origin) if series else Series(shared.origin, table)

    def log_of(_: str) -> Series:
        if broken:
            cause = f"The history of this series cannot be used. {broken}"
            raise Refusal(UNUSABLE_SERIES, cause)
        return series

    if name == _GUARD:
        series.changed |= not state.exists
    else:
        turns = [pickle.loads(data) for frame in frames for data in frame["message"].to_numpy()]
        turns.sort(key=lambda turn: turn[:2])
        values = [encode(shared.rules.answer(message, log_of)) for *_, message in turns]
        rows = np.array([(name, value) for value in values], object)
        yield pd.DataFrame(rows, columns=_COLUMNS, dtype=object, copy=False)
    if series.changed:
        state.update((series.saved(),))
