"""Which columns name the series, and which hold the load and the temperature."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._text import from_cell, listing
from ..tables.table import Table
from ..text import channels, degrees, stamps, words
from ..text.arrays import Floats, Ints
from ..text.channels import EXPORT, Quantity
from ..text.words import ColumnKind
from . import counts, registers
from .labels import NOT_LOAD
from .registers import Role

# With more rows than this for each time, some column must tell series apart. With fewer, the
# repeats are stray duplicates.
REPEATS = 1.2
# Such numbers are IDs, like an EAN. No load is so large.
_LONG_ID = re.compile(r"\d{13,}|\d\.\d+e\+1[6-9]")
# Open-Meteo's names for other heights, the ground, and the forecasts of earlier days.
_NOT_THE_AIR = re.compile(r"temperature_(?!2m)\d+m|surface_temperature|_previous_day\d")
_STATION = re.compile(r"w_?\d+|t", re.IGNORECASE)
_NO_PLACE = re.compile(r"(?i)[_(\[]|radiation|^(sun|sunshine|dni|dhi|gti|uv|zenith|azimuth)$")
_ENERGY = words.word_set("energy wh kwh")
_EXTREMES = words.word_set("min max tmin tmax minimum maximum range")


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
        text = not table.is_numeric(i) and kind in (
            *NOT_LOAD,
            ColumnKind.LOAD,
            ColumnKind.ID,
            ColumnKind.UNKNOWN,
        )
        if kind is ColumnKind.SERIES or (text and words.has(title, words.SERIES)):
            named.append(i)
        elif (kind is ColumnKind.ID and title) or (text and kind is ColumnKind.UNKNOWN):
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


def _of_kind(table: Table, free: Sequence[int], kind: ColumnKind) -> list[int]:
    found = [i for i in free if words.kind(table.header[i]) is kind]
    if kind is ColumnKind.UNKNOWN:  # An HR that does not number the hours is Croatia.
        found = sorted(found + [i for i in free if table.header[i] == "HR"])
    numeric = [i for i in found if table.is_numeric(i)]
    if kind is ColumnKind.UNKNOWN:
        return [i for i in numeric if not all(map(_LONG_ID.fullmatch, table.sample(i)))]
    # A column that is plainly named but holds text must fail on its text, not be passed over.
    return numeric or [i for i in found if not words.stem(table.header[i])]


def temperature_columns(table: Table, free: Sequence[int], alone: bool) -> list[int]:
    """Find the temperature columns. `alone` says that the table holds weather and no load."""
    if chosen := stated(table, table.options.temperature_columns):
        return chosen
    found = _of_kind(table, free, ColumnKind.TEMPERATURE)
    found = [i for i in found if not words.names_forecast(table.header[i])] or found
    found = [i for i in found if not _NOT_THE_AIR.search(table.header[i])] or found
    found = [i for i in found if not _is_extreme(table.header[i])] or found
    found = [i for i in found if scale(table, i) == scale(table, found[0])]
    unknown = _of_kind(table, free, ColumnKind.UNKNOWN)
    if not found and (
        alone or _of_kind(table, free, ColumnKind.LOAD) or table.options.load_columns
    ):
        found = [i for i in unknown if _STATION.fullmatch(table.header[i])]
    if found or not alone:
        return [i for i in found if i not in stated(table, table.options.load_columns)]
    if not unknown or (unknown[1:] and _of_kind(table, free, ColumnKind.OTHER)):
        raise ValueError(
            f"{table.name}: which column is the temperature? Give --temperature-column with one "
            f"of {listing(table.header[i] for i in free)}."
        )
    return unknown


def temperature_beside(table: Table, free: Sequence[int], others: Sequence[int]) -> list[int]:
    """Find the temperature columns of a weather file that was given for `others`, and may lack any.

    A column of unknown meaning is taken only if it is the only one, and may be named for a place.
    """
    unknown = _of_kind(table, [*free, *others], ColumnKind.UNKNOWN)
    lettered = [i for i in unknown if i in free and _STATION.fullmatch(table.header[i])]
    if found := temperature_columns(table, free, alone=False) or lettered:
        return found
    if len(unknown) != 1 or unknown[0] not in free or _NO_PLACE.search(table.header[unknown[0]]):
        return []
    table.options.note(
        f"warning: {table.name}: {table.header[unknown[0]]!r} is taken as the temperature, though "
        "it is not named as one. If it is not, remove it."
    )
    return unknown


def weather_forecast(table: Table, free: Sequence[int]) -> list[int]:
    """Find the free column that is a forecast of the temperature, if there is exactly one."""
    found = [
        i
        for i in _of_kind(table, free, ColumnKind.TEMPERATURE)
        if words.names_forecast(table.header[i])
    ]
    return found if len(found) == 1 and not _is_extreme(table.header[found[0]]) else []


def _is_extreme(title: str) -> bool:
    return words.has(title, _EXTREMES) or bool(re.search("最[高低]", title))


def scale(table: Table, column: int) -> str:
    """Return a column's temperature scale, from its title or from cells such as 45 °F."""
    stated = degrees.scale_of(table.header[column], table.header)
    return stated or degrees.scale_of(table.unit(column))


