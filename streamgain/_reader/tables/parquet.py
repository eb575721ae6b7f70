"""Parquet files, and DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from ..._extras import require
from ..._text import listing
from ..files.containers import check_cells, check_width
from ..options import ReadOptions
from .table import NoTable, Sheet


def read(name: str, data: bytes, options: ReadOptions) -> Sheet:
    return sheet_of(name, frame_of(name, data, options))


def of_frame(name: str, given: Any) -> Sheet:
    """Take a pandas or Polars table. An index is a column, unless it only numbers the rows."""
    frame = pd.DataFrame(given.to_pandas() if hasattr(given, "to_pandas") else given)
    if isinstance(given, pd.Series) and given.name is None:
        frame.columns = pd.Index(["load"])
    index = frame.index
    if (index.dtype.kind not in "iu" or index.name) and not set(index.names) & set(frame.columns):
        frame = frame.reset_index(names=[level or "" for level in index.names])
    if frame.empty:
        raise NoTable(f"{name} is empty.")
    return sheet_of(name, frame.reset_index(drop=True))


def sheet_of(name: str, frame: pd.DataFrame) -> Sheet:
    header = ["" if title.startswith("__index_level") else title for title in map(str, frame)]
    columns = [_column(column) for _, column in frame.items()]
    return Sheet(name, header, columns, np.arange(1, len(frame) + 1), usual_mark=".", unit="row")


def frame_of(name: str, data: bytes, options: ReadOptions, lists: bool = False) -> pd.DataFrame:
    require("parquet", f"Reading {name}")
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_width(name, file.metadata.num_columns)
        check_cells(name, file.metadata.num_columns * file.metadata.num_rows)
        table = file.read()
        if options.timezone and b"ARROW:schema" not in (file.metadata.metadata or {}):
            table = _in_utc(table, [c.path for c in file.schema if c.physical_type == "INT96"])
        flat = [i for i, field in enumerate(table.schema) if lists or not field.type.num_fields]
        frame = table.select(flat).to_pandas(ignore_metadata=True, date_as_object=False)
    except (pyarrow.ArrowException, OSError):
        raise ValueError(f"{name} is cut off or damaged: it cannot be read as Parquet.") from None
    if nested := [field.name for field in table.schema if field.type.num_fields and not lists]:
        options.note(f"{name}: columns of lists or records were left out: {listing(nested)}.")
    return pd.DataFrame(frame)


def _in_utc(table: Any, names: list[str]) -> Any:
    """Spark writes instants as INT96, which pyarrow gives back with no zone. Dates stay dates."""
    import pyarrow

    for i, field in enumerate(table.schema):
        times = table[i].to_pandas().dropna() if field.name in names else None
        if times is not None and (times != times.dt.floor("D")).any():
            table = table.set_column(i, field.name, table[i].cast(pyarrow.timestamp("ns", "UTC")))
    return table


def _column(values: "pd.Series[Any]") -> "pd.Series[Any]":
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and not values.abs().max() > 2**53):
        return values.astype(float)
    codes, distinct = pd.factorize(values)
    dated = isinstance(distinct, pd.DatetimeIndex) and distinct.tz is None
    if dated and (distinct == pd.DatetimeIndex(distinct).normalize()).all():
        distinct = pd.Index(pd.DatetimeIndex(distinct).date)
    texts = pd.Index([str(value) for value in distinct], dtype=object)
    return pd.Series(pd.Categorical.from_codes(codes, texts))
