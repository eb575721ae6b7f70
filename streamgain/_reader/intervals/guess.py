"""A table's readings, each with its series and its time."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._text import from_cell, listing
from ..tables.table import Floats, Table
from ..text import words
from ..text.dates import Ints
from ..text.stamps import DAY
from ..text.words import Kind
from . import columns, labels, periods, timeline
from .timeline import Timeline

COLDEST, HOTTEST = -99, 999  # No air is like this in any unit: these are codes for "missing".


class Readings(NamedTuple):
    """Of one quantity. Reading i is of the series `names[codes[i]]`."""

    names: list[str]
    codes: Ints
    values: Floats
    line: Timeline
    where: Callable[[int], str]


@dataclasses.dataclass
class Found:
    load: list[Readings] = dataclasses.field(default_factory=list)
    own: dict[str, list[Readings]] = dataclasses.field(default_factory=dict)  # A series' inputs.
    stations: list[Readings] = dataclasses.field(default_factory=list)
    numbered_stations: bool = False


class _Layout:
    """What a table's rows are, before its values are chosen."""

    def __init__(self, table: Table, kind: Kind) -> None:
        labels.keep_variable(table, kind)
        labels.refuse_qualifiers(table)
        self.table, self.line = table, timeline.read(table)
        self.spread, self.times_of_day = periods.as_columns(table, self.line)
        free = [i for i in range(len(table.header)) if i not in (*self.line.columns, *self.spread)]
        stated = table.options.series_column
        if kind is Kind.TEMPERATURE and stated and table.find(stated) is None:
            stated = None
        self.key = columns.series_column(table, free, self.line.times, stated)
        self.free = [i for i in free if i != self.key]
        self.codes, self.names = np.zeros(len(table), np.int64), [kind.name.lower()]
        self.said = []
        if self.key is not None:
            self.codes, self.names = columns.series_names(table, self.key)
            self.said.append(f"series from {table.header[self.key]!r}")

    def across(self) -> Readings:
        """The readings of a table that has a column for each period."""
        table, width = self.table, len(self.spread)
        values = np.column_stack([table.numbers(i, self.spread) for i in self.spread]).ravel()
        days = np.repeat(self.line.days, width)
        times = days * DAY + np.tile(self.times_of_day, len(table))
        line = dataclasses.replace(self.line, days=days, times=times)
        self.line = Timeline(self.line.days, self.line.days * DAY, [], line.said)

        def where(i: int) -> str:
            return table.where(i // width)

        periods.to_clock(line, [values], where)
        return Readings(self.names, np.repeat(self.codes, width), values, line, where)

    def down(self, what: str, chosen: list[int], first: bool = False) -> list[Readings]:
        """The readings of some columns, each of them a series, or one for each series."""
        table = self.table
        values = [table.numbers(i, chosen) for i in chosen]
        if first:
            timeline.localise(self.line, table.options.timezone)
            periods.to_clock(self.line, values, table.where)
        if chosen:
            self.said.append(f"{what} from {listing((table.header[i] for i in chosen), 6)}")
        return [
            Readings(self._labels(i, len(chosen) > 1), self.codes, own, self.line, table.where)
            for i, own in zip(chosen, values, strict=True)
        ]

    def _labels(self, column: int, several: bool) -> list[str]:
        title = from_cell(self.table.header[column])
        if self.key is None or (several and len(self.names) == 1):
            return [title]
        return [f"{name} {title}" for name in self.names] if several else self.names

    def tell(self) -> None:
        self.table.options.note(f"{self.table.name}: {'; '.join([*self.said, self.line.said])}.")


def collect_load(table: Table, found: Found) -> None:
    layout = _Layout(table, Kind.LOAD)
    degrees = columns.temperature_columns(table, layout.free, alone=False)
    free = [i for i in layout.free if i not in degrees]
    if layout.spread:
        loads, extras = [layout.across()], []
    else:
        chosen = columns.load_columns(table, free, long=len(layout.names) > 1)
        loads = layout.down("load", chosen, first=True)
        for column, part in zip(chosen, loads, strict=True):
            columns.refuse_counter(table, column, part.values[:5000][part.codes[:5000] == 0])
        extras = columns.further_inputs(table, [i for i in free if i not in chosen])
    found.load += loads
    stations = [_possible(part) for part in layout.down("temperature", degrees)]
    inputs = layout.down("further inputs", extras)
    own = {from_cell(table.header[i]): part.values for i, part in zip(extras, inputs, strict=True)}
    if len(stations) > 1 and len(loads) > 1 and len(layout.names) == 1:
        found.stations += stations
    elif stations:
        own["temperature"] = _mean([part.values for part in stations])
    for name, values in own.items():
        found.own.setdefault(name, []).extend(
            Readings(load.names, layout.codes, values, layout.line, table.where) for load in loads
        )
    layout.tell()


def collect_weather(table: Table, found: Found) -> None:
    layout = _Layout(table, Kind.TEMPERATURE)
    if layout.spread:
        parts = [layout.across()]
    else:
        chosen = columns.temperature_columns(table, layout.free, alone=True)
        parts = layout.down("temperature", chosen, first=True)
    found.stations += map(_possible, parts)
    if layout.key is not None and words.has(table.header[layout.key], words.STATIONS):
        found.numbered_stations |= all(name.isdigit() for name in layout.names)
    layout.tell()


def _possible(part: Readings) -> Readings:
    possible = (part.values > COLDEST) & (part.values < HOTTEST)
    return part._replace(values=np.where(possible, part.values, np.nan))


def _mean(columns: list[Floats]) -> Floats:
    """Row by row, of the values that are there."""
    if len(columns) == 1:
        return columns[0]
    counts = np.sum([~np.isnan(column) for column in columns], axis=0)
    return np.nansum(columns, axis=0) / np.where(counts, counts, np.nan)