def load_columns(table: Table, free: Sequence[int], long: bool) -> dict[int, Role]:
    """Find the load's columns and their roles. `long` says that a column names several series."""
    options = table.options
    given = {free[i]: role for i, role in registers.stated(_titles(table, free), options).items()}
    if options.load_columns:
        if not (chosen := stated(table, options.load_columns)):
            if given:
                return given
            raise table.no_column(options.load_columns[0])
        found = _as_separate_meters(table, chosen)
    elif any(role.direction != EXPORT for role in given.values()):
        return given
    else:
        rest = [i for i in free if i not in given]
        if given and not any(table.is_numeric(i) for i in rest):
            return given
        found = _registers(table, rest) or _as_separate_meters(table, _loads(table, rest, long))
    if given and len({role.meter for role in found.values()}) > 1:
        raise ValueError(
            f"{table.name}: --add and --subtract need one load, but there are "
            f"{listing(_titles(table, list(found)))}. Name its columns in --add."
        )
    return found | given


def _titles(table: Table, columns: Sequence[int]) -> list[str]:
    return [table.header[i] for i in columns]


def _as_separate_meters(table: Table, columns: list[int]) -> dict[int, Role]:
    return {i: Role(from_cell(table.header[i]) if columns[1:] else "") for i in columns}


def _registers(table: Table, free: Sequence[int]) -> dict[int, Role]:
    if (tidy := tidy_load(table)) is not None:
        return {tidy: Role()}
    numeric = [i for i in free if table.is_numeric(i) and table.sample(i)]
    if (net := _net(table, numeric)) is not None:
        return {net: Role()}
    if found := registers.combine(_titles(table, numeric)):
        return {numeric[i]: role for i, role in found.items()}
    titles = {
        i: title for i in numeric if not (title := channels.describe(table.header[i])).foreign
    }
    roles = {i: Role("", title.direction, " ".join(title.tariff)) for i, title in titles.items()}
    if len(set(roles.values())) == len(roles) and all(
        r.direction == EXPORT for r in roles.values()
    ):
        return roles
    return {}


def _net(table: Table, columns: list[int]) -> int | None:
    """Find a meter's column of net energy, if it equals the consumption less the generation.

    Those two columns are then the meter's import and export, so the consumption is not the site's
    whole use.
    """
    titles = {i: table.header[i] for i in columns}
    nets = [i for i, title in titles.items() if set(words.words(title)) - _ENERGY == {"net"}]
    made = [i for i, title in titles.items() if channels.names_generation(title)]
    used = [
        i
        for i in _of_kind(table, columns, ColumnKind.LOAD)
        if not words.has(titles[i], words.LOADS)
    ]
    if not len(nets) == len(made) == len(used) == 1:
        return None
    net, generation, use = (np.nan_to_num(table.numbers(i, columns)) for i in nets + made + used)
    agrees = np.abs(use - generation - net) < np.abs(generation) / 2
    return nets[0] if 2 * agrees.sum() > np.count_nonzero(generation) else None


