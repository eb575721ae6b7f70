"""A portfolio on Spark. Only names and sums over meters reach the driver."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark.sql import functions as F

from .._sites.sites import Site
from .._tables.plan import Window
from .._tables.portfolio.members import Portfolio
from ._tidy import Inputs, Tidy

_PACKED_ROWS = 100_000  # A cell of Spark's may hold at most 2 GB.


def portfolio_of(tidy: Tidy, sites: Mapping[str, Site], totals: bool, window: Window) -> Portfolio:
    if not sites and totals is False:
        return Portfolio()
    last = F.max(F.when(~F.isnan(F.col("values")[0]), F.col("day")))
    found = sorted(tidy.usable.groupBy("series").agg(last).collect())
    ends = {name: day or math.nan for name, day in found}
    portfolio = Portfolio.of(sites, totals, ends)
    if totals:
        portfolio.warn_of_silence(ends)
    if not portfolio.joiners_after(window.start):
        return portfolio
    shared = tidy.rows.sparkSession.sparkContext.broadcast(portfolio)
    schema = "group string, day double, count double, sum double, squares double"
    sizes = tidy.packed().mapInArrow(functools.partial(_sizes, tidy.inputs, shared), schema)
    sums = sizes.groupBy("group", "day").sum("count", "sum", "squares").collect()
    table = pd.DataFrame(sorted(sums), columns=sizes.columns).set_index(["group", "day"])
    return dataclasses.replace(portfolio, sizes=table)


def _sizes(
    inputs: Inputs, shared: Any, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for series, _ in inputs.chunks(batches):
        if series and len(table := shared.value.daily_sizes(series).reset_index()):
            columns = {name: pa.array(values.tolist()) for name, values in table.items()}
            yield pa.record_batch(columns)


def packed(sums: pd.DataFrame) -> list[bytes]:
    """The sums of some meters, as cells that another task can add to the others'."""
    table, cells = pa.Table.from_pandas(sums.rename_axis(["group", "tick"])), []
    for batch in table.to_batches(_PACKED_ROWS):
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_batch(batch)
        cells.append(sink.getvalue().to_pybytes())
    return cells


def unpacked(cell: bytes) -> pd.DataFrame:
    return pd.DataFrame(pa.ipc.open_stream(cell).read_pandas())
