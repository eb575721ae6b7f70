"""Taking a table's readings by a remembered layout, without the meters whose cells are bad."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._reader import read
from .._reader.guess import guess
from .._reader.intervals.model import Collected
from .._reader.layouts.layout import Layout, Misfit
from .._reader.read import Taken
from .._reader.tables.table import Table
from . import layouts
from .aside import Aside
from .memory import EARLIER, Source


def take(
    table: Table, sources: Sequence[Source], found: Collected, outside: Collected, aside: Aside
) -> Taken:
    """As the reader's `take`. An attempt that fails leaves nothing behind."""
    into, errors = outside if table.options.of_weather else found, []
    for layout in layouts.candidates(table, sources):
        try:
            return _without_bad_meters(_copy(table, layout), into, aside)
        except ValueError as error:
            errors.append(error)
    raise next((error for error in errors if not isinstance(error, Misfit)), errors[-1])


def _copy(table: Table, layout: Layout) -> Table:
    """Reading drops rows from a table, so each attempt has its own."""
    sheets, options = [dataclasses.replace(sheet) for sheet in table.sheets], table.options
    if options.layout.name == EARLIER and options.layout.decimal and not layout.decimal:
        options = dataclasses.replace(options, decimal=None)
    return Table(sheets, dataclasses.replace(options, layout=layout))


def _attempt(table: Table, into: Collected) -> Taken:
    own, notes = Collected(), table.options.notes
    said = len(notes)
    try:
        taken = read.take(table, own, own)
    except ValueError:
        del notes[said:]
        raise
    into.load += own.load
    into.stations += own.stations
    into.unnamed |= own.unnamed
    into.numbered_stations |= own.numbered_stations
    for column, parts in own.inputs.items():
        into.inputs.setdefault(column, []).extend(parts)
    return taken


def _without_bad_meters(table: Table, into: Collected, aside: Aside) -> Taken:
    try:
        return _attempt(_copy(table, table.options.layout), into)
    except Misfit:
        raise
    except ValueError:
        if table.options.of_weather or aside.strict:
            raise
        if not table.options.layout.columns:  # A guess may still tell the meters apart.
            guessed = guess.layout_of(_copy(table, table.options.layout)).titled(table.header)
            table = _copy(table, dataclasses.replace(guessed, name=EARLIER))
        names = _meters(table)
        bad = aside.find(names, lambda some: _attempt(_only(table, some, True), Collected()))
        if not bad:
            raise
    return _attempt(_only(table, [name for name in names if name not in bad], False), into)


def _meters(table: Table) -> list[str]:
    """The meters that the layout tells apart, by a column of names or by a column each."""
    layout = table.options.layout.fitted(table.name, table.header)
    if (column := layout.first("series")) is not None:
        return [text for text in table.text(column)[1] if text not in ("", table.header[column])]
    return [table.title(i) for i in layout.having("load")]


def _only(table: Table, names: Sequence[str], quiet: bool) -> Table:
    others, layout = set(_meters(table)).difference(names), table.options.layout
    own, fitted = _copy(table, layout), layout.fitted(table.name, table.header)
    if quiet:
        own.options = dataclasses.replace(own.options, notes=[])
    if (column := fitted.first("series")) is not None:
        codes, texts = table.text(column)
        own.keep(np.array([text not in others for text in texts])[codes])
        return own
    emptied = {i for i in fitted.having("load") if table.title(i) in others}
    for sheet in own.sheets:
        sheet.columns = [
            pd.Series(np.nan, cells.index) if i in emptied else cells
            for i, cells in enumerate(sheet.columns)
        ]
    return own