def _loads(table: Table, free: Sequence[int], long: bool) -> list[int]:
    """Find the columns that are each a whole load, and not one register of a meter."""
    named, unknown = (
        _of_kind(table, free, ColumnKind.LOAD),
        _of_kind(table, free, ColumnKind.UNKNOWN),
    )
    flows = [i for i in named + unknown if channels.describe(table.header[i]).direction == EXPORT]
    if flows and not (len(named) == 1 and named != flows):
        raise ValueError(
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
    others = named + unknown or [i for i in free if table.is_numeric(i)]
    weather = not named and ColumnKind.TEMPERATURE in map(words.kind, table.header)
    hint = " If it is a weather file, give it with --temperature." * weather
    if not others:
        raise ValueError(
            f"{table.name} has no column of numbers among {listing(table.header)}.{hint}"
        )
    problem = "which column is the load?" if named + unknown else "no column is named as a load."
    raise ValueError(
        f"{table.name}: {problem} Give --load-column, once or more, with any of "
        f"{listing(table.header[i] for i in others)}.{hint}"
    )


def _unambiguous_loads(
    table: Table, free: Sequence[int], named: list[int], unknown: list[int], long: bool
) -> list[int]:
    """Return the load columns, or an empty list if the headers leave a doubt."""
    in_units = [i for i in unknown if words.has(table.header[i], words.UNITS)]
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
    sums = ("total", "system", "gesamt")
    stems = {words.stem(title) or (title,) * (title.lower() in sums) for title in titles}
    zones = not long and len(stems - {()}) == len(titles)
    zones &= bool(named) or not _of_kind(table, free, ColumnKind.SUPPLY)
    return found if zones and not any(words.has(title, words.GENERIC) for title in titles) else []


def _one_meter(table: Table, columns: list[int]) -> list[int]:
    """Choose one of a meter's columns: its energy, else its running count, else its power."""
    titles = {i: channels.describe(table.header[i]) for i in columns}
    if any(
        title.owner or title.tariff or channels.is_of_grid(title.unit) for title in titles.values()
    ):
        return []
    ranks = {
        i: (not title.electric, title.quantity is Quantity.POWER, counts.is_named(table.header[i]))
        for i, title in titles.items()
    }
    best = [i for i in columns if ranks[i] == min(ranks.values()) and titles[i].electric]
    return best if len(best) == 1 else []


def _among_prices_or_supply(table: Table, free: Sequence[int], title: str) -> bool:
    """A lone column of unknown meaning, among prices or generation, is likely one more of them."""
    others = _of_kind(table, free, ColumnKind.PRICE) + _of_kind(table, free, ColumnKind.SUPPLY)
    return len(others) > 1 and not words.has(title, words.UNITS)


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


def further_inputs(table: Table, free: Sequence[int]) -> dict[int, Floats]:
    """Read the other columns that a forecaster may use, if the table is tidy already."""
    if tidy_load(table) is None:
        return {}
    if table.find("forecast") is not None:  # A backtest's rows: each number there is hindsight.
        return {}
    titles = {table.header[i] for i in free if is_input(table.header[i])}
    titles |= {f"{title}_forecast" for title in titles}
    usable = [i for i in free if table.header[i] in titles and table.sample(i)]
    numeric = [i for i in usable if table.is_numeric(i)]
    found = {i: table.numbers(i, numeric) if i in numeric else table.truths(i) for i in usable}
    return {i: values for i, values in found.items() if values is not None}


def is_input(title: str) -> bool:
    """Whether a column with this title may be an input to the forecaster.

    A forecast is an input only if it is of something other than the load, such as the wind,
    or if its title ends in _input, which says that it is meant as one.
    """
    if title.endswith("_input"):
        return True
    if words.kind(title) is ColumnKind.FORECAST:
        rest = " ".join(word for word in words.words(title) if not words.names_forecast(word))
        return words.kind(rest) in (ColumnKind.SUPPLY, ColumnKind.PRICE, ColumnKind.OTHER)
    return not words.is_key(title) and words.kind(title) is not ColumnKind.LOAD
