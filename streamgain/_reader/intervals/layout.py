"""The layout of a table: the series, the register and the time of each row."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._text import listing
from ..tables.table import Table
from ..text import words
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY
from ..text.words import ColumnKind
from . import blocks, columns, labels, periods, timeline
from .model import Stamps

# A note names at most this many of the columns that are left out, and counts the rest.
MOST_NAMED = 200
# The titles of formats whose stamps close their interval.
_CLOSING = {"AEMO": {"settlementdate"}, "Enedis": {"horodate", "valeur"}, "JMA": {"年月日時"}}


class StampedValues(NamedTuple):
    """One column's values, or those of all the columns that are periods of the day."""

    values: Floats
    stamps: Stamps
    where: Callable[[int], str]
    width: int = 1  # The number of values in each of the table's rows.


class Layout:
    def __init__(self, table: Table, kind: ColumnKind, offset: int | None = None) -> None:
        marked = labels.keep_registers(table) if kind is ColumnKind.LOAD else {}
        labels.keep_variable(table, kind, list(marked))
        labels.refuse_qualifiers(table)
        self.table, self.line, self._of_service = table, timeline.read(table), offset is not None
        if offset is not None and self.line.offsets is None and np.ptp(self.line.times % DAY):
            self.line.offsets = np.full_like(self.line.times, offset)
        self.spread, self.times_of_day = periods.as_columns(table, self.line)
        for name, titles in _CLOSING.items():
            if titles <= {title.casefold() for title in table.header}:
                self.line.assume_closing(f"as {name} writes them")
        self.used = {*self.line.columns, *self.spread, *marked}
        self.labels = labels.of_rows(table, marked)
        times = self.line.times
        if marked:
            times = times * len(self.labels.texts) + self.labels.codes
        stated = table.options.series_column
        if kind is ColumnKind.TEMPERATURE and stated and table.find(stated) is None:
            stated = None
        self.key = columns.series_column(table, self.free, times, stated)
        self.codes: Ints = np.zeros(len(table), np.int64)
        self.names: list[str] = []
        self.said: list[str] = []
        if self.key is not None:
            self.codes, self.names = columns.series_names(table, self.key)
            self.take("series", [self.key])
        if kind is ColumnKind.LOAD and not marked and (table.remarks or table.sheets[1:]):
            times = times * max(len(self.names), 1) + self.codes
            self.labels = blocks.read(table, times) or self.labels

    @property
    def free(self) -> list[int]:
        return [i for i in range(len(self.table.header)) if i not in self.used]

    def take(self, what: str, chosen: list[int], remark: str = "") -> None:
        self.used.update(chosen)
        if chosen:
            titles = listing((self.table.header[i] for i in chosen), 6)
            self.said.append(f"{what} from {titles}{remark}")

    def from_period_columns(self) -> StampedValues:
        """Stamp the values of a table that has a column for each period of the day."""
        table, width = self.table, len(self.spread)
        values = np.column_stack([table.numbers(i, self.spread) for i in self.spread]).ravel()
        days = np.repeat(self.line.days, width)
        times = days * DAY + np.tile(self.times_of_day, len(table))
        line = dataclasses.replace(self.line, days=days, times=times)
        self.line = timeline.Timeline(
            self.line.days * DAY, days=self.line.days, columns=[], said=line.said
        )

        def where(i: int) -> str:
            return table.where(i // width)

        periods.to_clock(line, [values], where)
        return StampedValues(values, line, where, width)

    def from_columns(self, values: list[Floats]) -> list[StampedValues]:
        """Put the rows on the local clock, and stamp the values of the table's main columns.

        Which of their cells are filled shows on which days the clocks changed.
        """
        self.line.resolve_clock(self.table.options.timezone, local_days=not self._of_service)
        if self.line.looks_like_midnights():
            self.table.options.note(
                f"warning: {self.table.name} has one stamp a day, late in UTC's day. If these are "
                "local midnights, each date is a day early: give --timezone."
            )
        periods.to_clock(self.line, values, self.table.where)
        return [self.with_stamps(column) for column in values]

    def with_stamps(self, values: Floats) -> StampedValues:
        return StampedValues(values, self.line, self.table.where)

    def _tells_time(self, column: int) -> bool:
        """Whether a column only restates the time, as an interval's end does, and so is no loss."""
        kind = words.kind(self.table.header[column])
        timed = kind in (ColumnKind.STAMP, ColumnKind.HOUR) and not self.table.is_numeric(column)
        return timed or kind is ColumnKind.ZONE

    def note_columns(self, unused: str) -> None:
        table = self.table
        table.options.note(f"{table.name}: {'; '.join([*self.said, self.line.said])}.")
        left = [i for i in self.free if not self._tells_time(i)]
        if titles := [table.header[i] or f"column {i + 1}" for i in left]:
            table.options.note(f"{table.name}: {unused}: {listing(titles, MOST_NAMED)}.")
