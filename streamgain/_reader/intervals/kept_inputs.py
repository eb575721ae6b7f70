"""The columns that the user keeps as inputs, with --input."""

import re

from ..._text import from_cell, listing
from ..tables.table import Table
from ..text import words
from . import sun
from .layout import MOST_NAMED, Layout, StampedValues

_RESERVED = words.word_set("date time series load temperature")


def _names(table: Table, wanted: str) -> dict[int, str]:
    """Find a column by its title, with or without the unit in brackets, and name it as typed."""
    if (i := table.find(wanted)) is not None:
        return {i: from_cell(table.header[i])}
    bare = {i: re.sub(r"\s*[(\[].*[)\]]$", "", title) for i, title in enumerate(table.header)}
    found = {i: name for i, name in bare.items() if words.folded(name) == words.folded(wanted)}
    if len(found) > 1:
        raise ValueError(f"{table.name} has more than one column named {wanted!r}.")
    return found


def find(table: Table) -> dict[int, str]:
    """Return the chosen columns with their names, each followed by its forecast twin, if any."""
    found: dict[int, str] = {}
    for wanted in table.options.inputs:
        for i, name in _names(table, wanted).items():
            twin = f"{name}_forecast"
            found |= {i: name} | dict.fromkeys(_names(table, twin), twin)
    return found


def require(wanted: tuple[str, ...], tables: list[Table]) -> None:
    for name in wanted:
        if not any(_names(table, name) for table in tables):
            titles = dict.fromkeys(title for table in tables for title in table.header)
            choices = listing(titles, MOST_NAMED) or "none"
            raise ValueError(f"No column for --input is named {name!r}. There are: {choices}.")


def take(layout: Layout, sun_columns: set[int]) -> dict[str, StampedValues]:
    """Take the chosen columns from the layout, but for those that were taken as the sun."""
    table, found = layout.table, {}
    names = {i: name for i, name in find(table).items() if i not in sun_columns}
    for i, name in names.items():
        if i not in layout.free or name.casefold() in _RESERVED or layout.spread:
            raise ValueError(
                f"{table.name}: {table.header[i]!r} cannot be an --input. It must be a column "
                "beside the time, the series, the load and the temperature, in a table that "
                "has a row for each reading."
            )
        values = table.numbers(i) if table.is_numeric(i) else table.truths(i)
        if values is None:
            raise ValueError(
                f"{table.name}: --input needs numbers, or true and false, but "
                f"{table.header[i]!r} holds {table.sample(i)[0]!r:.40}."
            )
        found[name] = StampedValues(values, sun.stamps_of(layout, i), table.where)
    layout.take("inputs", list(names))
    return found
