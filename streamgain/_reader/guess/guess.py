"""From a table, and what has been said of it, to its whole layout."""

import dataclasses

import pandas as pd

from ..._text import listing
from ..intervals import labels as labelled
from ..intervals import timeline
from ..layouts.layout import LOAD, Column, Layout
from ..tables.table import Table
from . import columns, inputs, labels, parts, series, sun, time, weather
from .draft import Draft


def layout_of(table: Table) -> Layout:
    """Return a fitted layout. Rows that it leaves out may be dropped from the table already."""
    draft = Draft(table)
    layout, of_load = draft.layout, not table.options.of_weather
    draft.settles("report", "label")
    labels.guess(draft)
    line = time.guess(draft)
    kinds = labelled.of_rows(table, layout)
    times = line.times * len(kinds.kinds) + kinds.codes if kinds.kinds[1:] else line.times
    series.guess(draft, times)
    long = len(table.text(key)[1]) if (key := layout.first("series")) is not None else 1
    if of_load and not kinds.kinds[0].text and (table.remarks or table.sheets[1:]):
        parts.guess(draft, times if key is None else times * long + table.text(key)[0])

    of_sun, chosen = sun.candidates(draft), inputs.chosen(draft)
    weather.temperature(draft, [*of_sun, *chosen])
    if of_load:
        columns.guess(draft, [*of_sun, *chosen], long > 1)
    sun.take(draft, of_sun)
    inputs.guess(draft, chosen)
    for i in range(len(table.header)):
        layout.columns.setdefault(i, Column("label" if i in layout.rows else "ignore"))
    return _with_its_form(table, layout)


def _with_its_form(table: Table, layout: Layout) -> Layout:
    """Add how the files are written, as far as they all agree. Titles will prove a separator."""
    options = table.options
    separators = {sheet.separator for sheet in table.sheets}
    lines = {sheet.header_line for sheet in table.sheets}
    numeric = layout.having(*LOAD, "periods", "temperature")
    plain = [i for i in numeric if not layout.columns[i].pattern]
    return dataclasses.replace(
        layout,
        encoding=options.encoding or "",
        separator=separators.pop() if len(separators) == 1 and lines == {0} else "",
        decimal=table.decimal(plain) if all(sheet.separator for sheet in table.sheets) else "",
        header=None if len(lines) > 1 else lines.pop(),
        timezone=options.timezone or "",
    )


def advice_on_duplicates(table: Table, layout: Layout) -> str:
    """Name the unused column that best tells apart the rows that share a time, if one does."""
    used = {i: table.text(i)[0] for i in {*layout.having("series"), *layout.rows}}
    rows = pd.DataFrame(used | {-1: timeline.read(table, layout).times})
    repeats, left = rows.duplicated().sum(), {}
    for i in layout.having("ignore") if repeats else ():
        codes, texts = table.text(i)
        if 2 * len(texts) <= len(table) or not table.is_numeric(i):
            left[i] = rows.assign(own=codes).duplicated().sum(), len(texts)
    if not left or 2 * min(left.values())[0] > repeats:
        return ""
    best = min(left, key=left.__getitem__)
    return (
        f" Column {table.header[best]!r} tells them apart, as {listing(table.text(best)[1], 4)}. "
        "If those are meters, give it as --series-column. Else give the labels that make up the "
        "load as --add and --subtract."
    )
