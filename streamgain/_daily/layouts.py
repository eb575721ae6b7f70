"""Reading a table by the layout that the earlier ones of its kind were read by."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from .._reader.layouts.layout import LOAD, TIME, Column, Layout, Misfit, names_of
from .._reader.read import ReadResult, Taken
from .._reader.tables.table import Table
from .._reader.text import numbers
from .._tables.portfolio.names import spelling
from .memory import EARLIER, Source

MOST_SOURCES = 16  # Each is tried on every file, so the oldest are forgotten.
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
    for layout, open_columns in sources:
        columns = {
            title: dataclasses.replace(column, values="") if "values" in changed else column
            for title, column in layout.columns.items()
        }
        if set(changed) - _FIELDS.keys():
            open_columns = tuple(columns)
        found.append(Source(dataclasses.replace(layout, columns=columns, **fields), open_columns))
    return found


def candidates(table: Table, sources: Sequence[Source]) -> Iterator[Layout]:
    """The layouts to try in turn, for as long as the table does not fit them.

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
    watched = [i for i, name in enumerate(_names(table)) if name in source.open_columns]
    filled = any(_has_numbers(table, i) for i in watched)
    if same_header and not filled:
        yield layout
    same_loads = not set(layout.having(*LOAD, "periods")).isdisjoint(_names(table))
    yield Layout(
        name=EARLIER,
        sheets=opened_by.sheets,
        date_format=layout.date_format,
        period=layout.period,
        stamps=layout.stamps,
        # A table that keeps its header and does not fit has stated another unit.
        values=layout.values if same_loads and (filled or not same_header) else "",
    )


def _names(table: Table) -> list[str]:
    return names_of(table.header)


def _has_numbers(table: Table, column: int) -> bool:
    """Zeros do not count: a night's generation does not show that the net load is another."""
    texts = table.text(column)[1] if table.is_numeric(column) else ()
    return any(re.search("[1-9]", text) and numbers.is_number(text) for text in texts)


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
    if not taken and found.layouts[0].format == "tidy":
        own = _of_tidy(list(found.table.columns))
        return kept if any(one.layout == own for one in kept) else [Source(own, ()), *kept]
    for (table, fitted, _), layout in zip(taken, found.layouts[-len(taken) :], strict=False):
        if table.options.layout.name not in ("", EARLIER):
            continue
        idle = (i for i in fitted.having("ignore") if not _has_numbers(table, i))
        blank = tuple(_names(table)[i] for i in idle)
        # A clock that the table itself names is looked up again, since it may change.
        clock = layout.clock if layout.name else ""
        source = Source(dataclasses.replace(layout, name=EARLIER, clock=clock), blank)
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
