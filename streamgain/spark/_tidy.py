"""A tidy Spark table: checking its rows, and handing its series to Python on the executors."""

import functools
import json
import pickle
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as F

from .._core.jit import Array
from .._core.model import LARGEST
from .._forecaster.inputs import calendar, history, stamps
from .._forecaster.inputs.grid import EPOCH, Grid
from .._forecaster.inputs.schema import DAY, Schema, further_inputs
from .._forecaster.priors.choice import Census
from .._forecaster.priors.fitting import SeriesFit, fit_series
from .._forecaster.priors.pool import drawn
from .._text import listing

CHUNK = 250  # Series that an executor works on at once.
_STAMPS = types.StringType, types.DateType, types.TimestampType, types.TimestampNTZType
_OFFSET = r"\d:\d\d(:[\d.]+)? ?(Z|[-+]\d\d(:?\d\d)?)$"
T = TypeVar("T")
Sources = tuple[list[SeriesFit], Census]


class Chunk(NamedTuple):
    series: dict[str, Array]
    errors: dict[str, str]


class Inputs(NamedTuple):
    country: str | None
    columns: tuple[str, ...]  # The numeric ones, beyond the load and the temperature.
    grid: Grid

    @property
    def extras(self) -> tuple[str, ...]:
        return further_inputs(self.columns)

    @property
    def table(self) -> history.History:
        """One that has no series."""
        return history.History({}, self.extras, self.country, self.grid)

    def chunks(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Chunk]:
        """The series in batches of `Tidy.packed`."""
        for batch in batches:
            for start in range(0, len(batch), CHUNK):
                yield self._split(batch.slice(start, CHUNK))

    def _split(self, batch: pa.RecordBatch) -> Chunk:
        width = 3 + len(self.columns)
        ticks, load, degrees, *rest = batch["days"].flatten().to_numpy().reshape(-1, width).T
        named = dict(zip(("temperature", *self.columns), (degrees, *rest), strict=True))
        inputs, country, grid = Schema(self.extras).inputs, self.country, self.grid
        values = load, *(named.get(name or "", np.nan * ticks) for name in inputs)
        names, sizes = batch["series"].to_pylist(), batch["days"].value_lengths().to_numpy()
        codes = np.repeat(np.arange(len(names)), sizes // width)
        try:
            found = history.by_series(names, codes, country, grid, ticks, *values, finer=True)
            return Chunk(found, {})
        except ValueError as error:
            if len(batch) == 1:
                return Chunk({}, {names[0]: str(error)})
        one, other = self._split(batch[: len(batch) // 2]), self._split(batch[len(batch) // 2 :])
        return Chunk(one.series | other.series, one.errors | other.errors)


class Tidy:
    """`rows` has series, stamp, tick, day, values and error, which is null for a usable row."""

    def __init__(
        self, table: DataFrame, country: str | None, every: str | None, timezone: str | None
    ) -> None:
        if not isinstance(table, DataFrame) or table.isStreaming:
            raise TypeError("The history must be a Spark DataFrame, and not a streaming one.")
        kinds = {field.name: field.dataType for field in table.schema}
        name = stamps.name_in(kinds, every)
        if not {name, "series", "load"} <= set(kinds):
            raise ValueError(
                f"The table needs the columns {name}, series and load, but has {listing(kinds)}."
            )
        numeric = (types.NumericType, types.BooleanType)
        tidy = (name, *history.TIDY[1:])
        extras = [n for n in sorted(kinds) if n not in tidy and isinstance(kinds[n], numeric)]
        history.warn_of_unused([n for n in kinds if n not in (*tidy, *extras)])
        grid = Grid.of(every or ("1d" if name == "date" else "1h"), timezone)
        self.inputs = Inputs(calendar.country_code(country), tuple(extras), grid)
        if not isinstance(kinds[name], _STAMPS):
            raise ValueError(f"The column {name} holds {kinds[name].simpleString()}, not {name}s.")
        stamp, tick, date = (_dates if grid.daily else _times)(kinds[name], grid)
        if grid.daily and not grid.timezone:
            _check_days(table, kinds[name])
        known = F.year(date).between(calendar.FIRST_YEAR, calendar.LAST_YEAR)
        form = "YYYY-MM-DD" if grid.daily else "YYYY-MM-DDTHH:MM on the local clock"
        error = F.when(F.col("series").isNull(), "The row has no series.").when(
            ~F.coalesce(known, F.lit(False)),
            F.format_string(f"The {name} %s is not {form}.", F.col(name).cast("string")),
        )
        values = []
        for name in ("load", "temperature", *extras):
            given = _column(name) if name in kinds else F.lit(None)
            value = given.try_cast("double")
            too_large = ~F.isnan(value) & (F.abs(value) > LARGEST)
            bad = given.isNotNull() & (value.isNull() | too_large)
            said = F.format_string("The %s %s is not a number.", F.lit(name), given.cast("string"))
            error = error.when(bad, said)
            values.append(F.coalesce(value, F.lit(np.nan)))
        self.rows = table.select(
            F.col("series").cast("string").alias("series"),
            F.when(known, stamp).alias(grid.stamp),
            tick.cast("double").alias("tick"),
            (F.unix_date(date) + calendar.EPOCH).cast("double").alias("day"),
            F.array(values).alias("values"),
            error.alias("error"),
        )

    @functools.cached_property
    def usable(self) -> DataFrame:
        return self.rows.where(F.col("error").isNull())

    def packed(self) -> DataFrame:
        """A row for each series, with its steps laid end to end."""
        days = F.flatten(F.collect_list(F.concat(F.array("tick"), "values")))
        return self.usable.groupBy("series").agg(days.alias("days"))

    def gathered(
        self, of_chunk: Callable[[dict[str, Array]], T], add: Callable[[T, T], T], empty: T
    ) -> T:
        """Work on the series in chunks, and add up the results. Only their sum comes back."""
        inputs = self.inputs

        def summed(parts: Iterator[T]) -> Iterator[pa.RecordBatch]:
            yield pa.record_batch({"sum": [pickle.dumps(functools.reduce(add, parts, empty))]})

        def of_series(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            return summed(of_chunk(series) for series, _ in inputs.chunks(batches) if series)

        def of_sums(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            return summed(pickle.loads(cell.as_py()) for batch in batches for cell in batch["sum"])

        sums = self.packed().mapInArrow(of_series, "sum binary").repartition(1)
        found = sums.mapInArrow(of_sums, "sum binary").collect()
        return pickle.loads(found[0]["sum"]) if found else empty

    def fingerprint(self) -> str:
        """Of the data and not of its fit, so that it outlasts a change in the fitting."""
        sums = F.count("*"), F.bit_xor(F.xxhash64("series", "tick", "values"))
        found = self.usable.agg(*sums).collect()[0]
        grid = [] if self.inputs.grid.daily else [self.inputs.grid.encoded()]
        return json.dumps([self.inputs.country, self.inputs.columns, *found, *grid])

    def loads(self) -> DataFrame:
        """The series and the day of each row that has a load."""
        return self.usable.where(~F.isnan(F.col("values")[0])).select("series", "day")

    def sources(self, before: float = np.inf) -> Sources:
        """The fits on the days before one, as far as a pool may draw them, and the census."""
        grid = self.inputs.grid

        def of_chunk(series: dict[str, Array]) -> Sources:
            fits = (fit_series(n, rows[rows[:, DAY] < before], grid) for n, rows in series.items())
            return drawn(fits), Census.of(series.values(), before)

        def add(one: Sources, other: Sources) -> Sources:
            return drawn(one[0] + other[0]), Census(*np.add(one[1], other[1]))

        return self.gathered(of_chunk, add, (list[SeriesFit](), Census()))


def same_inputs(first: str, second: str) -> bool:
    """Whether two fingerprints differ in no more than the data."""
    one, other = _fields_of(first), _fields_of(second)
    return one[:2] + one[4:] == other[:2] + other[4:]


def same_history(first: str, second: str) -> bool:
    """Whether two fingerprints differ in no more than the country's spelling."""
    return first == second or _fields_of(first) == _fields_of(second)


def _fields_of(fingerprint: str) -> list[Any]:
    country, *rest = json.loads(fingerprint)
    return [calendar.without_aliases(country), *rest]


def _check_days(table: DataFrame, kind: types.DataType) -> None:
    """Spark stores an instant without its zone, so a local midnight may show as the day before."""
    given, evening = F.col("date"), calendar.EARLIEST_MIDNIGHT
    if isinstance(kind, types.TimestampType):
        late = F.greatest(F.hour(given), F.hour(_in_utc(given))) >= evening
        doubtful = late & (given != F.date_trunc("day", given))
    elif isinstance(kind, types.StringType):
        doubtful = given.rlike(r":\d\d(\.\d+)? ?(Z|\+00(:?00)?)$")
        doubtful &= F.hour(_in_utc(given)) >= evening
    else:
        return
    for row in table.where(doubtful).select(given.cast("string")).take(1):
        raise ValueError(
            f"The date {row[0]} is an instant, and its day depends on the time zone. Give "
            "timezone, or plain dates."
        )


def _dates(kind: types.DataType, grid: Grid) -> tuple[Column, Column, Column]:
    """Each row's stamp, its tick and its local date. They are null where it has none."""
    given = F.col("date")
    date = given.try_cast("date")
    if grid.timezone:
        local = F.convert_timezone(F.lit("UTC"), F.lit(grid.timezone), _in_utc(given))
        date = F.when(_is_instant(given, kind), local.cast("date")).otherwise(date)
    if isinstance(kind, types.StringType):  # Spark would take "2020" for a day.
        date = F.when(given.rlike(r"^\d{4}-\d\d-\d\d"), date)
    return date, F.unix_date(date) + calendar.EPOCH, date


def _is_instant(given: Column, kind: types.DataType) -> Column:
    if isinstance(kind, types.StringType):
        return given.rlike(_OFFSET)
    return F.lit(isinstance(kind, types.TimestampType))


def _in_utc(instant: Column) -> Column:
    return F.timestamp_add("MICROSECOND", F.unix_micros(instant.try_cast("timestamp")), _epoch())


def _times(kind: types.DataType, grid: Grid) -> tuple[Column, Column, Column]:
    """Without a zone, an instant is read on the clock of Spark's session, and text as written."""
    given = F.col("time")
    if isinstance(kind, types.StringType):
        given = F.when(given.rlike(r"^\d{4}-\d\d-\d\d.\d\d:\d\d"), given)
    local = utc = stamp = given.try_cast("timestamp_ntz")
    if grid.timezone:
        zone, greenwich = F.lit(grid.timezone), F.lit("UTC")
        instant = _is_instant(given, kind)
        utc = F.when(instant, _in_utc(given)).otherwise(F.convert_timezone(zone, greenwich, local))
        shown = F.convert_timezone(greenwich, zone, utc)
        local = F.when(instant | (shown == local), shown)  # Null in the hour that clocks skip.
        stamp = F.timestamp_seconds(F.timestamp_diff("SECOND", _epoch(), utc))
    seconds = F.timestamp_diff("SECOND", _epoch(), utc)
    return stamp, seconds / 60 + EPOCH, local.cast("date")


def _epoch() -> Column:
    return F.lit("1970-01-01 00:00").cast("timestamp_ntz")


def _column(name: str) -> Column:
    return F.col("`" + name.replace("`", "``") + "`")
