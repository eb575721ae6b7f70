"""A layout in the making: what is known of a table beforehand, and what has been decided."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from ..layouts import known
from ..layouts.layout import AIR, IRRADIANCES, TIME, Column, Layout
from ..tables.table import Table
from ..text import stamps


class InDoubt(ValueError):
    """No column, or more than one, may be what the table was given for."""


class Draft:
    """Flags come first, then the user's layout, then the publisher's, and last the guess.

    A user's layout that lists columns is `closed`: no column gets a role that it does not give.
    """

    def __init__(self, table: Table) -> None:
        self.table, self.options, given = table, table.options, table.options.layout
        layout = given.fitted(table.name, table.header)
        # `usual` has the publisher's habits, before which the file's own word comes.
        self.closed, self.usual = bool(layout.columns), Layout()
        if not self.closed:
            above = [cell for row in table.sheets[0].preamble for cell in row]
            theirs = known.layout_of(table.header, above, table.sample, self.options.of_weather)
            if theirs.strptime_form and any(map(stamps.has_date, table.sample(0)[:1])):
                theirs.date_format = ""
            if not theirs.having(*TIME):
                self.usual.stamps, theirs.stamps = theirs.stamps, ""
                self.usual.date_format, theirs.date_format = theirs.date_format, ""
            self.usual.clock, theirs.clock = theirs.clock, ""
            theirs.reason = layout.reason if layout.stamps else f"as {theirs.name} writes them"
            layout = dataclasses.replace(layout.over(theirs), reason=theirs.reason)
        self.known: dict[int, Column] = layout.columns
        self.layout = dataclasses.replace(layout, columns={}, weather=self.options.of_weather)
        self.reserved = set(self.stated(self.options.load_columns))

    def stated(self, names: Iterable[str | None]) -> list[int]:
        """Return the columns that a flag names."""
        found = (self.table.find(name) for name in names if name is not None)
        return list(dict.fromkeys(i for i in found if i is not None))

    def free(self, *roles: str) -> list[int]:
        """Return the columns that have no role yet. They may be known to have one of `roles`."""
        unused = (i for i in range(len(self.table.header)) if i not in self.layout.columns)
        return [i for i in unused if self.hint(i).role in ("", *roles)]

    def hint(self, i: int) -> Column:
        return self.known.get(i, Column())

    def settles(self, *roles: str) -> bool:
        """Take the columns that are known to have these roles. False means that a guess is due."""
        found = {i: c for i, c in self.known.items() if c.role in roles}
        self.layout.columns |= {i: c for i, c in found.items() if i not in self.layout.columns}
        return self.closed or bool(found)

    def assign(self, i: int, role: str, **details: Any) -> None:
        """Give a column a role. What is known of how its numbers are written still holds."""
        if role not in (*IRRADIANCES, "input", *AIR):
            details["stamps"] = ""
        self.layout.columns[i] = dataclasses.replace(self.hint(i), role=role, **details)
