"""Whether the blocks, sheets or files of a table are one meter's registers."""

import pandas as pd

from ..intervals import parts
from ..layouts.layout import Column
from ..layouts.roles import Role, columns_of
from ..text import words
from ..text.arrays import Ints
from . import registers
from .draft import Draft

# The largest share of the rows' times that may be distinct. Two registers give a half.
MOST_DISTINCT = 0.75


def guess(draft: Draft, times: Ints) -> None:
    """Unless --add or --subtract names them, parts are registers only if they share their times."""
    table, options = draft.table, draft.options
    named = options.directions(list(parts.names(table).values()))
    for found in (parts.headings(table), parts.names(table, bare=not named)):
        if len(texts := list(dict.fromkeys(found.values()))) < 2:
            continue
        if roles := registers.stated(texts, options):
            roles = {i: roles.get(i, Role(register=text)) for i, text in enumerate(texts)}
        elif not (draft.closed or draft.layout.parts):
            roles = registers.combine(texts) or _sole_load(texts)
            roles = {} if roles and len(pd.unique(times)) > MOST_DISTINCT * len(times) else roles
        if roles:
            taken = columns_of({texts[i]: role for i, role in roles.items()})
            draft.layout.parts = {text: taken.get(text, Column("ignore")) for text in texts}
            return


def _sole_load(texts: list[str]) -> dict[int, Role]:
    kept = [i for i, text in enumerate(texts) if words.kind(text) != "metered"]
    return {kept[0]: Role()} if len(kept) == 1 else {}
