"""Reading xlsx and xls workbooks, at a cost that grows with the cells that are filled."""

import collections
import csv
import datetime
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._extras import require
from ..files.containers import XLS, TooManyCells, check_cells
from ..options import ReadOptions
from ..text.stamps import MAC_EPOCH, SERIAL_EPOCH
from . import delimited
from .header import HEAD_ROWS
from .table import NoTable, Sheet

Filled = dict[int, dict[int, str]]  # The cells that are filled, by row number and column.
Worksheet = tuple[str, Iterable[Sequence[Any]] | None]  # A hidden one has no rows.
NEAR_COLUMNS = 26  # An empty column among these keeps its place.


def cells(name: str, data: bytes) -> tuple[dict[str, Filled | None], datetime.datetime]:
    """Each sheet's cells as text by its title, or None if it is hidden, and serial days' epoch."""
    old = data.startswith(XLS)
    require("excel", f"Reading {name}", "xlrd" if old else None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The warnings concern styles and other unread parts.
            sheets, epoch = _xls(data) if old else _xlsx(data)
            return dict(_filled(name, sheets)), epoch
    except TooManyCells:
        raise
    except Exception:  # Both libraries raise whatever their parsers do.
        raise ValueError(f"{name} is damaged or encrypted, or is not a workbook.") from None


def read(name: str, data: bytes, options: ReadOptions) -> list[Sheet]:
    """Read each visible sheet that has dated rows."""
    found, epoch = cells(name, data)
    visible = {title: rows for title, rows in found.items() if rows is not None}
    sheets, problems = [], [f"{name}, sheet {t!r} is hidden." for t in found if t not in visible]
    for title, rows in visible.items():
        place = f"{name}, sheet {title!r}" if len(visible) > 1 else name
        try:
            text = _as_csv(place, rows, options)
            sheet = delimited.read(place, text, options, ",", np.array([0, *rows]))
        except NoTable as error:
            problems.append(str(error))
        else:
            sheet.unit, sheet.part, sheet.separator, sheet.epoch = "row", title, "", epoch
            sheets.append(sheet)
    if not sheets:
        raise NoTable(problems[-len(visible)] if problems else f"{name} is empty.")
    for problem in problems:
        options.note(f"{problem} It was left out.")
    return sheets


def _xlsx(data: bytes) -> tuple[list[Worksheet], datetime.datetime]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Writers often state them wrongly.
    sheets = [(s.title, s.values if s.sheet_state == "visible" else None) for s in book.worksheets]
    return list(sheets), book.epoch


def _xls(data: bytes) -> tuple[list[Worksheet], datetime.datetime]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value <= 1:
            return datetime.timedelta(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Iterable[Sequence[Any]] | None:
        return None if sheet.visibility else (list(map(value, row)) for row in sheet.get_rows())

    return [(s.name, rows(s)) for s in book.sheets()], MAC_EPOCH if book.datemode else SERIAL_EPOCH


def _filled(name: str, sheets: Iterable[Worksheet]) -> Iterator[tuple[str, Filled | None]]:
    count = 0
    for title, rows in sheets:
        filled = {}
        for number, row in enumerate(rows or (), 1):
            check_cells(name, count := count + len(row))
            if places := [i for i, value in enumerate(row) if value not in (None, "")]:
                filled[number] = {i: _cell(row[i]) for i in places}
        yield title, None if rows is None else filled


def _as_csv(name: str, rows: Filled, options: ReadOptions) -> bytes:
    """Write a sheet as CSV, without stray cells.

    A cell is a stray if it is alone in its column, and lower than a header can be.
    """
    sizes = collections.Counter(column for row in rows.values() for column in row)
    top = min(rows, default=0)
    high = {column for number, row in rows.items() if number < top + HEAD_ROWS for column in row}
    kept = {column for column, size in sizes.items() if size > 1 or column in high}
    if strays := len(sizes) - len(kept):
        options.note(f"{name}: stray cells beside the table were left out: {strays}.")
    columns = sorted(kept.union(range(max((c for c in kept if c < NEAR_COLUMNS), default=0))))
    check_cells(name, len(columns) * len(rows))
    text = io.StringIO()
    lines = ([row.get(column, "") for column in columns] for row in rows.values())
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode()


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
    return " ".join(str(value).splitlines())
