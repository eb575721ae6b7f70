"""Columns under a header, whatever file they came from."""

import dataclasses
import datetime
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._text import and_more, from_cell, not_found
from ..options import ReadOptions
from ..text import channels, numbers, stamps, words
from ..text.arrays import Bools, Floats, Ints
from ..text.vocabulary import WORDS

LARGEST = 1e100  # The square of a larger number, summed, could overflow.
# A column is judged by a sample of about this many sheets, and this many cells of each.
SAMPLE_SHEETS, SAMPLE_CELLS = 8, 60
_TRUTHS = dict.fromkeys(WORDS["true"], 1) | dict.fromkeys(WORDS["false"], 0)


class NoTable(ValueError):
    """A file or a workbook's sheet that has no dated rows."""


@dataclasses.dataclass
class Sheet:
    """One file's table. A column holds floats, or text as categories or objects."""

    name: str
    header: list[str]
    columns: list["pd.Series[Any]"]
    lines: Ints
    marks: frozenset[str] = frozenset()  # The decimal marks that a sample of its numbers proves.
    usual_mark: str | None = None  # What 1.234 means in this kind of file, if nothing else tells.
    unit: str = "line"
    ends_abruptly: bool = False
    # These are the rows above the header.
    preamble: list[list[str]] = dataclasses.field(default_factory=list)
    headings: dict[int, str] = dataclasses.field(default_factory=dict)  # Those over its titles.
    part: str = ""  # Its title in a workbook, or its number in a text of several tables.
    header_line: int | None = None  # It is 0 if there is no header.
    separator: str = ""
    offset: int | None = None  # The stamps' seconds from UTC, if the file gives them once for all.
    zone: str = ""  # The time zone that the file names for its place.
    epoch: datetime.datetime = stamps.SERIAL_EPOCH  # The day that a serial number counts from.


