"""The backtest on Spark."""

import datetime
import functools
import json
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import (
    DataType,
    DateType,
    DoubleType,
    StringType,
    StructField,
    StructType,
    TimestampNTZType,
    TimestampType,
)

from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import misnamed_temperature
from .._forecaster.inputs.lookalikes import warn_of_load_forecasts
from .._forecaster.options import Options
from .._forecaster.priors.pool import Panel
from .._tables import scores
from .._tables.columns import backtest_columns, joined
from .._tables.description import weather_counts
from .._tables.gate import Gate, whole_days
from .._tables.plan import Window, default_start
from .._tables.replay import Job
from ._tidy import Inputs, Tidy

_SAMPLED_ROWS = 20_000  # The driver looks at so many, for inputs that are forecasts of the load.


def _schema(grid: Grid) -> StructType:
    kinds: dict[str, DataType] = dict.fromkeys(("series", "model", "error", "tally"), StringType())
    kinds |= {"date": DateType(), "time": TimestampType() if grid.timezone else TimestampNTZType()}
    names = (*backtest_columns(grid), "error", "tally")
    return StructType([StructField(name, kinds.get(name, DoubleType())) for name in names])


def _arrow_schema(grid: Grid) -> pa.Schema:
    kinds = {"string": pa.string(), "double": pa.float64(), "date": pa.date32()}
    kinds |= {"timestamp": pa.timestamp("us", "UTC"), "timestamp_ntz": pa.timestamp("us")}
    return pa.schema({field.name: kinds[field.dataType.typeName()] for field in _schema(grid)})


def backtest(
    table: DataFrame,
    *,
    country: str | None = None,
    start: datetime.date | str | None = None,
    days: int | None = None,
    horizon: int = 1,
    issued: datetime.time | str | None = None,
    delay: datetime.timedelta | str | None = None,
    warm_up: int = 0,
    every: str | None = None,
    timezone: str | None = None,
    k: int | None = None,
    rho: float | None = None,
    significance: float | None = None,
    forgetting: float | None = None,
) -> DataFrame:
    """Replay every series as a new one, as `streamgain backtest --all` does.

    The sources are fitted now, on the days before `start`. The result is lazy, and has the columns
    series, date, forecast, low, high, model, p_value, load and error. A row or a series that cannot
    be used gives a row that has an error and no forecast.

    Parameters
    ----------
    table
        A tidy table: date, series, load, temperature. Further numeric columns are inputs.
    country
        Whose public holidays apply.
    start
        The first day to replay. Default: a year after the first load.
    days
        How many to replay. Default: to the end.
    horizon, issued, delay, warm_up
        When each day's forecasts are issued, how late readings arrive, and how many days are only
        learned, as for `streamgain.backtest`.
    every, timezone
        The step, "1h", "30min" or "15min", and the local clock, for a table that has time in place
        of date. Finer data is averaged.
    k
        As for `LoadForecaster`.
    rho, significance, forgetting
        Likewise.
    """
    options = Options.of(k=k, rho=rho, significance=significance, forgetting=forgetting)
    gate, tidy = Gate.of(horizon, issued, delay), Tidy(table, country, every, timezone)
    return replay(table, tidy, start, days, gate, warm_up, options, tallies=False)[0].drop("tally")


def replay(
    table: DataFrame,
    tidy: Tidy,
    start: Any,
    days: int | None,
    gate: Gate,
    warm_up: int,
    options: Options,
    tallies: bool,
) -> tuple[DataFrame, Panel, Window]:
    """With `tallies`, further rows carry the scores of each chunk of series, baselines too."""
    grid = tidy.inputs.grid
    if problem := misnamed_temperature(table.columns):
        raise ValueError(problem)
    days = None if days is None else whole_days(days, "days", least=2)
    first = _start(tidy, gate) if start is None else calendar.day_number(start)
    window = Window(first, days, gate, whole_days(warm_up, "warm_up", least=0))
    _check_inputs(tidy)
    try:
        panel = tidy.panel(before=window.last_source_day + 1)
    except ValueError as error:
        raise window.no_source(error) from None
    shared = table.sparkSession.sparkContext.broadcast(Engines(panel, options))
    work = functools.partial(_replay, tidy.inputs, window, shared, tallies)
    bad = tidy.rows.where(F.col("error").isNotNull()).select("series", grid.stamp, "error")
    rows = tidy.packed().mapInArrow(work, _schema(grid)).unionByName(bad, allowMissingColumns=True)
    return rows, panel, window


def _check_inputs(tidy: Tidy) -> None:
    inputs = tidy.inputs
    if inputs.extras and (rows := tidy.usable.select("series", "values").take(_SAMPLED_ROWS)):
        load, _, *further = np.array([row["values"] for row in rows]).T
        named = dict(zip(inputs.columns, further, strict=True))
        series = np.array([row["series"] for row in rows])
        warn_of_load_forecasts({name: named[name] for name in inputs.extras}, load, series)


def _start(tidy: Tidy, gate: Gate) -> int:
    known = tidy.usable.where(~F.isnan(F.col("values")[0]))
    first, last = known.agg(F.min("day"), F.max("day")).collect()[0]
    if first is None:
        raise ValueError("The data has no load at all.")
    return default_start(first, last, gate)


def _replay(
    inputs: Inputs, window: Window, shared: Any, tallies: bool, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    written = functools.partial(_batches, _arrow_schema(inputs.grid))
    for series, errors in inputs.chunks(batches):
        job = Job(series, window, inputs.grid, tallies)
        parts: dict[str, dict[str, Any]] = {}
        for name in series:
            try:
                part, notes = job.replay([name], shared.value)
            except ValueError as error:
                errors[name] = str(error)
                continue
            parts |= part
            if not part:
                errors[name] = f"The series has {window.too_short()}."
            for note in notes:
                warnings.warn(note, stacklevel=1)
        if errors:
            yield from written(pd.DataFrame({"series": list(errors), "error": errors.values()}))
        if parts:
            yield from written(forecasts := joined(parts, inputs.grid))
        if parts and tallies:
            tally = scores.full_tally(scores.scored(forecasts, window.gate.horizon))
            yield from written(
                pd.DataFrame({"tally": [json.dumps(dict(tally) | weather_counts(forecasts))]})
            )


def _batches(schema: pa.Schema, rows: pd.DataFrame) -> list[pa.RecordBatch]:
    columns = [
        pa.array(rows[field.name]).cast(field.type)
        if field.name in rows
        else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema).to_batches()
