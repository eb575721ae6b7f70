"""Registers that come one below the other, each under its heading or in its own sheet or file."""

import re

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import Table
from ..text import channels, words
from ..text.arrays import Ints
from . import registers
from .labels import Labels
from .registers import Role

# A text of more words than this is a remark and not a heading, unless it names a direction.
LONGEST_HEADING = 4
# The largest share of the rows' times that may be distinct. Two registers give a half.
MOST_DISTINCT = 0.75
# In a heading these three name a flow of energy, and not what was done to the file.
_BOOKKEEPING = words.BOOKKEEPING - words.word_set("received imported exported")


def read(table: Table, times: Ints) -> Labels | None:
    """Label each row by its block, or return None if the blocks are not registers.

    Unless --add or --subtract names them, blocks are registers only if they cover the same times.
    """
    for headings in (_headings(table), _names(table)):
        codes, distinct = pd.factorize(np.array(list(headings.values()), object))
        texts = list(distinct)
        if len(texts) < 2:
            continue
        roles = registers.stated(texts, table.options)
        if given := bool(roles):
            roles = {i: roles.get(i, Role(register=text)) for i, text in enumerate(texts)}
        roles = roles or registers.combine(texts) or _sole_load(texts)
        rows = np.repeat(codes, np.diff([*headings, len(table)]))
        if not roles or (not given and len(pd.unique(times)) > MOST_DISTINCT * len(times)):
            continue
        if left := [text for i, text in enumerate(texts) if i not in roles]:
            table.options.note(f"{table.name}: the rows under {listing(left)} were left out.")
        return Labels(rows, texts, roles)
    return None


def _sole_load(texts: list[str]) -> dict[int, Role]:
    kept = [i for i, text in enumerate(texts) if words.kind(text) is not words.ColumnKind.METERED]
    return {kept[0]: Role()} if len(kept) == 1 else {}


def _headings(table: Table) -> dict[int, str]:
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
        if parsed.direction and not parsed.foreign and not words.has(cell, _BOOKKEEPING):
            return cell
        thing = parsed.tariff or parsed.electric or words.kind(cell) is words.ColumnKind.METERED
        if thing and short and not is_header and sum(map(bool, cells)) == 1:
            return cell
    return ""


def _names(table: Table) -> dict[int, str]:
    """Return each sheet's title, or each file's name without its folder, keyed by first row."""
    names = [re.sub(r".*(, sheet '|[/\\])|'$", "", sheet.name) for sheet in table.sheets]
    stated = registers.stated(names, table.options)
    bare = [re.sub(r"\.\w+$|[\d_-]{4,}", " ", name).strip() for name in names]
    return dict(zip(table.starts.tolist(), names if stated else bare, strict=False))
