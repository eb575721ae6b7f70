"""Finding the table in delimited text: its separator and its rows."""

import csv
import dataclasses
import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..files.containers import check_width
from ..layouts.layout import OF_ROWS, TIME
from ..options import ReadOptions
from ..text import numbers, words
from ..text.arrays import Ints
from ..text.vocabulary import MISSING
from . import headings, spaces
from .header import HEAD_ROWS, Rows, has_number, is_dated, stated
from .table import NoTable, Sheet, blank

SEPARATORS = "\t;|,"
HEAD_BYTES = 2**20
# A separator must be on over this share of as many lines as the commonest one is. Titles and
# footers may lack the true separator.
NEARLY_ALL = 0.7
_QUOTE, _NEWLINE = b'"\n'
_MISSING = sorted({f(m) for m in MISSING for f in (str, str.upper, str.title)} | {"NaN"})


def read(
    name: str,
    data: bytes,
    options: ReadOptions,
    separator: str | None = None,
    lines: Ints | None = None,
) -> Sheet:
    """Read the table in `data`, which is UTF-8 with LF. `separator` is found if not given.

    If `data` is a part of a file, its line n is the file's line `lines[n]`.
    """
    head = data[: max(HEAD_BYTES, data.find(b"\n", HEAD_BYTES))][: 4 * HEAD_BYTES]
    top, layout = head.decode(errors="ignore").split("\n", HEAD_ROWS)[:HEAD_ROWS], options.layout
    if not head.strip():
        raise NoTable(f"{name} is empty.")
    spaced, separator = separator == "\t", separator or layout.separator
    if separator == " " or (not separator and spaces.are_separators(top)):
        sheet = read(name, spaces.as_tabs(data), options, "\t", lines)
        return dataclasses.replace(sheet, separator=" ")
    separator = separator or _separator(name, top)
    rows, ends = rows_of(name, top, separator)
    places = ends if lines is None else lines[np.minimum(ends, len(lines) - 1)].tolist()
    first, header = stated(name, rows, places, layout)
    preamble = rows[: max(first - 1, 0)]
    gaps = np.subtract(places, ends)  # A workbook's empty rows are not among these.
    adjoining = [row for i, row in enumerate(preamble) if gaps[i] == gaps[first - 1]]
    groups = headings.over(adjoining, header)
    flagged = options.load_columns + options.temperature_columns + options.add + options.subtract
    header = headings.qualified(header, groups, [*flagged, *options.inputs, *layout.columns])
    skipped = ends[first - 1] if first else 0
    start = 0
    for _ in range(skipped):
        start = data.index(b"\n", start) + 1
    # Dates in a form that only the layout knows do not show which rows are data.
    is_data = has_number if layout.strptime_form else is_dated
    sample = [row for row in rows[first:] if is_data(row)] or rows[-1:]
    counts, numbering = _field_counts(name, data, start, separator, skipped)
    width = max(len(header), int(counts.max()))
    check_width(name, width)

    samples = [[row[i] for row in sample[:50] if i < len(row)] for i in range(width)]
    titled = len(header) if first else len(sample[0])
    header += [""] * (width - len(header))
    keys = {i for i, title in enumerate(header) if title and words.is_key(title)}
    keys |= {i for i, title in enumerate(header) if title == options.series_column}
    keys |= layout.places(header, *TIME, *OF_ROWS)
    numeric = [i for i in range(width) if i not in keys and _all_numbers(samples[i])]
    marks = frozenset().union(*(numbers.marks_shown(samples[i]) for i in numeric))
    if separator == "," and not any("," in cell for i in numeric for cell in samples[i]):
        marks -= {","}  # 231 volts beside 103.120 kWh do not make that thousands.
    usual = "." if separator == "," or spaced else None
    shown = min(marks) if len(marks) == 1 else None
    mark = options.mark_for(marks) or (shown if marks else usual)

    def parse(**how: Any) -> pd.DataFrame:
        body = io.BytesIO(data)
        body.seek(start)  # A slice would copy the file.
        return pd.read_csv(
            body,
            sep=separator,
            names=range(width),
            index_col=False,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            **how,
        )

    try:
        columns = _columns(parse, samples, numeric, mark)
    except pd.errors.ParserError as error:
        found = re.search(r"EOF inside string starting at row (\d+)", str(error))
        place = f"{name}, line {skipped + 1 + int(found[1])}" if found else name
        raise ValueError(
            f"{place}: the file is cut off, or a quotation mark is not closed."
        ) from None
    if len(columns[0]) != len(counts):
        raise ValueError(f"{name} has a stray quotation mark, so its rows cannot be told apart.")
    numbering = numbering if lines is None else lines[numbering]
    sheet = Sheet(name, header, columns, numbering, marks, usual, separator=separator)
    sheet.preamble = preamble
    sheet.headings = groups
    sheet.header_line = first and places[first - 1]
    sheet.ends_abruptly = not data.endswith(b"\n")
    _check_widths(sheet, counts, titled, is_data)
    return sheet


