"""The table of sites: each meter's first and last day, group, size, closures and limits."""

import datetime
import math
import os
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._text import from_cell, listing
from .options import ReadOptions
from .tables import listed
from .tables.table import Table
from .text import dates, numbers, words

# Each column, and the titles that it may have, without case, punctuation or a unit.
_TITLES = {
    "series": "series|site|meter|name|id|unique id|site id|meter id|site name|mpan|nmi",
    "start": "start|start date|first day|from|joined",
    "end": "end|end date|last day|to|until|left",
    "group": "group",
    "expected_load": "expected load",
    "days_off": "days off|closures",
    "rating": "rating",
    "floor": "floor",
}
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")
_NEVER = re.compile(r"\b(9999|2999)\b")  # Registers give such a year to a contract with no end.


class Site(NamedTuple):
    """Days are ordinals."""

    start: float = -math.inf
    end: float = math.inf
    group: str = ""
    expected_load: float | None = None
    days_off: tuple[datetime.date, ...] = ()
    rating: float | None = None  # The load should stay between these two.
    floor: float | None = None


def read_sites(given: Any, **keywords: Any) -> dict[str, Site]:
    """Read a path or a DataFrame. The `keywords` are the reader's date_order, decimal, encoding."""
    options = ReadOptions(**keywords)
    if isinstance(given, pd.DataFrame):
        table = Table([listed.of_frame("sites", given)], options)
    elif isinstance(given, str | os.PathLike):
        table = Table([listed.read(given, options, _is_header)], options)
    else:
        raise TypeError(f"sites must be a table or a path, but is a {type(given).__name__}.")
    columns = _columns(table)
    texts = {name: _texts(table, columns.get(name)) for name in _TITLES}
    days = _Days(table, texts)
    amounts = [_amounts(table, columns.get(name)) for name in ("expected_load", "rating", "floor")]
    sites: dict[str, Site] = {}
    for row, (name, size, rating, floor) in enumerate(zip(texts["series"], *amounts, strict=True)):
        start, end = days.of(texts["start"][row], -math.inf), days.of(texts["end"][row], math.inf)
        closures = days.closures(texts["days_off"][row], row)
        site = Site(start, end, texts["group"][row], size, closures, rating, floor)
        if problem := _problem(name, name in sites, site):
            raise ValueError(f"{table.where(row)}: {problem}")
        sites[name] = site
    return sites


def _amounts(table: Table, column: int | None) -> list[float | None]:
    values = np.full(len(table), np.nan) if column is None else table.numbers(column)
    return [None if math.isnan(value) else value for value in values.tolist()]


def _problem(name: str, repeated: bool, site: Site) -> str | None:
    start, end, size = site.start, site.end, site.expected_load
    if not name:
        return "the series has no name."
    if repeated:
        return f"the series {name!r} is repeated. Give each one row."
    if end < start:
        first, last = (datetime.date.fromordinal(int(day)) for day in (start, end))
        return f"the end of {name!r}, {last}, is before its start, {first}."
    if size is not None and size <= 0:
        return f"the expected_load of {name!r} must be above 0, or empty, but is {size:g}."
    if site.rating is not None and site.floor is not None and site.rating <= site.floor:
        return f"the rating of {name!r}, {site.rating:g}, must be above its floor, {site.floor:g}."
    return None


def _column_of(title: str) -> str | None:
    bare = " ".join(words.words(re.sub(r"[(\[].*", "", title)))
    bare = re.sub(r" [km]?wh?$", "", bare)
    return next((name for name, titles in _TITLES.items() if bare in titles.split("|")), None)


def _is_header(row: list[str]) -> bool:
    return "series" in map(_column_of, row)


def _columns(table: Table) -> dict[str, int]:
    """A title that is the column's own name prevails over its other spellings."""
    found: dict[str, int] = {}
    for name in _TITLES:
        places = [i for i, title in enumerate(table.header) if _column_of(title) == name]
        places = [i for i in places if words.folded(table.header[i]) == name] or places
        if places[1:]:
            titles = listing(table.header[i] for i in places)
            raise ValueError(f"{table.name}: each of {titles} could be {name}. Rename the others.")
        # A building's energy rating, or its ground floor, is no limit on its load.
        if places and not (name in ("rating", "floor") and _holds_only_words(table, places[0])):
            found[name] = places[0]
    if "series" not in found:
        raise ValueError(f"{table.name} needs a column 'series', but has {listing(table.header)}.")
    if unused := [t for i, t in enumerate(table.header) if t and i not in found.values()]:
        warnings.warn(
            f"{table.name}: not used: {listing(unused)}. The columns are {', '.join(_TITLES)}.",
            stacklevel=2,
        )
    return found


def _holds_only_words(table: Table, column: int) -> bool:
    texts = [text for text in table.text(column)[1] if not numbers.is_missing(text)]
    return bool(texts) and not any(re.search(r"\d", text) for text in texts)


def _texts(table: Table, column: int | None) -> list[str]:
    if column is None:
        return [""] * len(table)
    codes, texts = table.text(column)
    return [from_cell(texts[code]) for code in codes]


class _Days:
    """All the table's dates. They are read together, so that any can tell their order."""

    def __init__(self, table: Table, texts: dict[str, list[str]]) -> None:
        rows: dict[str, int] = {}
        for row in range(len(table)):
            spans = _spans(texts["days_off"][row])
            end = "" if _NEVER.search(texts["end"][row]) else texts["end"][row]
            for text in (texts["start"][row], end, *(day for span in spans for day in span)):
                if not numbers.is_missing(text):
                    rows.setdefault(text, row)
        self._table, self._known, places = table, {}, list(rows.values())
        if rows:
            bare = [_TIME_OF_DAY.sub("", text) for text in rows]
            clues = dates.OrderClues(table.options.date_order, False, False)
            try:
                found = dates.ordinals(
                    bare, np.arange(len(bare)), clues, lambda i: table.where(places[i])
                )[0]
            except ValueError as error:
                raise ValueError(f"{error} Dates written as YYYY-MM-DD are always read.") from None
            self._known = dict(zip(rows, found.tolist(), strict=True))

    def of(self, text: str, default: float) -> float:
        return float(self._known.get(text, default))

    def closures(self, text: str, row: int) -> tuple[datetime.date, ...]:
        found: list[int] = []
        for span in _spans(text):
            first, last = self._known.get(span[0], 0), self._known.get(span[-1], 0)
            if not 0 < first <= last or len(span) > 2:
                raise ValueError(
                    f"{self._table.where(row)}: {'..'.join(span)!r:.60} in days_off is no span of "
                    "days, such as 2025-12-22..2026-01-02."
                )
            found += range(first, last + 1)
        return tuple(map(datetime.date.fromordinal, found))


def _spans(text: str) -> list[list[str]]:
    """The closures in a cell, each as its one day or its two ends."""
    parts = re.split(r"[,;|\n]|(?<=\d{4}-\d\d-\d\d)\s+(?=\d{4}-)", text)
    return [re.split(r"\s*\.\.\s*", p.strip()) for p in parts if not numbers.is_missing(p)]
