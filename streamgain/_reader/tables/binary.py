"""Workbooks and Parquet files."""

import csv
import datetime
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._extras import require
from ..files.containers import MAX_BYTES, check_width
from ..options import Options
from . import delimited
from .table import NoTable, Sheet

MAX_CELLS = MAX_BYTES // 8


def workbook(name: str, data: bytes, options: Options) -> list[Sheet]:
    """Each visible sheet that has dated rows."""
    require("excel", f"Reading {name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and other parts that are not read.
            texts = list(_as_csv(name, data))
    except _TooLarge as error:
        raise ValueError(str(error)) from None
    except Exception:  # openpyxl raises whatever its parsers do.
        raise ValueError(f"{name} is damaged, or is not an xlsx workbook.") from None
    sheets, problems = [], []
    for title, text in texts:
        place = f"{name}, sheet {title!r}" if texts[1:] else name
        try:
            sheets.append(delimited.read(place, text.encode(), options, separator=","))
            sheets[-1].unit = "row"
        except NoTable as error:
            problems.append(str(error))
    if not sheets:
        raise NoTable(problems[0] if problems else f"{name} is empty.")
    for problem in problems:
        options.note(f"{problem} It was left out.")
    return sheets


class _TooLarge(Exception):
    pass


def _as_csv(name: str, data: bytes) -> Iterator[tuple[str, str]]:
    import openpyxl

    book, cells = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # Writers often state them wrongly.
        rows = []
        for row in sheet.iter_rows(values_only=True):
            rows.append([_cell(value) for value in row])
            while rows[-1] and not rows[-1][-1]:
                rows[-1].pop()
            cells += len(row)
        width = max(map(len, rows), default=0)
        if max(cells, width * len(rows)) > MAX_CELLS:
            raise _TooLarge(f"{name} has more cells than the limit of {MAX_CELLS:,}.")
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(r + [""] * (width - len(r)) for r in rows)
        yield sheet.title, text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    elif isinstance(value, datetime.datetime) and value.year <= 1900:  # 24:00 is stored as day 1.
        value -= datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, float):
        return f"{value!r}0" if "e" not in repr(value) and value % 1 else f"{value:.17g}"
    return "" if value is None else " ".join(str(value).splitlines())


def parquet(name: str, data: bytes) -> Sheet:
    require("parquet", f"Reading {name}")
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_width(name, file.metadata.num_columns)
        if file.metadata.num_columns * file.metadata.num_rows > MAX_CELLS:
            raise ValueError(f"{name} has more cells than the limit of {MAX_CELLS:,}.")
        table = file.read()
        flat = [i for i, field in enumerate(table.schema) if not field.type.num_fields]
        frame = table.select(flat).to_pandas(ignore_metadata=True, date_as_object=False)
    except (pyarrow.ArrowException, OSError):
        raise ValueError(f"{name} is cut off or damaged: it cannot be read as Parquet.") from None
    header = ["" if title.startswith("__index_level") else title for title in frame]
    columns = [_column(column) for _, column in frame.items()]
    return Sheet(name, header, columns, np.arange(1, len(frame) + 1), usual_mark=".", unit="row")


def _column(values: "pd.Series[Any]") -> "pd.Series[Any]":
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and not values.abs().max() > 2**53):
        return values.astype(float)
    codes, distinct = pd.factorize(values)
    dated = isinstance(distinct, pd.DatetimeIndex) and distinct.tz is None
    if dated and (distinct == pd.DatetimeIndex(distinct).normalize()).all():
        distinct = pd.Index(pd.DatetimeIndex(distinct).date)
    texts = pd.Index([str(value) for value in distinct], dtype=object)
    return pd.Series(pd.Categorical.from_codes(codes, texts))
