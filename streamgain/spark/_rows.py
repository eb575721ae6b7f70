"""A backtest's rows as Spark holds them."""

import pandas as pd
import pyarrow as pa
from pyspark.sql import types

from .._forecaster.inputs.grid import Grid
from .._tables.columns import backtest_columns, quantiles

_ARROW = {
    "string": pa.string(),
    "binary": pa.binary(),
    "double": pa.float64(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us", "UTC"),
    "timestamp_ntz": pa.timestamp("us"),
}


def schema_of(grid: Grid, levels: tuple[float, ...]) -> types.StructType:
    """The last two columns carry a chunk's scores, and its sums for the totals."""
    kinds: dict[str, types.DataType] = {"date": types.DateType(), "sums": types.BinaryType()}
    kinds |= dict.fromkeys(("series", "model", "error", "tally"), types.StringType())
    kinds["time"] = types.TimestampType() if grid.timezone else types.TimestampNTZType()
    named = dict.fromkeys(f"q{level}" for level in levels)
    names = (*backtest_columns(grid), "error", *named, "tally", "sums")
    return types.StructType([types.StructField(n, kinds.get(n, types.DoubleType())) for n in names])


def as_batches(grid: Grid, levels: tuple[float, ...], rows: pd.DataFrame) -> list[pa.RecordBatch]:
    """The columns that the rows lack are null."""
    if "forecast" in rows:
        rows = rows.assign(**{f"q{level}": quantiles(rows, level) for level in levels})
    schema = pa.schema({f.name: _ARROW[f.dataType.typeName()] for f in schema_of(grid, levels)})
    columns = [
        pa.array(rows[field.name]).cast(field.type)
        if field.name in rows
        else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema).to_batches()
