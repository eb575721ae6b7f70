"""The further columns that are kept as inputs: by --input, or because the table is tidy."""

import re

from ..._text import listing
from ..intervals.collect import MOST_NAMED
from ..layouts.layout import SUN
from ..tables.table import Table
from ..text import words
from . import sun, weather
from .columns import tidy_load
from .draft import Draft


def _names(table: Table, wanted: str) -> dict[int, str]:
    """Find a column by its title, with or without the unit in brackets, and name it as typed."""
    if (i := table.find(wanted)) is not None:
        return {i: table.title(i)}
    bare = {i: re.sub(r"\s*[(\[].*[)\]]$", "", title) for i, title in enumerate(table.header)}
    found = {i: name for i, name in bare.items() if words.folded(name) == words.folded(wanted)}
    if len(found) > 1:
        raise ValueError(f"{table.name} has more than one column named {wanted!r}.")
    return found


def chosen(draft: Draft) -> dict[int, str]:
    """Return the chosen columns with their names, each followed by its forecast twin, if any."""
    table = draft.table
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


def guess(draft: Draft, by_flag: dict[int, str]) -> None:
    table, layout = draft.table, draft.layout
    names = {i: name for i, name in by_flag.items() if i not in layout.having(*SUN)}
    if taken := [i for i in names if i in layout.columns]:
        raise ValueError(
            f"{table.name}: {table.header[taken[0]]!r} cannot be an --input, since it is the "
            f"{layout.columns[taken[0]].role}."
        )
    weather.forecast(draft, names)
    if not (draft.settles("input") or layout.weather or layout.having("periods")):
        further = _of_tidy_table(table, [i for i in draft.free() if i not in names])
        sun.check_tidy(draft, further)
        names = {i: table.title(i) for i in further} | names
    for i, name in names.items():
        draft.assign(i, "input", name=name * (name != table.title(i)))


def _of_tidy_table(table: Table, free: list[int]) -> list[int]:
    """Find the other columns that a forecaster may use, if the table is tidy already."""
    # In a backtest's rows, each number beside the forecast is hindsight.
    if tidy_load(table) is None or table.find("forecast") is not None:
        return []
    titles = {table.header[i] for i in free if is_input(table.header[i])}
    titles |= {f"{title}_forecast" for title in titles}
    usable = [i for i in free if table.header[i] in titles and table.sample(i)]
    return [i for i in usable if table.is_numeric(i) or table.truths(i) is not None]


def is_input(title: str) -> bool:
    """Whether a column with this title may be an input to the forecaster.

    A forecast is an input only if it is of something other than the load, such as the wind,
    or if its title ends in _input, which says that it is meant as one.
    """
    if title.endswith("_input"):
        return True
    if words.kind(title) == "forecast":
        rest = " ".join(word for word in words.words(title) if not words.names_forecast(word))
        return words.kind(rest) in ("supply", "price", "other")
    return not words.is_key(title) and words.kind(title) != "load"
