"""Which column names the series."""

from collections.abc import Sequence

import pandas as pd

from ..._text import listing
from ..tables.table import Table
from ..text import stamps, words
from ..text.arrays import Ints
from .draft import Draft
from .labels import NOT_LOAD

# With more rows than this for each time, some column must tell series apart. With fewer, the
# repeats are stray duplicates.
REPEATS = 1.2


def guess(draft: Draft, times: Ints) -> None:
    """`times` tell the rows apart as far as their stamps and their labels do."""
    table, stated = draft.table, draft.options.series_column
    column = None if stated is None else table.find(stated)
    if column is None and stated is not None and not draft.layout.weather:
        raise table.no_column(stated)
    if column is None and not draft.settles("series"):
        column = _column(table, [i for i in draft.free() if i not in draft.reserved], times)
    if column is not None:
        draft.assign(column, "series")


def _column(table: Table, free: Sequence[int], times: Ints) -> int | None:
    if (column := table.find("series")) is not None:
        return column
    named, unnamed = [], []
    for i in free:
        title, kind, sample = table.header[i], words.kind(table.header[i]), table.sample(i)
        if not sample or any(map(stamps.has_date, sample[:3])):
            continue
        text = not table.is_numeric(i) and kind in (*NOT_LOAD, "load", "id", "unknown")
        if kind == "series" or (text and words.has(title, "series")):
            named.append(i)
        elif (kind == "id" and title) or (text and kind == "unknown"):
            unnamed.append(i)
    sizes = {i: len(table.text(i)[1]) for i in named + unnamed}
    varied = [i for i in named if sizes[i] > 1]
    if not varied and unnamed and REPEATS * len(pd.unique(times)) < len(times):
        varied = [i for i in unnamed if 1 < sizes[i] < len(table) and _tells_apart(table, i, times)]
    if not varied:
        return next(iter(named), None)
    best = max(varied, key=lambda i: (sizes[i], not table.is_numeric(i)))
    for other in set(varied) - {best}:
        pairs = table.text(best)[0] * sizes[other] + table.text(other)[0]
        if len(pd.unique(pairs)) > sizes[best]:
            raise ValueError(
                f"{table.name}: the series could be named by "
                f"{listing(table.header[i] for i in varied)}. Give --series-column."
            )
    return best


def _tells_apart(table: Table, column: int, times: Ints) -> bool:
    codes, texts = table.text(column)
    return REPEATS * len(pd.unique(times * len(texts) + codes)) >= len(times)
