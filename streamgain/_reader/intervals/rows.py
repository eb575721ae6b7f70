"""The series, the register and the time of each row of a table, as its layout gives them."""

import dataclasses

import numpy as np

from ..._text import from_cell
from ..layouts.layout import Layout
from ..tables.table import Table
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY
from . import labels, parts, periods, timeline
from .model import Readings, Stamps


class Rows:
    """The readings that it stamps have their series' codes, and as yet no tracks."""

    def __init__(self, table: Table, layout: Layout) -> None:
        labels.drop_ignored(table, layout)
        self.table, self.layout, self.line = table, layout, timeline.read(table, layout)
        self.labels = labels.of_rows(table, layout)
        if layout.parts and self.labels.kinds[0].text:
            raise ValueError(f"{layout.name} may give registers by [rows] or [parts], not by both.")
        if layout.parts:
            self.labels = parts.labelled(table, layout)
        self.codes: Ints = np.zeros(len(table), np.int64)
        self.names: list[str] = []
        if (key := layout.first("series")) is not None:
            self.codes, self.names = series_names(table, key)
        if not layout.having("periods"):
            self.line.to_local_clock(table.options.timezone)

    def from_period_columns(self, columns: list[Floats]) -> Readings:
        """Stamp the values of a table that has a column for each period of the day."""
        table, width, values = self.table, len(columns), np.column_stack(columns).ravel()
        times_of_day = periods.of_columns(table, self.layout, self.line)
        days = np.repeat(self.line.days, width)
        times = days * DAY + np.tile(times_of_day, len(table))
        line = dataclasses.replace(self.line, days=days, times=times)
        self.line = timeline.Timeline(self.line.days * DAY, days=self.line.days, said=line.said)

        def where(i: int) -> str:
            return table.where(i // width)

        periods.to_clock(line, [values], where)
        return Readings([], np.repeat(self.codes, width), values, line, where)

    def from_columns(self, values: list[Floats]) -> list[Readings]:
        """Stamp the values of the table's main columns.

        Which of their cells are filled shows on which days the clocks changed.
        """
        if self.line.looks_like_midnights():
            self.table.options.note(
                f"warning: {self.table.name} has one stamp a day, late in UTC's day. If these are "
                "local midnights, each date is a day early: give --timezone."
            )
        periods.to_clock(self.line, values or [np.zeros(len(self.table))], self.table.where)
        return [self.stamped(column) for column in values]

    def stamped(self, values: Floats, scale: str = "", stamps: Stamps | None = None) -> Readings:
        return Readings([], self.codes, values, stamps or self.line, self.table.where, scale)


def series_names(table: Table, column: int) -> tuple[Ints, list[str]]:
    codes, texts = table.text(column)
    if "" in texts:
        place = table.where_first(codes == texts.index(""))
        raise ValueError(f"{place}: the series' name, {table.header[column]!r}, is empty.")
    return codes, [from_cell(text.replace("\xa0", " ")) for text in texts]
