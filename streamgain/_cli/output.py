"""What the commands print and write."""

import contextlib
import csv
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._files import StrPath, atomic_write
from .._text import figure, printable, to_cell


def show(table: pd.DataFrame) -> None:
    """Print a table. Its cells are never read as markup, and never cut short."""
    table = table.assign(
        **{n: table[n].dt.strftime("%F %R") for n in ("time", "last_time") if n in table}
    )
    grid = Table(box=box.SIMPLE_HEAD)
    for name, values in table.items():
        numeric = values.dtype.kind in "iuf"
        grid.add_column(
            Text(printable(str(name))), justify="right" if numeric else "left", overflow="fold"
        )
    for row in table.itertuples(index=False):
        grid.add_row(*(Text(_cell(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 200).print(grid)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return figure(value)
    return str(value.date()) if isinstance(value, pd.Timestamp) else printable(str(value))


def opened(
    stack: contextlib.ExitStack, path: StrPath | None, inputs: Sequence[StrPath]
) -> BinaryIO | None:
    """Open an output before the work, so that a bad path fails at once. It appears on success."""
    if path is None:
        return None
    if os.path.isfile(path) and any(_holds(given, path) for given in inputs):
        raise ValueError(f"{path} is also read, and would be overwritten. Choose another name.")
    return stack.enter_context(atomic_write(path))


def _holds(given: StrPath, path: StrPath) -> bool:
    """Whether reading `given`, a file or a folder, reads `path`, by whatever name."""
    files = Path(given).iterdir() if os.path.isdir(given) else [Path(given)]
    return any(file.exists() and file.samefile(path) for file in files)


def emit(table: pd.DataFrame, file: BinaryIO | None) -> None:
    """As a table on a terminal, and as CSV otherwise."""
    if file is None and sys.stdout.isatty():
        show(table)
    else:
        write_csv(table, file)


def write_csv(table: pd.DataFrame, file: BinaryIO | None, header: bool = True) -> None:
    """Write to a file, or else to standard output."""
    key = "series" if "series" in table else "model"
    cells = table[key].map({name: to_cell(name) for name in table[key].unique()})
    table = table.assign(**{key: cells}).rename(columns=to_cell)
    # A spreadsheet may split at these too, unless they are in quotes.
    risky = any(re.search("[;\t\r]", text) for text in (*table[key].unique(), *table.columns))
    table.to_csv(
        file or sys.stdout.buffer,
        header=header,
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL,
    )