class Table:
    """Sheets with the same header, read as one so that each resolves the others' ambiguities."""

    def __init__(self, sheets: Sequence[Sheet], options: ReadOptions) -> None:
        self.sheets, self.options = list(sheets), options
        self.header = sheets[0].header
        self.name = and_more([sheet.name for sheet in sheets])
        # Rows of words among the data, each with the number of rows of data above it.
        self.remarks: list[tuple[int, list[str]]] = []
        self._changed()

    def _changed(self) -> None:
        self.text = functools.cache(self._text)
        self.sample = functools.cache(self._sample)
        self._cells = functools.cache(self._cells_of)
        self.parsed: dict[Any, Any] = {}  # What a guess has worked out, and reading needs again.
        self.starts = np.cumsum([0, *(len(sheet.lines) for sheet in self.sheets)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def keep(self, wanted: Bools) -> None:
        """Keep the `wanted` rows, and drop the rest."""
        for sheet, mask in zip(self.sheets, np.split(wanted, self.starts[1:-1]), strict=True):
            if not mask.all():
                sheet.columns = [column[mask] for column in sheet.columns]
                sheet.ends_abruptly &= bool(mask[-1])
                sheet.lines = sheet.lines[mask]
        self._changed()

    def filled(self) -> Ints:
        """Count the cells of each row that are not blank."""
        return np.concatenate([np.sum([~blank(c) for c in s.columns], 0) for s in self.sheets])

    def _locate(self, row: int) -> tuple[Sheet, int]:
        i = int(np.searchsorted(self.starts, row, side="right")) - 1
        return self.sheets[i], int(row - self.starts[i])

    def where(self, row: int) -> str:
        sheet, row = self._locate(row)
        return f"{sheet.name}, {sheet.unit} {sheet.lines[row]}"

    def where_first(self, rows: Bools) -> str:
        """Return the place of the first of the marked rows."""
        return self.where(int(np.argmax(rows)))

    def title(self, column: int) -> str:
        """Return a column's title as a name, without a spreadsheet's mark for text."""
        return from_cell(self.header[column])

    def cells(self, row: int) -> list[str]:
        sheet, row = self._locate(row)
        return [_as_text(column.array[row]) for column in sheet.columns]

    def find(self, name: str) -> int | None:
        """Return the column that a user's name means, in any letter case, or None."""
        for spelling in (str, words.folded):
            found = [i for i, title in enumerate(self.header) if spelling(title) == spelling(name)]
            if len(found) > 1:
                raise ValueError(f"{self.name} has more than one column named {name!r}.")
            if found:
                return found[0]
        return None

    def no_column(self, name: str) -> ValueError:
        return not_found(f"column of {self.name}", name, self.header)

    def _text(self, column: int) -> tuple[Ints, list[str]]:
        """Return each row's code, and the distinct texts in the order in which they come."""
        known: dict[str, int] = {}
        codes: list[Ints] = []
        for sheet in self.sheets:
            sheet_codes, values = _factorized(sheet.columns[column])
            texts = [*_as_texts(values), *[""] * bool(sheet_codes.min(initial=0) < 0)]
            if len(self.sheets) == 1 and len(set(texts)) == len(texts) == len(values):
                return sheet_codes, texts
            merged = np.array([known.setdefault(text, len(known)) for text in texts], np.int64)
            codes.append(merged[sheet_codes])
        return np.concatenate(codes), list(known)

    def _sample(self, column: int) -> list[str]:
        """Return some cells that are not missing, from all over a column."""
        cells: list[str] = []
        for sheet in self.sheets[:: len(self.sheets) // SAMPLE_SHEETS + 1]:
            values = sheet.columns[column]
            some = values.iloc[:: len(values) // SAMPLE_CELLS + 1].tolist()
            if all(numbers.is_missing(_as_text(value)) for value in some):
                some = values.dropna().unique()[:SAMPLE_CELLS].tolist()
            cells += map(_as_text, some)
        return [cell for cell in cells if not numbers.is_missing(cell)]

    def is_numeric(self, column: int) -> bool:
        if all(sheet.columns[column].dtype == float for sheet in self.sheets):
            return True
        sample = self.sample(column)
        return 2 * sum(map(numbers.is_number, sample)) >= len(sample)

    def truths(self, column: int) -> Floats | None:
        """Read a column of true and false as 1 and 0, or return None if it holds anything else."""
        if not all(text.casefold() in _TRUTHS for text in self.sample(column)):
            return None
        codes, texts = self.text(column)
        values = [np.nan if numbers.is_missing(t) else _TRUTHS.get(t.casefold()) for t in texts]
        return None if None in values else np.array(values, float)[codes]

    def _cells_of(self, i: int, column: int) -> numbers.NumberCells | None:
        values = self.sheets[i].columns[column]
        if values.dtype == float:
            return None
        return numbers.NumberCells(values.to_numpy(object, na_value="").tolist())

    def numbers(self, column: int, siblings: Sequence[int] = ()) -> Floats:
        """Read a column as numbers. The `siblings` columns may reveal its decimal mark."""
        parts = []
        self._refuse_other_units(column)
        for i, sheet in enumerate(self.sheets):

            def where(row: int, start: int = self.starts[i]) -> str:
                return f"{self.where(start + row)}, column {self.header[column]!r}"

            if cells := self._cells(i, column):
                values = cells.parse(self._mark(i, column, siblings), where)
            else:
                values = sheet.columns[column].to_numpy()
            if (huge := np.abs(values) > LARGEST).any():
                raise ValueError(f"{where(int(huge.argmax()))}: {values[huge][0]} is too large.")
            if sheet.ends_abruptly and column == len(self.header) - 1 and _ends_short(values):
                raise ValueError(
                    f"{where(len(values) - 1)}: the file looks cut off in its last number. "
                    "If it is whole, end it with a line break."
                )
            parts.append(numbers.without_sentinels(values))
        return np.concatenate(parts) if parts[1:] else parts[0]

    def unit(self, column: int) -> str:
        """Return the unit that follows a column's numbers, as in 0.5 kWh, or else its heading's."""
        heading = channels.describe(self.sheets[0].headings.get(column, ""))
        return numbers.unit_of("".join(self.sample(column)[:1])) or heading.unit

    def _refuse_other_units(self, column: int) -> None:
        """Refuse a column whose unit differs between sheets. `NumberCells` checks within each."""
        first: tuple[str, str] | None = None
        for i, sheet in enumerate(self.sheets):
            shapes = cells.shapes if (cells := self._cells(i, column)) else []
            if unit := next(filter(None, map(numbers.unit_of, shapes)), ""):
                first = first or (sheet.name, unit)
                if unit != first[1]:
                    raise ValueError(
                        f"{sheet.name}: column {self.header[column]!r} is in {unit}, but in "
                        f"{first[1]} in {first[0]}. Convert one, or read the files one by one."
                    )

    def decimal(self, columns: Iterable[int]) -> str:
        """Return the one decimal mark that these columns prove, or "" if there is none."""
        cells = (self._cells(i, column) for i in range(len(self.sheets)) for column in columns)
        marks = set[str]().union(*(sheet.marks for sheet in self.sheets))
        marks = marks.union(*(found.marks for found in cells if found))
        return self.options.mark_for(marks) or ("" if len(marks) > 1 else "".join(marks))

    def _mark(self, i: int, column: int, siblings: Sequence[int]) -> str | None:
        sheet_cells, sheet = self._cells(i, column), self.sheets[i]
        if sheet_cells is None:
            return self.options.decimal
        marks = sheet_cells.marks or set(sheet.marks)
        if stated := self.options.mark_for(marks):
            return stated
        for j in range(len(self.sheets) * (not marks)):
            for other in (column, *siblings):
                marks |= cells.marks if (cells := self._cells(j, other)) else set()
        # The cells disagree, so take the first mark and let the later one fail.
        if len(sheet_cells.marks) > 1:
            return next(m for shape in sheet_cells.shapes for m in numbers.marks_shown([shape]))
        if len(marks) == 1:
            return next(iter(marks))
        return None if "," in sheet_cells.text else sheet.usual_mark


def blank(column: "pd.Series[Any]") -> Bools:
    return (column.isna() | (column == "")).to_numpy()


def _factorized(column: "pd.Series[Any]") -> tuple[Ints, list[Any]]:
    """A long table has its times in runs, and only the first of each run need be hashed."""
    if column.dtype == object and len(cells := column.to_numpy()) > 1 and cells[0] == cells[1]:
        heads = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
        codes, distinct = pd.factorize(cells[heads])
        return np.repeat(codes, np.diff(heads, append=len(cells))), distinct.tolist()
    codes, values = column.factorize()
    return codes, values.tolist()


def _as_texts(values: list[Any]) -> Iterable[str]:
    plain = set(map(type, values)) == {str} and '="' not in "".join(values)
    return map(str.strip if plain else _as_text, values)


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        text = value.strip()  # ="007" keeps a spreadsheet from dropping the zeros.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    return "" if pd.isna(value) else str(value).removesuffix(".0")


def _ends_short(values: Floats) -> bool:
    """Whether the last value has lost a digit, to judge by the least of those before it."""
    before = np.abs(values[:-1][~np.isnan(values[:-1])])[-200:]
    return len(before) >= 5 and bool(0 < abs(values[-1]) < before.min() / 5 > 2)
