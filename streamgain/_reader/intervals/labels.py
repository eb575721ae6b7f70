"""Columns of text that say what a row's numbers are, read as the layout says."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._text import listing
from ..layouts.layout import AIR, Layout, Misfit, look_up
from ..layouts.roles import Role, roles_of
from ..tables.table import Table
from ..text import numbers
from ..text.arrays import Ints

MOST_LABELS = 50  # A column with more distinct texts holds names, and not labels.


class Label(NamedTuple):
    text: str = ""
    role: Role | None = Role()  # None if the rows are not the load.
    unit: str = ""
    values: str = ""


class Labels(NamedTuple):
    """Row i has the label `kinds[codes[i]]`."""

    codes: Ints
    kinds: list[Label]


def drop_ignored(table: Table, layout: Layout) -> None:
    _keep_routine(table, layout)
    for i, known in layout.rows.items():
        codes, texts = table.text(i)
        left = [text for text, label in look_up(known, texts).items() if label.role == "ignore"]
        if left:
            shown, title = listing(left, MOST_LABELS), table.header[i]
            table.options.note(f"{table.name}: rows where {title!r} is {shown} were left out.")
            table.keep(~np.isin(texts, left)[codes])
            if not len(table):
                raise Misfit(f"{table.name} has no row that its layout keeps, by {title!r}.")


def of_rows(table: Table, layout: Layout) -> Labels:
    """Combine columns of labels, such as a direction's and a tariff's, into one label a row."""
    codes, kinds = np.zeros(len(table), np.int64), [Label()]
    for i, known in layout.rows.items():
        label_codes, texts = table.text(i)
        found, title = look_up(known, texts), table.header[i]
        if new := [j for j, text in enumerate(texts) if text not in found and text != title]:
            raise Misfit(
                f"{table.where_first(label_codes == new[0])}: the layout does not say "
                f"what {texts[new[0]]!r:.60} in column {title!r} is. Give it a role "
                "under [rows]."
            )
        # What is left unsaid must not depend on which of the labels this file happens to have.
        if not (roles := roles_of(found) | roles_of(known)):
            continue
        codes, distinct = pd.factorize(codes * len(texts) + label_codes)
        pairs = [(kinds[n // len(texts)], texts[n % len(texts)]) for n in distinct.tolist()]
        kinds = [
            Label(
                f"{kind.text} {text}".strip(),
                (kind.role or Role()).within(roles.get(text, Role())),
                (text in found and found[text].unit) or kind.unit,
                (text in found and found[text].values) or kind.values,
            )
            for kind, text in pairs
        ]
    return Labels(codes, kinds)


def _keep_routine(table: Table, layout: Layout) -> None:
    """Keep each station's most common kind of report: special ones come with bad weather."""
    report, air, stamp = layout.first("report"), layout.having(*AIR), layout.having("date")
    if report is None or not (air and stamp):
        return
    (kinds, names), (cells, texts) = table.text(report), table.text(air[0])
    filled = ~np.array([numbers.is_missing(text) or "+9999" in text for text in texts])[cells]
    keys = {i: table.text(i)[0] for i in stamp + layout.having("series")}
    stations = keys.get(layout.first("series"), np.zeros_like(kinds))
    sizes = np.zeros((stations.max() + 1, len(names)))
    np.add.at(sizes, (stations, kinds), filled)
    routine = kinds == sizes.argmax(axis=1)[stations]
    if others := [names[i] for i in np.unique(kinds[~routine])]:
        table.options.note(f"{table.name}: reports of type {listing(others)} were left out.")
    # A corrected report follows the one that it replaces.
    table.keep(routine & ~pd.DataFrame(keys | {-1: routine}).duplicated(keep="last").to_numpy())
