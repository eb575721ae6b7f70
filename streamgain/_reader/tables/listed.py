"""A table that lists things and has no axis of time, from any kind of file or from memory."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from ..._files import StrPath
from ..files import containers, encoding
from ..options import ReadOptions
from . import parquet, workbooks
from .delimited import SEPARATORS, rows_of
from .header import HEAD_ROWS
from .table import Sheet

NumberedRows = dict[int, list[str]]


def read(path: StrPath, options: ReadOptions, is_header: Callable[[list[str]], bool]) -> Sheet:
    """The first table in a file that has such a header."""
    (name, data), *others = containers.unpack(path, options)
    if others:
        raise ValueError(f"{path} holds several files. Give the one that has the table.")
    if data.startswith(containers.PARQUET):
        return of_frame(name, parquet.frame_of(name, data, options, lists=True))
    in_book = data.startswith((containers.ZIP, containers.XLS))
    found = []
    for rows, mark in (_worksheets if in_book else _splits)(name, data, options):
        if top := next((n for n in list(rows)[:HEAD_ROWS] if is_header(rows[n])), None):
            found.append((rows.pop(top), {n: row for n, row in rows.items() if n > top}, mark))
    if not found:
        raise ValueError(
            f"{name} has no header with a column 'series', or has a stray quote. Give that title "
            "to the column that names the meters."
        )
    header, body, mark = found[0] if in_book else max(found, key=lambda each: len(each[0]))
    unit = "row" if in_book else "line"
    for number, row in body.items():
        if any(row[len(header) :]):
            raise ValueError(
                f"{name}, {unit} {number}: {len(row)} cells under a header of {len(header)}. Put "
                "quotes around a cell that holds the separator."
            )
    cells = [[row[i] if i < len(row) else "" for row in body.values()] for i in range(len(header))]
    columns = [pd.Series(column, dtype=object) for column in cells]
    return Sheet(name, header, columns, np.array(list(body), int), usual_mark=mark, unit=unit)


def of_frame(name: str, frame: pd.DataFrame) -> Sheet:
    """A cell may be a list, whose items are then joined by commas."""
    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    frame = frame.map(lambda cell: ",".join(map(str, cell)) if is_list_like(cell) else cell)
    return dataclasses.replace(parquet.sheet_of(name, frame), lines=np.arange(len(frame)))


def _worksheets(name: str, data: bytes, _: ReadOptions) -> Iterator[tuple[NumberedRows, str]]:
    for filled in filter(None, workbooks.cells(name, data)[0].values()):
        yield {n: [row.get(i, "") for i in range(max(row) + 1)] for n, row in filled.items()}, "."


def _splits(name: str, data: bytes, options: ReadOptions) -> Iterator[tuple[NumberedRows, Any]]:
    """The rows as each separator gives them, and the decimal mark that goes with it."""
    lines = encoding.utf8(name, data, options).decode().split("\n")
    for separator in SEPARATORS[::-1]:
        with contextlib.suppress(ValueError):  # It is not the separator, or a quote is not closed.
            rows = zip(*rows_of(name, lines, separator, strict=True), strict=True)
            yield {n: row for row, n in rows if any(row)}, "." if separator == "," else None
