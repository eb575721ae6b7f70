"""Rows that are not data: blanks, units, headings, second headers and footers."""

import re
from collections.abc import Callable

import numpy as np

from ..tables.table import NoTable, Table
from ..text import channels, numbers, stamps, words

# This matches the start of a date, even a bad one, but not a footer such as "48 lines".
_DATE_START = re.compile(r"\d+(?!\d| ?[a-zA-Z]{4})")


def drop(table: Table, column: int, by_format: Callable[[str], str]) -> None:
    """Drop the rows that have no date in `column`, and refuse any that may be data.

    Dropped rows that hold only words are kept as the table's remarks.
    """
    codes, texts = table.text(column)
    found = (_DATE_START.match(text) or stamps.has_date(text) or by_format(text) for text in texts)
    dated = np.array(list(map(bool, found)), bool)
    if not dated.any():
        raise NoTable(f"{table.name} has no row with a date.")
    if dated.all():
        return
    dated = dated[codes]
    left, before = np.flatnonzero((table.filled() > 0) & ~dated), np.cumsum(dated)
    for row in left:
        cells = table.cells(int(row))
        if cells[column] == table.header[column] != "" and not _heads_block(table, cells):
            raise ValueError(f"{table.where(int(row))}: a second header differs from the first.")
        if cells == table.header or not any(map(numbers.is_number, cells)):
            table.remarks.append((int(before[row]), cells))
            continue
        end = table.starts[np.searchsorted(table.starts, row, side="right")]
        # Below the data, a row of numbers is a sum or a remark, unless it is as full as the rest.
        full = sum(map(bool, cells)) >= sum(map(bool, table.cells(int(dated.argmax()))))
        if not words.has(" ".join(cells), "footers") and (full or dated[row:end].any()):
            raise ValueError(f"{table.where(int(row))}: {cells[column]!r:.40} is not a date.")
    if len(left):
        first = table.where(int(left[0]))
        table.options.note(f"Rows without a date were left out: {len(left)}, first at {first}.")
    table.keep(dated)


def drop_days(table: Table, column: int) -> None:
    """Drop the rows that have only a date, and so head that day's times in `column`."""
    if "" in table.text(column)[1]:
        table.keep(table.filled() > 1)


def _heads_block(table: Table, cells: list[str]) -> bool:
    """Whether a second header repeats the first, apart from at most one register's title."""
    changed = [cell for cell, title in zip(cells, table.header, strict=True) if cell != title]
    titles = [channels.describe(cell) for cell in changed if cell not in table.header]
    are_registers = all(title.direction or title.tariff for title in titles)
    return len(titles) == len(changed) <= 1 and are_registers
