"""Which columns name the series, and which hold the load and the temperature."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._text import from_cell, listing
from ..tables.table import Floats, Table
from ..text import stamps, words
from ..text.dates import Ints
from ..text.words import Kind
from .labels import NOT_LOAD


def series_column(table: Table, free: Sequence[int], times: Ints, stated: str | None) -> int | None:
    if stated is not None:
        if (column := table.find(stated)) is None:
            raise table.no_column(stated)
        return column
    if (column := table.find("series")) is not None:
        return column
    named, unnamed = [], []
    for i in free:
        title, kind, sample = table.header[i], words.kind(table.header[i]), table.sample(i)
        if not sample or any(map(stamps.has_date, sample[:3])):
            continue
        text = not table.is_numeric(i) and kind in (*NOT_LOAD, Kind.LOAD, Kind.ID, Kind.UNKNOWN)
        if kind is Kind.SERIES or (text and words.has(title, words.SERIES)):
            named.append(i)
        elif (kind is Kind.ID and title) or (text and kind is Kind.UNKNOWN):
            unnamed.append(i)
    sizes = {i: len(table.text(i)[1]) for i in named + unnamed}
    varied = [i for i in named if sizes[i] > 1]
    if not varied and unnamed and 1.2 * len(pd.unique(times)) < len(times):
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
    return 1.2 * len(pd.unique(times * len(texts) + codes)) >= len(times)


def series_names(table: Table, column: int) -> tuple[Ints, list[str]]:
    codes, texts = table.text(column)
    if "" in texts:
        row = int(np.argmax(codes == texts.index("")))
        raise ValueError(
            f"{table.where(row)}: the series' name, {table.header[column]!r}, is empty."
        )
    return codes, [from_cell(text.replace("\xa0", " ")) for text in texts]


def stated(table: Table, names: Sequence[str]) -> list[int]:
    return list(dict.fromkeys(i for name in names if (i := table.find(name)) is not None))


def _of_kind(table: Table, free: Sequence[int], kind: Kind) -> list[int]:
    found = [i for i in free if words.kind(table.header[i]) is kind]
    if kind is Kind.UNKNOWN:  # Croatia, if it did not number the hours.
        found = sorted(found + [i for i in free if table.header[i] == "HR"])
    numeric = [i for i in found if table.is_numeric(i)]
    if kind is Kind.UNKNOWN:
        if empty := [table.header[i] for i in numeric if not table.sample(i)]:
            table.options.note(f"{table.name}: empty columns were left out: {listing(empty)}.")
        return [i for i in numeric if table.sample(i)]
    # A column that is plainly named but holds text must fail on its text, not be passed over.
    return numeric or [i for i in found if not words.stem(table.header[i])]


def temperature_columns(table: Table, free: Sequence[int], alone: bool) -> list[int]:
    """`alone` says that the table holds weather and no load."""
    if chosen := stated(table, table.options.temperature_columns):
        return chosen
    found = _of_kind(table, free, Kind.TEMPERATURE)
    extremes = frozenset({"min", "max", "tmin", "tmax", "minimum", "maximum"})
    found = [i for i in found if not words.has(table.header[i], extremes)] or found
    found = [i for i in found if _unit(table, i) == _unit(table, found[0])]
    unknown = _of_kind(table, free, Kind.UNKNOWN)
    if not found and (alone or _of_kind(table, free, Kind.LOAD) or table.options.load_columns):
        found = [i for i in unknown if re.fullmatch(r"w_?\d+|t", table.header[i], re.I)]
    if found or not alone:
        return [i for i in found if i not in stated(table, table.options.load_columns)]
    if not unknown or (unknown[1:] and _of_kind(table, free, Kind.OTHER)):
        raise ValueError(
            f"{table.name}: which column is the temperature? Give --temperature-column with one "
            f"of {listing(table.header[i] for i in free)}."
        )
    return unknown


def _unit(table: Table, column: int) -> set[str]:
    return {
        word.removeprefix("deg") for word in words.UNITS & set(words.words(table.header[column]))
    }


def load_columns(table: Table, free: Sequence[int], long: bool) -> list[int]:
    """`long` says that another column names several series."""
    if table.options.load_columns:
        if chosen := stated(table, table.options.load_columns):
            return chosen
        raise table.no_column(table.options.load_columns[0])
    named, unknown = _of_kind(table, free, Kind.LOAD), _of_kind(table, free, Kind.UNKNOWN)
    if chosen := _plain_choice(table, free, named, unknown, long):
        rest = [table.header[i] for i in named + unknown if i not in chosen]
        if rest and not further_inputs(table, free):
            table.options.note(f"{table.name}: not taken for load: {listing(rest, 6)}.")
        return chosen
    others = named + unknown or [i for i in free if table.is_numeric(i)]
    if not others:
        raise ValueError(f"{table.name} has no column of numbers among {listing(table.header)}.")
    problem = "which column is the load?" if named + unknown else "no column is named as a load."
    raise ValueError(
        f"{table.name}: {problem} Give --load-column, once or more, with any of "
        f"{listing(table.header[i] for i in others)}."
    )


def _plain_choice(
    table: Table, free: Sequence[int], named: list[int], unknown: list[int], long: bool
) -> list[int]:
    """The load columns, or none if the headers leave a doubt."""
    in_units = [i for i in unknown if _unit(table, i)]
    if in_units and [words.words(table.header[i]) for i in named] == [("charge",)]:
        return []  # Load in French, but money in English.
    plain = [i for i in named if not words.stem(table.header[i])]
    if len(plain) == 1:
        return plain
    if len(named) == 1:
        return [] if any(_alike(table, named[0], other) for other in unknown) else named
    found = named or in_units or unknown
    titles = [table.header[i] for i in found]
    if len(found) == 1:
        return [] if _among_other_things(table, free, titles[0]) else found
    sums = ("total", "system", "gesamt")
    stems = {words.stem(title) or (title,) * (title.lower() in sums) for title in titles}
    zones = not long and len(stems - {()}) == len(titles)
    zones &= bool(named) or not _of_kind(table, free, Kind.SUPPLY)
    return found if zones and not any(words.has(title, words.GENERIC) for title in titles) else []


def refuse_counter(table: Table, column: int, values: Floats) -> None:
    title, steps = table.header[column], np.diff(values[~np.isnan(values)])
    steady = len(steps) >= 2 and steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    if steady and words.has(title, words.COUNTERS) and not table.options.load_columns:
        raise ValueError(
            f"{table.name}: {title!r} looks like a meter's running count. Give the differences "
            "between readings, or if it is load, name it in --load-column."
        )


def _among_other_things(table: Table, free: Sequence[int], title: str) -> bool:
    """A lone column of unknown meaning, among prices or generation, is likely one more of them."""
    others = _of_kind(table, free, Kind.PRICE) + _of_kind(table, free, Kind.SUPPLY)
    return len(others) > 1 and not words.has(title, words.UNITS)


def _alike(table: Table, first: int, second: int) -> bool:
    """Whether the second column is of a size to be a load as well as the first."""
    try:
        sizes = [pd.Series(table.numbers(i)).abs().median() for i in (first, second)]
    except ValueError:
        return False
    return bool(sizes[0] / 2 < sizes[1] < 2 * sizes[0])


def further_inputs(table: Table, free: Sequence[int]) -> list[int]:
    """In a table that is tidy already, the other numbers that a forecaster may use."""
    if None in (table.find("date"), table.find("series"), table.find("load")):
        return []
    if table.find("forecast") is not None:  # A backtest's rows: each number there is hindsight.
        return []
    return [i for i in free if is_input(table.header[i]) and table.is_numeric(i)]


def is_input(title: str) -> bool:
    return words.kind(title) in (Kind.UNKNOWN, Kind.OTHER, Kind.PRICE)
