"""The publishers whose layouts ship in the folder beside this file, and how each is known."""

import dataclasses
import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from . import toml
from .layout import AIR, SUN, Column, Layout, matches


@functools.cache
def publishers() -> list[Layout]:
    files = sorted(Path(__file__).with_name("publishers").glob("*.toml"))
    return [layout for path in files for layout in toml.load(path)]


def layout_of(
    header: Sequence[str], above: Sequence[str], sample: Callable[[int], list[str]], weather: bool
) -> Layout:
    """Merge what is known of a table's publisher, as a fitted layout that may say nothing.

    `above` has the cells above the header, and `sample` gives some of a column's filled cells.
    In a table of load, only the sun is taken as a weather service has it.
    """
    texts, found = [*header[:200], *above, ",".join(header[:200])], Layout()
    for layout in publishers():
        signs = (sign.split("|") for sign in layout.known_by)
        if not all(any(matches(key, text) for key in keys for text in texts) for keys in signs):
            continue
        columns = _columns(layout, header, sample)
        air = [(column, sample(i)[0]) for i, column in columns.items() if column.role == AIR[0]]
        if all(re.fullmatch(column.pattern or ".*", cell) for column, cell in air):
            own = dataclasses.replace(layout, columns=columns)
            if layout.weather and not weather:
                own = Layout(columns={i: c for i, c in columns.items() if c.role in (*SUN, "")})
            found = found.over(own)
    return dataclasses.replace(found, known_by=())


def _columns(
    layout: Layout, header: Sequence[str], sample: Callable[[int], list[str]]
) -> dict[int, Column]:
    """A title may have a unit in brackets. A role goes to its first filled column."""
    found: dict[int, Column] = {}
    for key, column in layout.columns.items():
        for i, title in enumerate(header):
            if i in found or not (matches(key, title) or matches(f"{key} (*)", title)):
                continue
            again = column.role in {one.role for one in found.values()} - {"add", "subtract"}
            own = dataclasses.replace(column, role="") if again else column
            if not any(matches(column.flags or "*", later) for later in header[i:]):
                own = dataclasses.replace(own, flags="", bad="", zero="")
            if sample(i):
                found[i] = own
    return found
