"""A column's numbers as its layout describes them, and those of the weather in our units."""

import dataclasses
import re

import numpy as np

from ..layouts.layout import Column, Misfit, matches
from ..tables.table import Table
from ..text import degrees, numbers, sunlight
from ..text.arrays import Bools, Floats, Ints
from ..text.stamps import DAY
from ..text.sunlight import OKTAS, OVERCAST, PERCENT
from . import closing, steps
from .model import CLOSES, OPENS, SPAN, Readings, Stamps
from .rows import Rows

COLDEST, HOTTEST = -99, 999  # No air is like this in any unit: these are codes for "missing".
BRIGHTEST, BRIGHTEST_DAY = 1600, 600  # No mean irradiance is higher, in W/m².
DARKEST = -20  # A pyranometer may read this far below zero in the dark.
MOST_IMPOSSIBLE = 0.1  # If a larger share of the values is too high, the unit is wrong.
_MISSING_CODES = (9999, 9999.9, 99999)


def read(table: Table, i: int, column: Column, siblings: list[int] | None = None) -> Floats:
    values = _by_pattern(table, i, column) if column.pattern else table.numbers(i, siblings or ())
    if not column.flags:
        return values
    others = (*range(i + 1, len(table.header)), *range(i))
    if (flags := next((j for j in others if matches(column.flags, table.header[j])), None)) is None:
        raise Misfit(f"{table.name} does not fit the layout: it has no column {column.flags!r}.")

    def flagged(form: str) -> Bools:
        codes, texts = table.text(flags)
        return np.array([bool(form and re.fullmatch(form, text)) for text in texts])[codes]

    values = np.where(np.isnan(values) & flagged(column.zero), 0, values)
    return np.where(flagged(column.bad), np.nan, values)


def _by_pattern(table: Table, i: int, column: Column) -> Floats:
    """A cell's number is the pattern's first group. A cell that matches without it is missing."""
    codes, texts = table.text(i)
    cells = []
    for code, text in enumerate(texts):
        if not (found := re.fullmatch(column.pattern, text)) and not numbers.is_missing(text):
            place = table.where_first(codes == code)
            raise Misfit(f"{place}: {text!r:.40} in column {table.header[i]!r} is not a number.")
        cells.append((found and found[1]) or "")

    def where(code: int) -> str:
        return f"{table.where_first(codes == code)}, column {table.header[i]!r}"

    return numbers.NumberCells(cells).parse(table.options.decimal or ".", where)[codes]


def temperature(rows: Rows, i: int) -> Readings:
    """Return a column's degrees, with their scale if it is known. Kelvins become °C."""
    table, layout, column = rows.table, rows.layout, rows.layout.columns[i]
    found = rows.stamped(read(table, i, column, layout.having(column.role)))
    return in_degrees(table, table.header[i], found, column.unit or layout.unit * layout.weather)


def in_degrees(table: Table, title: str, given: Readings, unit: str) -> Readings:
    found, values = degrees.UNIT.fullmatch(unit), given.values
    scale = (found and found["scale"]) or ""
    if found and found["tenths"]:
        table.options.note(f"{table.name}: {title!r} is in tenths of a degree.")
        values = values / 10
    if scale == degrees.KELVIN:
        table.options.note(f"{table.name}: {title!r} is in kelvins, which were made °C.")
        values, scale = (values - degrees.FREEZING).round(9), degrees.CELSIUS
    possible = (values > COLDEST) & (values < HOTTEST)
    return given._replace(values=np.where(possible, values, np.nan), scale=scale)


def irradiance(rows: Rows, i: int, column: Column) -> tuple[Readings, str]:
    """Return W/m², and the words for how they were made."""
    table, stamps = rows.table, stamps_of(rows, column)
    unit, values = sunlight.radiation_unit(column.unit) or sunlight.WATTS, read(table, i, column)
    lengths = _lengths(rows, stamps) if stamps.lengths is None else stamps.lengths
    values = np.where(np.isin(values, _MISSING_CODES), np.nan, values)
    values = values * unit.factor / (lengths if unit.is_sum else 1)
    too_high = values > np.where(lengths == DAY, BRIGHTEST_DAY, BRIGHTEST)
    if too_high.sum() > max(1, MOST_IMPOSSIBLE * (values > 0).sum()) or too_high.all():
        raise Misfit(f"{table.name}: {table.header[i]!r} is too high for {unit.name}.")
    values = np.where(too_high | (values < DARKEST), np.nan, np.maximum(values, 0))
    how = f"in {unit.name}" if column.unit else "taken as W/m²"
    how += ", made W/m²" * (unit != sunlight.WATTS)
    how += ", of the interval before each stamp" * (stamps is not rows.line)
    # The lengths are stated, so that a reading is not stretched over an empty cell beside it.
    return rows.stamped(values, stamps=dataclasses.replace(stamps, lengths=lengths)), how


def cloud_cover(rows: Rows, i: int, column: Column) -> tuple[Readings, str]:
    """Return %, and the words for how they were made."""
    values, unit = read(rows.table, i, column), column.unit or PERCENT
    if unit == OKTAS:  # Nine says that fog or snow hides the sky.
        values = np.where(values == 9, OVERCAST[OKTAS], values)
    values = values * (100 / OVERCAST[unit])
    how = f"{'in' if column.unit else 'taken as'} {unit}" + ", made %" * (unit != PERCENT)
    return rows.stamped(np.where((values >= 0) & (values <= 100), values, np.nan)), how


def further_input(rows: Rows, i: int, column: Column) -> Readings:
    table = rows.table
    numeric = column.pattern or table.is_numeric(i)
    values = read(table, i, column, rows.layout.having("input")) if numeric else table.truths(i)
    if values is None:
        raise ValueError(
            f"{table.name}: --input needs numbers, or true and false, but "
            f"{table.header[i]!r} holds {table.sample(i)[0]!r:.40}."
        )
    return rows.stamped(values, stamps=stamps_of(rows, column))


def stamps_of(rows: Rows, column: Column) -> Stamps:
    """Return the table's stamps, moved back a step for a column that is of the step before them."""
    line = rows.line
    if column.stamps != "end" or line.meaning != OPENS or line.moved_to_starts:
        return line
    if (_lengths(rows, line) == DAY).all():
        return line
    stamps = dataclasses.replace(line, meaning=CLOSES)
    closing.by_offsets(stamps)
    lengths = _lengths(rows, stamps)
    return dataclasses.replace(stamps, times=stamps.times - lengths, meaning=OPENS, lengths=lengths)


def _lengths(rows: Rows, stamps: Stamps) -> Ints:
    """Return the seconds of each row's interval."""
    keys = rows.codes * SPAN + stamps.times - (stamps.meaning == CLOSES)
    distinct, places = np.unique(keys, return_inverse=True)
    return steps.lengths(distinct, np.full(len(distinct), stamps.meaning))[places]
