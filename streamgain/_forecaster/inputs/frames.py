"""Tables as people have them: pandas, polars or Arrow, with our column names or Nixtla's."""

from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd


def tidy(table: Any, what: str) -> pd.DataFrame:
    frame = as_pandas(table)
    if frame is None:
        raise TypeError(f"{what} must be a DataFrame, but is a {type(table).__name__}.")
    if "ds" not in frame or "date" in frame or "time" in frame:
        return frame
    names = {"unique_id": "series", "y": "load", "ds": "time" if _timed(frame["ds"]) else "date"}
    return frame.rename(columns={old: new for old, new in names.items() if new not in frame})


def as_pandas(table: Any) -> pd.DataFrame | None:
    """A table as pandas holds it, or None if the value is no table.

    It is converted column by column, so that polars needs no pyarrow.
    """
    if isinstance(table, pd.DataFrame):
        return table
    frame: Any = nw.from_native(table, pass_through=True)
    if isinstance(frame, nw.LazyFrame) and frame.implementation.is_polars():
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return None
    return pd.DataFrame({name: _column(frame[name]) for name in frame.columns})


def _column(column: Any) -> Any:
    if zone := getattr(column.dtype, "time_zone", None):
        instants = pd.to_datetime(column.dt.timestamp("us").to_numpy(), unit="us", utc=True)
        return instants.tz_convert(zone)
    plain = column.dtype.is_numeric() or column.dtype.is_temporal()
    return column.to_numpy() if plain else column.to_list()


def _timed(stamps: "pd.Series[Any]") -> bool:
    """Whether some day has several stamps."""
    distinct = stamps.drop_duplicates()[:1000]
    return bool(distinct.astype(str).str[: len("YYYY-MM-DD")].duplicated().any())
