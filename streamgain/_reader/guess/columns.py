"""Which columns hold the load."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._text import listing
from ..intervals import counts
from ..layouts.layout import LOAD, Column, Misfit
from ..layouts.roles import Role, columns_of, roles_of
from ..tables.table import Table
from ..text import channels, words
from ..text.channels import EXPORT, Quantity
from ..text.vocabulary import PATTERNS, WORDS
from . import labels, registers
from .draft import Draft, InDoubt


def guess(draft: Draft, beside: Sequence[int], long: bool) -> None:
    """The columns `beside` are taken for other things. `long` says that series are in rows."""
    table, layout, options = draft.table, draft.layout, draft.options
    if not layout.having("periods"):
        free = [i for i in draft.free(*LOAD, "ignore") if i not in beside]
        known = roles_of(draft.known, table.title)
        guessed = known or options.load_columns or options.add or not draft.closed
        roles = _roles(draft, free, known, long) if guessed else {}
        if draft.closed and roles.keys().isdisjoint(known):
            layout.unit = layout.values = ""  # They were said of other columns.
        for i, column in columns_of(roles, table.title).items():
            hint = draft.hint(i) if i in known else Column()
            said = {name: getattr(column, name) for name in ("role", "meter", "register")}
            layout.columns[i] = dataclasses.replace(hint, **said)
    _give_units(draft)


def _give_units(draft: Draft) -> None:
    table, layout = draft.table, draft.layout
    loads = layout.having(*LOAD, "periods")
    unit = labels.unit(table, loads)
    layout.values = draft.options.values or layout.values
    if not layout.values and not draft.closed and tidy_load(table) is not None:
        layout.values = Quantity.UNKNOWN.value  # It is load already, and so no running count.
    for i in loads:
        column = layout.columns[i]
        stated, titled = column.unit or layout.unit, channels.describe(table.header[i]).unit
        if draft.closed and unit and stated and not titled and unit != stated:
            raise Misfit(f"{table.name} says that it is in {unit}, but its layout says {stated}.")
        of_column = column.role != "periods" and not (column.unit or layout.rows)
        if of_column and titled and layout.unit not in ("", titled):
            raise Misfit(
                f"{table.name}: {table.header[i]!r} is in {titled}, but the layout says "
                f"{layout.unit}. If the title is wrong, give that column its own unit."
            )
        values = "" if draft.options.values else column.values
        own = column.unit or ("" if stated or (titled and column.role != "periods") else unit)
        layout.columns[i] = dataclasses.replace(column, unit=own, values=values)


def of_kind(table: Table, free: Sequence[int], kind: words.Kind) -> list[int]:
    found = [i for i in free if words.kind(table.header[i]) == kind]
    if kind == "unknown":  # An HR that does not number the hours is Croatia.
        found = sorted(found + [i for i in free if table.header[i] == "HR"])
    numeric = [i for i in found if table.is_numeric(i)]
    if kind == "unknown":
        return [i for i in numeric if not all(map(PATTERNS["long_id"].fullmatch, table.sample(i)))]
    # A column that is plainly named but holds text must fail on its text, not be passed over.
    return numeric or [i for i in found if not words.stem(table.header[i])]


def _roles(draft: Draft, free: list[int], known: dict[int, Role], long: bool) -> dict[int, Role]:
    table, options = draft.table, draft.options
    given = {free[i]: role for i, role in registers.stated(_titles(table, free), options).items()}
    if options.load_columns:
        if not (chosen := draft.stated(options.load_columns)):
            if given:
                return given
            raise InDoubt(str(table.no_column(options.load_columns[0])))
        found = _as_separate_meters(table, chosen)
    elif any(role.direction != EXPORT for role in given.values()):
        return given
    else:
        rest = _without_battery(table, [i for i in free if i not in given])
        if given and not any(table.is_numeric(i) for i in rest):
            return given
        found = known or _registers(table, rest) or _zones(table, _loads(table, rest, long), free)
    if given and len({role.meter for role in found.values()}) > 1:
        raise ValueError(
            f"{table.name}: --add and --subtract need one load, but there are "
            f"{listing(_titles(table, list(found)))}. Name its columns in --add."
        )
    return found | given


def _titles(table: Table, columns: Sequence[int]) -> list[str]:
    return [table.header[i] for i in columns]


def _without_battery(table: Table, free: list[int]) -> list[int]:
    """What enters and leaves a battery is no load, unless the table has nothing else."""
    titles = {i: PATTERNS["street"].sub("", table.header[i]) for i in free}
    stored = [i for i in free if PATTERNS["battery"].search(titles[i])]
    stored += [i for i in free if stored and PATTERNS["charging"].search(titles[i])]
    rest = [i for i in free if i not in stored]
    return rest if any(table.is_numeric(i) for i in rest) else free


def _zones(table: Table, columns: list[int], free: Sequence[int]) -> dict[int, Role]:
    """Take each column as a series, and warn unless each is named as the load of some place."""
    titles = _titles(table, columns)
    stems = (" ".join(words.stem(re.sub(r"[(\[].*", "", title))) for title in titles)
    places = [*map(words.names_load, titles), *(re.search(r"[^\W\d]{3}", stem) for stem in stems)]
    if columns[1:] and not all(places):
        table.options.note(
            f"warning: {table.name}: each of {listing(titles, 6)} is taken as a series of its own. "
            "If they are one meter's, give --add and --subtract, or choose with --load-column."
        )
        if others := _in_same_unit(table, columns, free):
            table.options.note(
                f"warning: {table.name}: these have the loads' unit, but not their kind of name: "
                f"{listing(_titles(table, others))}. To keep one, give --load-column for each load."
            )
    return _as_separate_meters(table, columns)


def _in_same_unit(table: Table, loads: list[int], free: Sequence[int]) -> list[int]:
    """The other columns that may be loads too, such as a feeder that is called Solar Park."""
    units = {channels.describe(title).unit for title in _titles(table, loads)} - {""}
    others = [i for i in free if i not in loads and not words.names_forecast(table.header[i])]
    return [i for i in others if channels.describe(table.header[i]).unit in units]


def _as_separate_meters(table: Table, columns: list[int]) -> dict[int, Role]:
    return {i: Role(table.title(i) if columns[1:] else "") for i in columns}


def _registers(table: Table, free: Sequence[int]) -> dict[int, Role]:
    if (tidy := tidy_load(table)) is not None:
        return {tidy: Role()}
    numeric = [i for i in free if table.is_numeric(i) and table.sample(i)]
    if (net := _net(table, numeric)) is not None:
        return {net: Role()}
    if found := registers.combine(_titles(table, numeric)):
        return {numeric[i]: role for i, role in found.items()}
    titles = channels.describe_own({i: table.header[i] for i in numeric})
    roles = {i: Role("", title.direction, " ".join(title.tariff)) for i, title in titles.items()}
    only_export = all(role.direction == EXPORT for role in roles.values())
    return roles if only_export and len(set(roles.values())) == len(roles) else {}


def _net(table: Table, columns: list[int]) -> int | None:
    """Find a meter's column of net energy, if it equals the consumption less the generation.

    Those two columns are then the meter's import and export, so the consumption is not the site's
    whole use.
    """
    titles = {i: table.header[i] for i in columns}
    nets = [i for i in columns if set(words.words(titles[i])) - WORDS["energy"] == {"net"}]
    made = [i for i, title in titles.items() if channels.names_generation(title)]
    used = [i for i in of_kind(table, columns, "load") if not words.has(titles[i], "loads")]
    if not len(nets) == len(made) == len(used) == 1:
        return None
    net, generation, use = (np.nan_to_num(table.numbers(i, columns)) for i in nets + made + used)
    agrees = np.abs(use - generation - net) < np.abs(generation) / 2
    return nets[0] if 2 * agrees.sum() > np.count_nonzero(generation) else None


def _loads(table: Table, free: Sequence[int], long: bool) -> list[int]:
    """Find the columns that are each a whole load, and not one register of a meter."""
    named = of_kind(table, free, "load")
    unknown = of_kind(table, free, "unknown")
    flows = [i for i in named + unknown if channels.describe(table.header[i]).direction == EXPORT]
    if flows and not (len(named) == 1 and named != flows):
        raise InDoubt(
            f"{table.name}: which columns are import, and which export? Give --add and "
            f"--subtract, or --load-column, with any of {listing(_titles(table, named + unknown))}."
        )
    if chosen := _unambiguous_loads(table, free, named, unknown, long):
        return chosen
    if chosen := _one_meter(table, named + unknown):
        return chosen
    filled = [i for i in named + unknown if table.sample(i)]
    if len(filled) == 1 and filled[0] in named:  # A portal writes every column that it has.
        return filled
    others = named + unknown + _in_same_unit(table, named + unknown, free)
    others = others or [i for i in free if table.is_numeric(i)]
    weather = not named and "temperature" in map(words.kind, table.header)
    hint = " If it is a weather file, give it with --temperature." * weather
    if not others:
        raise InDoubt(f"{table.name} has no column of numbers among {listing(table.header)}.{hint}")
    problem = "which column is the load?" if named + unknown else "no column is named as a load."
    raise InDoubt(
        f"{table.name}: {problem} Give --load-column, once or more, with any of "
        f"{listing(table.header[i] for i in others)}.{hint}"
    )


def _unambiguous_loads(
    table: Table, free: Sequence[int], named: list[int], unknown: list[int], long: bool
) -> list[int]:
    """Return the load columns, or an empty list if the headers leave a doubt."""
    in_units = [i for i in unknown if words.has(table.header[i], "units")]
    if in_units and [words.words(table.header[i]) for i in named] == [("charge",)]:
        return []  # "Charge" is load in French, but money in English.
    plain = [i for i in named if not words.stem(table.header[i])]
    if len(plain) == 1:
        return plain
    if len(named) == 1:
        return [] if any(_similar_in_size(table, named[0], other) for other in unknown) else named
    found = named or in_units or unknown
    titles = [table.header[i] for i in found]
    if len(found) == 1:
        return [] if _among_prices_or_supply(table, free, titles[0]) else found
    if not named and (only := _one_meter(table, found)):
        return only
    stems = {words.stem(title) or (title,) * (title.lower() in WORDS["sums"]) for title in titles}
    zones = not long and len(stems - {()}) == len(titles)
    zones &= bool(named) or not of_kind(table, free, "supply")
    return found if zones and not any(words.has(title, "generic") for title in titles) else []


def _one_meter(table: Table, columns: list[int]) -> list[int]:
    """Choose one of a meter's columns: its energy, else its running count, else its power."""
    titles = {i: channels.describe(table.header[i]) for i in columns}
    of_parts = any(title.owner or title.tariff for title in titles.values())
    if of_parts or any(channels.is_of_grid(title.unit) for title in titles.values()):
        return []
    ranks = {
        i: (not title.electric, title.quantity is Quantity.POWER, counts.is_named(table.header[i]))
        for i, title in titles.items()
    }
    best = [i for i in columns if ranks[i] == min(ranks.values()) and titles[i].electric]
    return best if len(best) == 1 else []


def _among_prices_or_supply(table: Table, free: Sequence[int], title: str) -> bool:
    """A lone column of unknown meaning, among prices or generation, is likely one more of them."""
    others = of_kind(table, free, "price") + of_kind(table, free, "supply")
    return len(others) > 1 and not words.has(title, "units")


def _similar_in_size(table: Table, first: int, second: int) -> bool:
    """Whether the second column is of a size to be a load as well as the first."""
    try:
        sizes = [pd.Series(table.numbers(i)).abs().median() for i in (first, second)]
    except ValueError:
        return False
    return bool(sizes[0] / 2 < sizes[1] < 2 * sizes[0])


def tidy_load(table: Table) -> int | None:
    """Return the load's column if the table is tidy already, in our layout or in Nixtla's."""
    titles = [title.casefold() for title in table.header]
    for names in (("date", "series", "load"), ("time", "series", "load"), ("ds", "y")):
        if set(names) <= set(titles):
            return table.find(names[-1])
    return None
