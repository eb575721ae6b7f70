"""A portfolio on Spark. Only names and sums over meters reach the driver."""

import dataclasses
import math
import pickle
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pyspark.sql import functions as F

from .._sites.sites import Site
from .._tables.plan import Window
from .._tables.portfolio.members import Portfolio
from ._tidy import Tidy

_CELL_ROWS = 100_000  # A cell of Spark's may hold at most 2 GB.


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
    sizes = tidy.gathered(portfolio.daily_sizes, _added_sizes, None)
    return dataclasses.replace(portfolio, sizes=sizes)


def _added_sizes(one: Any, other: Any) -> Any:
    return other if one is None else pd.concat([one, other]).groupby(level=[0, 1]).sum()


def packed(sums: pd.DataFrame) -> list[bytes]:
    """The sums of some meters, as cells that another task can add to the others'."""
    return [pickle.dumps(sums.iloc[i : i + _CELL_ROWS]) for i in range(0, len(sums), _CELL_ROWS)]
