"""Registers that come one below the other, each under its heading or in its own sheet or file."""

import re

import numpy as np

from ..._text import listing
from ..layouts.layout import Layout, Misfit, look_up
from ..layouts.roles import roles_of
from ..tables.table import Table
from ..text import channels, words
from .labels import Label, Labels

# A text of more words than this is a remark and not a heading, unless it names a direction.
LONGEST_HEADING = 4


def labelled(table: Table, layout: Layout) -> Labels:
    """Label each row by its part. Headings, and else names, must all be in the layout."""
    for found in (headings(table), names(table), names(table, bare=True)):
        texts = list(dict.fromkeys(found.values()))
        if len(known := look_up(layout.parts, texts)) == len(texts):
            roles = roles_of(known) | roles_of(layout.parts)
            if left := [text for text in texts if text not in roles]:
                table.options.note(f"{table.name}: the rows under {listing(left)} were left out.")
            codes = [texts.index(text) for text in found.values()]
            kinds = [Label(t, roles.get(t), known[t].unit, known[t].values) for t in texts]
            return Labels(np.repeat(codes, np.diff([*found, len(table)])), kinds)
    there = dict.fromkeys([*headings(table).values(), *names(table).values()])
    raise Misfit(
        f"{table.name} does not fit the layout, whose [parts] are {listing(layout.parts)}. Its "
        f"headings and names are {listing(there)}."
    )


def headings(table: Table) -> dict[int, str]:
    """Return each block's heading, keyed by the row at which the block starts."""
    found = {}
    for sheet, start in zip(table.sheets, table.starts.tolist(), strict=False):
        above = (_heading(row) for row in reversed(sheet.preamble[-2:]))
        found[start] = _heading(table.header, True) or next(filter(None, above), "load")
    within_data = dict.fromkeys(found, "")
    for row, cells in table.remarks:
        if row < len(table):
            within_data[row] = _heading(cells, cells == table.header) or within_data.get(row, "")
    return dict(sorted((found | {row: text for row, text in within_data.items() if text}).items()))


def _heading(cells: list[str], is_header: bool = False) -> str:
    for cell in reversed(cells):
        parsed, short = channels.describe(cell), len(cell.split()) <= LONGEST_HEADING
        if parsed.direction and not parsed.foreign and not words.has(cell, "heading_bookkeeping"):
            return cell
        thing = parsed.tariff or parsed.electric or words.kind(cell) == "metered"
        if thing and short and not is_header and sum(map(bool, cells)) == 1:
            return cell
    return ""


def names(table: Table, bare: bool = False) -> dict[int, str]:
    """Return each sheet's title, or each file's name without its folder, keyed by first row.

    A `bare` name lacks its dates and its extension.
    """
    found = [re.sub(r".*(, sheet '|[/\\])|'$", "", sheet.name) for sheet in table.sheets]
    if bare:
        found = [re.sub(r"\.\w+$|[\d_-]{4,}", " ", name).strip() for name in found]
    return dict(zip(table.starts.tolist(), found, strict=False))