def rows_of(name: str, lines: list[str], mark: str, strict: bool = False) -> tuple[Rows, list[int]]:
    """Split some lines at a mark. Return their rows, and the line on which each ends."""
    check_width(name, max(line.count(mark) for line in lines) // 2)
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=mark, skipinitialspace=True, strict=strict)
    rows, ends = [], []
    try:
        for row in reader:
            check_width(name, len(row))
            rows.append([cell.strip() for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        raise ValueError(
            f"{name}, line {ends[-1] + 1 if ends else 1}: a cell is far too long, or a quotation "
            "mark is not closed."
        ) from None
    return rows, ends


def _separator(name: str, lines: list[str]) -> str:
    """Find the separator that most lines with numbers have.

    The comma is tried last, since it may be a decimal mark.
    """
    if found := re.match(r'"?sep=(.)', lines[0], re.I):
        return found[1]
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines if re.search(r"\d", line)]
    scores = {}
    for separator in SEPARATORS:
        counts = [line.count(separator) for line in bare]
        check_width(name, max(counts, default=0))
        scores[separator] = np.count_nonzero(counts)
    best = max(scores.values())
    return next(mark for mark, score in scores.items() if score > NEARLY_ALL * best or not best)


def _all_numbers(cells: list[str]) -> bool:
    if cells and all(re.fullmatch(r"[-+]\d{4},\w", cell) for cell in cells):
        return False  # NOAA's value and its code of quality.
    return all(numbers.is_number(cell) or numbers.is_missing(cell) for cell in set(cells))


def _field_counts(
    name: str, data: bytes, start: int, separator: str, skipped: int
) -> tuple[Ints, Ints]:
    """Return each row's number of cells and its line, since pandas pads short rows silently."""
    others = bytes(set(range(256)) - set(f'{separator}"\n'.encode()))
    skeleton = data.translate(None, others)[len(data[:start].translate(None, others)) :]
    skeleton += b"\n" * (not data.endswith(b"\n", start))
    skeleton = skeleton.replace(b'""', b"")
    first = skeleton[: skeleton.index(b"\n") + 1]
    rows = len(skeleton) // len(first)
    if b'"' not in first and skeleton == first * rows:
        return np.full(rows, len(first), np.int32), np.arange(skipped + 1, skipped + 1 + rows)
    marks = np.frombuffer(skeleton, np.uint8)
    if b'"' in skeleton:
        marks = marks[(np.cumsum(marks == _QUOTE, dtype=np.uint8) & 1 == 0) & (marks != _QUOTE)]
    counts = np.diff(np.flatnonzero(marks == _NEWLINE), prepend=-1)
    if len(counts) == skeleton.count(b"\n"):
        return counts, np.arange(skipped + 1, skipped + 1 + len(counts))
    # A cell holds a line break or a lone quotation mark.
    text = io.StringIO(data[start:].decode(), newline="\n")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    found, line = [], skipped + 1
    try:
        for row in reader:
            found.append((max(len(row), 1), line))
            line = skipped + reader.line_num + 1
    except csv.Error:
        raise ValueError(f"{name}, line {line}: a quotation mark is not closed.") from None
    return np.array(found)[:, 0], np.array(found)[:, 1]


def _columns(
    parse: Callable[..., pd.DataFrame], samples: Rows, numeric: list[int], mark: str | None
) -> list["pd.Series[Any]"]:
    """Parse the columns as floats where pandas can be trusted with them, and otherwise as text."""
    # Categories would be faster, but pandas may turn theirs into numbers, and so 007 into 7.
    types = dict.fromkeys(range(len(samples)), "object")
    digits = re.compile(rf"[-+]?[\d{'.,' if mark else ''}]*([eE][-+]?\d+)?")
    floats = [i for i in numeric if all(digits.fullmatch(c) or c in _MISSING for c in samples[i])]
    thousands = numbers.MARKS.replace(mark, "") if mark else None
    grouped = [i for i in floats if thousands and any(thousands in cell for cell in samples[i])]
    if mark and grouped:  # Told of thousands, pandas would take 1,5 for 15. So look first.
        cells = parse(usecols=floats, dtype=f"S{numbers.LONGEST}", na_filter=False)
        if not all(numbers.all_fit(np.asarray(cells[i]), mark) for i in floats):
            floats = []
    try:
        frame = parse(
            dtype=types | dict.fromkeys(floats, "float64"),
            decimal=mark or "\x01",
            thousands=thousands if grouped else None,
            na_values=dict.fromkeys(floats, _MISSING),
        )
    except pd.errors.ParserError:
        raise
    except ValueError:  # Some cell is not a plain number.
        frame = parse(dtype=types)
    return [column for _, column in frame.items()]


def _check_widths(sheet: Sheet, counts: Ints, titled: int, is_data: Callable[..., bool]) -> None:
    """Refuse a dated row whose cells may have slipped, and drop the empty columns at the end."""

    def refuse(rows: Any, problem: str) -> None:
        for row in rows[:1000]:
            cells = [str(column.array[row]) for column in sheet.columns[: counts[row]]]
            if is_data(cells) or (row == len(counts) - 1 and cells[0][:1].isdigit()):
                raise ValueError(
                    f"{sheet.name}, line {sheet.lines[row]}: {counts[row]} cells under a header "
                    f"of {titled}. {problem}"
                )

    for column in sheet.columns[titled:]:
        refuse(np.flatnonzero(~blank(column)), "Put quotes around a cell that holds the separator.")
    while titled > 1 and not sheet.header[titled - 1] and blank(sheet.columns[titled - 1]).all():
        titled -= 1
    short = np.flatnonzero(counts < titled)
    if len(short):
        last = short[-1] == len(counts) - 1 and sheet.ends_abruptly
        refuse(short[-1:] if last else [], "The file is cut off.")
        # Some programs leave out empty cells at a row's end. Then no full row ends with one.
        if blank(sheet.columns[titled - 1])[counts >= titled].any():
            refuse(short[counts[short] > 1], "A cell is missing, or the line is cut off.")
    del sheet.header[titled:], sheet.columns[titled:]
