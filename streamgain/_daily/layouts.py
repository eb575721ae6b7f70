"""Reading a table by the layout that the earlier ones of its kind were read by."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from .._reader.layouts.layout import LOAD, TIME, Column, Layout, Misfit, names_of
from .._reader.layouts.toml import TIDY
from .._reader.read import ReadResult, Taken
from .._reader.tables.table import Table
from .._reader.text import numbers
from .._reader.text.channels import UNITS
from .._tables.portfolio.names import spelling
from .memory import EARLIER, Source

MOST_SOURCES = 16  # Each is tried on every file, so the oldest are forgotten.
_NUMBERS, _UNITS, _UNKNOWN = "numbers", "units", "unknown"  # What a watched column may hold.
# The field of a layout that each flag sets. The reader's other flags choose its columns.
_FIELDS = {
    "stamps": "stamps",
    "values": "values",
    "date_order": "date_format",
    "decimal": "decimal",
    "encoding": "encoding",
}


def without(sources: Sequence[Source], changed: Collection[str]) -> list[Source]:
    """Forget what came from flags that have since been changed or dropped."""
    if "layout" in changed:
        return []
    fields: dict[str, Any] = {field: "" for flag, field in _FIELDS.items() if flag in changed}
    found = []
    for layout, watched in sources:
        columns = {
            title: dataclasses.replace(column, values="") if "values" in changed else column
            for title, column in layout.columns.items()
        }
        if set(changed) - _FIELDS.keys():
            watched = dict.fromkeys(columns, _UNKNOWN)
        found.append(Source(dataclasses.replace(layout, columns=columns, **fields), watched))
    return found


def candidates(table: Table, sources: Sequence[Source]) -> Iterator[Layout]:
    """The layouts to try in turn, for as long as the table cannot be read by them.

    A table with a new column, label or unit is guessed afresh, but for what a few rows cannot show.
    """
    opened_by = table.options.layout
    if opened_by.name not in ("", EARLIER):  # It is the user's.
        yield opened_by
        return
    source = next((one for one in sources if _fits(one.layout, table)), None)
    same_header = source is not None
    if source is None:
        source = next((one for one in sources if _is_akin(one.layout, table)), None)
    if source is None:
        yield Layout()
        return
    layout = source.layout
    places = [(i, name) for i, name in enumerate(_names(table)) if name in source.watched]
    changed = any(_held_by(table, i) != source.watched[name] for i, name in places)
    if same_header and not changed:
        yield layout
    same_loads = not set(layout.having(*LOAD, "periods")).isdisjoint(_names(table))
    open_layout = Layout(
        name=EARLIER,
        sheets=opened_by.sheets,
        period=layout.period,
        stamps=layout.stamps,
        # A table that keeps its header and does not fit may have stated another unit.
        values=layout.values if same_loads and (changed or not same_header) else "",
    )
    yield dataclasses.replace(open_layout, date_format=layout.date_format, decimal=layout.decimal)
    yield open_layout  # It must show its own order of dates and its decimal mark.


def _names(table: Table) -> list[str]:
    return names_of(table.header)


def _held_by(table: Table, column: int) -> str:
    """Zeros do not count: a night's generation does not show that the net load is another."""
    texts = set(table.text(column)[1]) - {"", table.header[column]}
    if table.is_numeric(column):
        return _NUMBERS * any(re.search("[1-9]", t) and numbers.is_number(t) for t in texts)
    return _UNITS * (bool(texts) and all(text.casefold() in UNITS for text in texts))


def _fits(layout: Layout, table: Table) -> bool:
    try:
        layout.fitted(table.name, table.header)
    except Misfit:
        return False
    return layout.weather == table.options.of_weather


def _is_akin(layout: Layout, table: Table) -> bool:
    """Whether a table has a layout's columns of time, and some other of its columns."""
    times, names = set(layout.having(*TIME)), set(_names(table))
    own, theirs = (
        {spelling(title, titled=True) for title in titles - times}
        for titles in (names, set(layout.columns))
    )
    return layout.weather == table.options.of_weather and times <= names and bool(own & theirs)


def updated(sources: Sequence[Source], taken: Sequence[Taken], found: ReadResult) -> list[Source]:
    """Each table's layout takes the place of those of its kind."""
    kept = list(sources)
    if not taken and found.layouts[0].format == TIDY:
        own = _of_tidy(list(found.table.columns))
        return kept if any(one.layout == own for one in kept) else [Source(own, {}), *kept]
    for (table, fitted, _), layout in zip(taken, found.layouts[-len(taken) :], strict=False):
        if table.options.layout.name not in ("", EARLIER):
            continue
        held = {_names(table)[i]: _held_by(table, i) for i in fitted.having("ignore")}
        watched = {name: what for name, what in held.items() if what != _NUMBERS}
        # A clock that the table itself names is looked up again, since it may change.
        clock = layout.clock if layout.name else ""
        source = Source(dataclasses.replace(layout, name=EARLIER, clock=clock), watched)
        same = [i for i, one in enumerate(kept) if _fits(one.layout, table)]
        if same:
            kept[same[0]] = source
        else:
            kept.insert(0, source)
    return kept[:MOST_SOURCES]


def _of_tidy(titles: list[str]) -> Layout:
    """Our own files need no layout, but a later one may not be known for ours, as by its digits."""
    roles = dict(zip(titles, ("date", "series", "load", "temperature"), strict=False))
    columns = {title: Column(role) for title, role in roles.items()}
    stamps = "start" if titles[0] == "time" else ""
    return Layout(name=EARLIER, stamps=stamps, values="unknown", columns=columns)
