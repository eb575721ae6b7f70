"""Reading a list that a person keeps, such as of sites or bills, by the titles of its columns."""

import math
import os
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._forecaster.inputs import frames
from .._reader.options import ReadOptions
from .._reader.tables import listed
from .._reader.tables.table import Table
from .._reader.text import channels, dates, numbers, words
from .._reader.text.vocabulary import LISTS
from .._steps import DAY_MINUTES, minutes_of
from .._text import from_cell, listing

_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")


class Listed:
    """A path or a table. The `keywords` are the reader's date_order, decimal and encoding.

    `what` names the list in the vocabulary, which has the titles that each column may have.
    `unit` and `every` are the loads'. An amount whose title has another unit is brought to theirs.
    """

    def __init__(
        self, given: Any, what: str, unit: str = "", every: str | None = None, **keywords: Any
    ) -> None:
        options, self._titles = ReadOptions(**keywords), LISTS[what]
        self._unit, self._minutes = unit, minutes_of(every or "1d")
        if (frame := frames.as_pandas(given)) is not None:
            sheet = listed.of_frame(what, frame)
        elif isinstance(given, str | os.PathLike):
            sheet = listed.read(given, options, lambda row: "series" in map(self._column_of, row))
        else:
            raise TypeError(f"{what} must be a table or a path, but is a {type(given).__name__}.")
        self.table = Table([sheet], options)
        self.columns = {name: place for name in self._titles for place in self._places(name)}

    def _column_of(self, title: str) -> str | None:
        bare = " ".join(words.words(re.sub(r"[(\[].*", "", title)))
        bare = re.sub(r" [km]?wh?$", "", bare)
        return next((n for n, titles in self._titles.items() if bare in titles.split("|")), None)

    def _places(self, name: str) -> list[int]:
        """A title that is the column's own name prevails over its other spellings."""
        header = self.table.header
        places = [i for i, title in enumerate(header) if self._column_of(title) == name]
        places = [i for i in places if words.folded(header[i]) == name] or places
        if places[1:]:
            titles = listing(header[i] for i in places)
            raise ValueError(
                f"{self.table.name}: each of {titles} could be {name}. Rename the others."
            )
        return places

    def check(self, *needed: str) -> None:
        """Refuse a list that lacks a column, and name those that are not used."""
        name, header = self.table.name, self.table.header
        for column in (column for column in needed if column not in self.columns):
            raise ValueError(f"{name} needs a column {column!r}, but has {listing(header)}.")
        if unused := [t for i, t in enumerate(header) if t and i not in self.columns.values()]:
            warnings.warn(
                f"{name}: not used: {listing(unused)}. The columns are {', '.join(self._titles)}.",
                stacklevel=2,
            )

    def texts(self, name: str) -> list[str]:
        if name not in self.columns:
            return [""] * len(self.table)
        codes, texts = self.table.text(self.columns[name])
        return [from_cell(texts[code]) for code in codes]

    def amounts(self, name: str) -> list[float | None]:
        if name not in self.columns:
            return [None] * len(self.table)
        try:
            found = self.table.numbers(self.columns[name])
        except ValueError as error:  # The flags for numbers hold for the loads too.
            raise ValueError(f"{error} Plain numbers, as in 1234.5, are always read.") from None
        found = found * self._factor(channels.describe(self.table.header[self.columns[name]]).unit)
        return [None if math.isnan(x) else x for x in found.tolist()]

    def _factor(self, unit: str) -> float:
        """A day's load may be a mean or a sum of any readings, so only its prefix counts."""
        if not (unit and self._unit):
            return 1.0
        hours = 1.0 if self._minutes == DAY_MINUTES else self._minutes / 60
        of_step = hours ** (self._unit.endswith("h") - unit.endswith("h"))
        return channels.PREFIXES[unit[0]] / channels.PREFIXES[self._unit[0]] * of_step

    def days(self, by_row: Iterable[Iterable[str]]) -> dict[str, int]:
        """The ordinals of some dates. They are read together, so that any can tell their order."""
        rows: dict[str, int] = {}
        for row, texts in enumerate(by_row):
            for text in (text for text in texts if not numbers.is_missing(text)):
                rows.setdefault(text, row)
        if not rows:
            return {}
        bare, places = [_TIME_OF_DAY.sub("", text) for text in rows], list(rows.values())
        clues = dates.OrderClues(self.table.options.date_order, False, False)
        try:
            found = dates.ordinals(
                bare, np.arange(len(bare)), clues, lambda i: self.table.where(places[i])
            )[0]
        except ValueError as error:
            raise ValueError(f"{error} Dates written as YYYY-MM-DD are always read.") from None
        return dict(zip(rows, found.tolist(), strict=True))
