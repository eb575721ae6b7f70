"""The live feed on Spark's structured streaming."""

import bisect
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
from .._forecaster.engine import Engines
from .._forecaster.grid import Grid
from .._forecaster.history import misnamed_temperature
from .._forecaster.options import Options
from .._forecaster.sources import Panel
from .._live import messages as protocol
from .._live import stored
from .._live.log import Progress, Reading
from .._live.rules import Rules
from ._tidy import Inputs, Tidy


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
        A tidy table of the sources, which are fitted now. It must be the same at each restart.
    country
        Whose public holidays apply.
    every, timezone
        The step and the local clock, as for `Feed`. With a history of times, the default is "1h".
    k, rho, significance, forgetting
        As for `LoadForecaster`. If they change at a restart, each series is replayed with the
        new ones.
    """
    options = Options.of(k=k, rho=rho, significance=significance, forgetting=forgetting)
    if not (isinstance(messages, DataFrame) and messages.isStreaming):
        raise TypeError("messages must be a streaming DataFrame, from spark.readStream.")
    tidy = Tidy(history, country, every, timezone)
    if problem := misnamed_temperature(history.columns):  # A checkpoint may need it as it is.
        warnings.warn(f"{problem} A changed history needs a new checkpoint.", stacklevel=2)
    shared = history.sparkSession.sparkContext.broadcast(_Shared.of(tidy, options))
    line = F.col("value") if "value" in messages.columns else F.to_json(F.struct("*"))
    keyed = messages.select(line.cast("binary").alias("line"))
    keyed = keyed.mapInArrow(
        functools.partial(_with_series, tidy.inputs.grid), "series string, line binary"
    )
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
        rules = {_archive.VERSION: Rules(Engines(tidy.panel(), options))}
        if tidy.inputs.grid.daily:
            released = dataclasses.replace(options, forgetting=options.forgetting or 1.0)
            rules[1] = Rules(Engines(tidy.panel(structure=version1.STRUCTURE), released))
        return cls(rules, tidy.fingerprint())

    @property
    def panel(self) -> Panel:
        return self.rules[_archive.VERSION].engines.panel


def _request(line: Any, grid: Grid) -> protocol.Request | None:
    try:
        return protocol.request(protocol.decode(line), grid)
    except (ValueError, TypeError):
        return None


def _with_series(grid: Grid, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """By the feed's own parser, so that Spark cannot take a line for another series'."""
    for batch in batches:
        requests = (_request(line, grid) for line in batch["line"].to_pylist())
        names = [request and request.series for request in requests]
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
        series = _Series(
            stored.decode_past(past, len(shared.value.panel.extras)) if known else [], {}
        )

    def log_of(_: str) -> _Series:
        if isinstance(broken, str) and not state.exists:
            raise ValueError(f"The history of this series cannot be used. {broken}")
        return series

    rules = shared.value.rules[series.began]
    lines = sorted((line for line, *_ in rows), key=lambda line: _turn(line, rules.grid))
    values = [protocol.encode(rules.answer(line, log_of)) for line in lines]
    if series.changed:
        state.update((series.saved(shared.value.sources),))
    yield pd.DataFrame({"series": name, "value": values})


def _turn(line: Any, grid: Grid) -> tuple[Any, ...]:
    """Readings come first, with the one that is to stand last, and then deletions."""
    request = _request(line, grid)
    if request is None or (request.load is None and not request.delete):
        return (2, line or b"")
    if request.delete:
        return (1, line)
    try:
        tick = grid.tick(request.steps[0][grid.stamp])
    except (ValueError, TypeError):
        tick = 0
    return (0, tick, request.revision, request.load, line)


class _Series:
    """The feed's Log, held in memory between Spark's state store and the feed's rules."""

    def __init__(
        self, readings: list[Reading], snapshots: dict[int, bytes], began: int = _archive.VERSION
    ) -> None:
        self.readings, self.began, self.changed = readings, began, False
        self._snapshots, self.snapshots = snapshots, sorted(snapshots)

    def _place(self, tick: int) -> int:
        return bisect.bisect_left(self.readings, tick, key=lambda reading: reading.tick)

    def between(self, after: int, before: int) -> list[Reading]:
        found = self.readings[self._place(after + 1) : self._place(before)]
        return [reading for reading in found if not reading.deleted]

    def erase(self) -> None:
        self.readings, self.changed = [], True

    def at(self, tick: int) -> tuple[Reading | None, bool]:
        """No figures are kept here, so every reading counts as late, and waits for a request."""
        return next(iter(self.readings[self._place(tick) : self._place(tick + 1)]), None), True

    def put(self, reading: Reading) -> None:
        self.readings[self._place(reading.tick) : self._place(reading.tick + 1)] = [reading]
        self.changed = True

    def report(self, progress: Progress | None) -> None:
        pass

    def snapshot(self, tick: int) -> bytes:
        return self._snapshots[tick]

    def keep(self, tick: int, snapshot: bytes) -> None:
        self._snapshots[tick], self.changed = snapshot, True
        bisect.insort(self.snapshots, tick)

    def drop(self, tick: int) -> None:
        self.snapshots.remove(tick)

    def saved(self, sources: str) -> bytes:
        arrays = {
            f"snapshot {t}": np.frombuffer(self.snapshot(t), np.uint8) for t in self.snapshots
        }
        readings = stored.padded(
            [(tick, revision, *values) for tick, revision, values in self.readings]
        )
        header = {"sources": sources, "began": self.began, "snapshots": self.snapshots}
        return stored.to_bytes("Series", header, arrays | {"readings": readings})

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
        readings = [
            Reading(int(tick), int(revision), tuple(rest)) for tick, revision, *rest in rows
        ]
        snapshots = {t: arrays[f"snapshot {t}"].tobytes() for t in header.get("snapshots", ())}
        return cls(readings, snapshots, header.get("began", 1))
