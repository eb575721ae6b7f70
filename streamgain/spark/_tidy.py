"""A tidy Spark table: checking its rows, and handing its series to Python on the executors."""

import functools
import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as F

from .._core.jit import Array
from .._core.model import LARGEST
from .._forecaster import calendar, history
from .._forecaster.sources import Panel, SeriesFit, drawn, fit_series
from .._forecaster.structure import CURRENT, Structure
from .._live.stored import decode_panel, encode_panel
from .._text import listing

CHUNK = 250  # Series that an executor works on at once.


class Chunk(NamedTuple):
    series: dict[str, Array]
    errors: dict[str, str]


class Inputs(NamedTuple):
    country: str | None
    extras: tuple[str, ...]
    structure: Structure = CURRENT

    def chunks(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Chunk]:
        """The series in batches of `Tidy.packed`."""
        for batch in batches:
            for start in range(0, len(batch), CHUNK):
                yield self._split(batch.slice(start, CHUNK))

    def _split(self, batch: pa.RecordBatch) -> Chunk:
        width = 3 + len(self.extras)
        days, *values = batch["days"].flatten().to_numpy().reshape(-1, width).T
        names, sizes = batch["series"].to_pylist(), batch["days"].value_lengths().to_numpy()
        codes = np.repeat(np.arange(len(names)), sizes // width)
        try:
            return Chunk(history.by_series(names, codes, self.country, days, *values), {})
        except ValueError as error:
            if len(batch) == 1:
                return Chunk({}, {names[0]: str(error)})
        one, other = self._split(batch[: len(batch) // 2]), self._split(batch[len(batch) // 2 :])
        return Chunk(one.series | other.series, one.errors | other.errors)

    def fit(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        series = (item for chunk in self.chunks(batches) for item in chunk.series.items())
        return self._best(fit_series(name, rows, self.structure) for name, rows in series)

    def merge(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        panels = (data.as_py() for batch in batches for data in batch["panel"])
        return self._best(fit for data in panels for fit in decode_panel(data, "A panel").fits)

    def _best(self, fits: Iterator[SeriesFit | None]) -> Iterator[pa.RecordBatch]:
        if best := drawn(fits):
            yield pa.record_batch({"panel": [encode_panel(Panel(best, *self))]})


class Tidy:
    """`rows` has series, date, day, values and error, which is null for a row that can be used."""

    def __init__(self, table: DataFrame, country: str | None) -> None:
        if not isinstance(table, DataFrame) or table.isStreaming:
            raise TypeError("The history must be a Spark DataFrame, and not a streaming one.")
        kinds = {field.name: field.dataType for field in table.schema}
        if not {"date", "series", "load"} <= set(kinds):
            raise ValueError(
                f"The table needs the columns date, series and load, but has {listing(kinds)}."
            )
        numeric = (types.NumericType, types.BooleanType)
        extras = [
            n for n in sorted(kinds) if n not in history.TIDY and isinstance(kinds[n], numeric)
        ]
        history.warn_of_unused([n for n in kinds if n not in (*history.TIDY, *extras)])
        self.inputs = Inputs(calendar.country_code(country), tuple(extras))
        text = F.col("date").cast("string")
        date = F.col("date").try_cast("date")
        if isinstance(kinds["date"], types.StringType):  # Spark would take "2020" for a day.
            date = F.when(text.rlike(r"^\d{4}-\d\d-\d\d"), date)
        elif not isinstance(
            kinds["date"], types.DateType | types.TimestampType | types.TimestampNTZType
        ):
            raise ValueError(f"The column date holds {kinds['date'].simpleString()}, not dates.")
        date = F.when(F.year(date).between(calendar.FIRST_YEAR, calendar.LAST_YEAR), date)
        error = F.when(F.col("series").isNull(), "The row has no series.")
        error = error.when(date.isNull(), F.format_string("The date %s is not YYYY-MM-DD.", text))
        values = []
        for name in ("load", "temperature", *extras):
            given = _column(name) if name in kinds else F.lit(None)
            value = given.try_cast("double")
            bad = given.isNotNull() & (
                value.isNull() | (~F.isnan(value) & (F.abs(value) > LARGEST))
            )
            said = F.format_string("The %s %s is not a number.", F.lit(name), given.cast("string"))
            error = error.when(bad, said)
            values.append(F.coalesce(value, F.lit(np.nan)))
        self.rows = table.select(
            F.col("series").cast("string").alias("series"),
            date.alias("date"),
            (F.unix_date(date) + calendar.EPOCH).cast("double").alias("day"),
            F.array(values).alias("values"),
            error.alias("error"),
        )

    @functools.cached_property
    def usable(self) -> DataFrame:
        return self.rows.where(F.col("error").isNull())

    def packed(self, before: float = np.inf) -> DataFrame:
        """A row for each series, with its days laid end to end."""
        days = F.flatten(F.collect_list(F.concat(F.array("day"), "values")))
        return self.usable.where(F.col("day") < before).groupBy("series").agg(days.alias("days"))

    def fingerprint(self) -> str:
        """Of the data and not of its fit, so that it outlasts a change in the fitting."""
        sums = F.count("*"), F.bit_xor(F.xxhash64("series", "day", "values"))
        found = self.usable.agg(*sums).collect()[0]
        return json.dumps([self.inputs.country, self.inputs.extras, *found])

    def panel(self, before: float = np.inf, structure: Structure = CURRENT) -> Panel:
        """Each series is fitted on an executor, and only the panel comes to the driver."""
        inputs = self.inputs._replace(structure=structure)
        best = self.packed(before).mapInArrow(inputs.fit, "panel binary")
        found = best.repartition(1).mapInArrow(inputs.merge, "panel binary").collect()
        return decode_panel(found[0].panel, "The panel") if found else Panel([], *inputs)


def _column(name: str) -> Column:
    return F.col("`" + name.replace("`", "``") + "`")
