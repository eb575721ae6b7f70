"""The live feed on Spark's structured streaming."""

import dataclasses
import functools
import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from .. import _archive
from .._forecaster import version1
from .._forecaster.engine import Engines, Options
from .._forecaster.history import misnamed_temperature
from .._forecaster.sources import Panel
from .._live import messages as protocol
from .._live import stored
from .._live.rules import Progress, Reading, Rules
from ._tidy import Inputs, Tidy


def answers(
    messages: DataFrame,
    history: DataFrame,
    *,
    country: str | None = None,
    k: int | None = None,
    rho: float | None = None,
    significance: float | None = None,
    forgetting: float | None = None,
) -> DataFrame:
    """Answer a stream of the feed's messages, as `streamgain live` does.

    The result has a row for each message: its answer as JSON in `value`, and its `series`, which is
    null for a malformed one. Write it in append mode, with a checkpoint.

    A micro-batch has no order. Its readings are taken before its requests, and of two readings for
    a day with the same revision, that with the higher load stands.

    Parameters
    ----------
    messages
        A streaming table. Its column `value` holds each message as JSON, as the text and Kafka
        sources give it. With no such column, its columns are the messages' fields.
    history
        A tidy table of the sources, which are fitted now. It must be the same at each restart.
    country
        Whose public holidays apply.
    k, rho, significance, forgetting
        As for `LoadForecaster`. If they change at a restart, each series is replayed with the
        new ones.
    """
    options = Options.of(k=k, rho=rho, significance=significance, forgetting=forgetting)
    if not (isinstance(messages, DataFrame) and messages.isStreaming):
        raise TypeError("messages must be a streaming DataFrame, from spark.readStream.")
    tidy = Tidy(history, country)
    if problem := misnamed_temperature(history.columns):  # A checkpoint may need it as it is.
        warnings.warn(f"{problem} A changed history needs a new checkpoint.", stacklevel=2)
    shared = history.sparkSession.sparkContext.broadcast(_Shared.of(tidy, options))
    line = F.col("value") if "value" in messages.columns else F.to_json(F.struct("*"))
    keyed = messages.select(line.cast("binary").alias("line"))
    keyed = keyed.mapInArrow(_with_series, "series string, line binary")
    pack = functools.partial(_pasts, tidy.inputs, shared)
    pasts = tidy.packed().mapInArrow(pack, "series string, past binary, broken string").persist()
    return (
        keyed.join(pasts, "series", "left")
        .groupBy("series")
        .applyInPandasWithState(
            functools.partial(_answer, shared),
            "series string, value string",
            "saved binary",
            "append",
            "NoTimeout",
        )
    )


class _Shared(NamedTuple):
    """A series keeps the features and filters that it began with, so an upgrade moves nothing."""

    rules: dict[int, Rules]  # By the format version in which a series began.
    sources: str  # The history's fingerprint.

    @classmethod
    def of(cls, tidy: Tidy, options: Options) -> Self:
        released = dataclasses.replace(options, forgetting=options.forgetting or 1.0)
        first = Engines(tidy.panel(structure=version1.STRUCTURE), released)
        rules = {1: Rules(first), _archive.VERSION: Rules(Engines(tidy.panel(), options))}
        return cls(rules, tidy.fingerprint())

    @property
    def panel(self) -> Panel:
        return self.rules[_archive.VERSION].engines.panel


def _request(line: Any) -> protocol.Request | None:
    try:
        return protocol.request(protocol.decode(line))
    except (ValueError, TypeError):
        return None


def _with_series(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """By the feed's own parser, so that Spark cannot take a line for another series'."""
    for batch in batches:
        names = [request and request.series for request in map(_request, batch["line"].to_pylist())]
        yield pa.record_batch({"series": pa.array(names, pa.string()), "line": batch["line"]})


def _pasts(
    inputs: Inputs, shared: Any, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    schema = pa.schema({"series": pa.string(), "past": pa.binary(), "broken": pa.string()})
    for series, errors in inputs.chunks(batches):
        rows = [
            {"series": name, "past": stored.encode_past(days, shared.value.panel.sources(name))}
            for name, days in series.items()
        ]
        broken = [{"series": name, "broken": error} for name, error in errors.items()]
        yield pa.RecordBatch.from_pylist([*rows, *broken], schema)


def _answer(
    shared: Any, key: Any, parts: Iterator[pd.DataFrame], state: Any
) -> Iterator[pd.DataFrame]:
    name = key[0] if isinstance(key[0], str) else None
    rows = [row for part in parts for row in part[["line", "past", "broken"]].to_numpy().tolist()]
    _, past, broken = rows[0]
    if state.exists:
        series = _Series.opened(state.get[0], shared.value.sources)
    else:
        known = isinstance(past, bytes | bytearray)
        series = _Series(stored.decode_past(past, len(shared.value.panel.extras)) if known else [])

    def log_of(_: str) -> _Series:
        if isinstance(broken, str) and not state.exists:
            raise ValueError(f"The history of this series cannot be used. {broken}")
        return series

    rules = shared.value.rules[series.began]
    lines = sorted((line for line, *_ in rows), key=_turn)
    values = [protocol.encode(rules.answer(line, log_of)) for line in lines]
    if series.changed:
        state.update((series.saved(shared.value.sources),))
    yield pd.DataFrame({"series": name, "value": values})


def _turn(line: Any) -> tuple[Any, ...]:
    """Readings come first, and the one that is to stand last."""
    request = _request(line)
    if request is None or request.load is None:
        return (1, line or b"")
    return (0, str(request.days[0]["date"]), request.revision, request.load, line)


class _Series:
    """The feed's Log, held in memory between Spark's state store and the feed's rules."""

    def __init__(
        self, readings: list[Reading], snapshot: bytes = b"", began: int = _archive.VERSION
    ) -> None:
        self.began = began
        self.readings = {reading.day: reading for reading in readings}
        self.snapshot = self._stored_snapshot = snapshot
        self._put = False

    @property
    def changed(self) -> bool:
        return self._put or self.snapshot != self._stored_snapshot

    def after(self, day: int) -> list[Reading]:
        return sorted(reading for when, reading in self.readings.items() if when > day)

    def put(self, reading: Reading, progress: Progress | None) -> None:
        self.readings[reading.day], self._put = reading, True

    def saved(self, sources: str) -> bytes:
        readings = np.array([(day, revision, *values) for day, revision, values in self.after(0)])
        arrays = {"readings": readings, "snapshot": np.frombuffer(self.snapshot, np.uint8)}
        return stored.to_bytes("Series", {"sources": sources, "began": self.began}, arrays)

    @classmethod
    def opened(cls, data: bytes, sources: str) -> Self:
        contents = _archive.read(io.BytesIO(data), "A series' state in the checkpoint")
        header, arrays = contents.header, contents.arrays
        if header["sources"] != sources:  # Failing the query keeps the messages for a restart.
            raise ValueError(
                "The history or the country is not the one that this checkpoint was started with. "
                "Give the same again, or start a new checkpoint."
            )
        rows = arrays["readings"].tolist()
        readings = [Reading(int(day), int(revision), tuple(rest)) for day, revision, *rest in rows]
        return cls(readings, arrays["snapshot"].tobytes(), header.get("began", 1))
