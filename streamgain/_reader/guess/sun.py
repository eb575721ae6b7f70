"""Which columns hold global radiation and total cloud, and in which unit."""

import dataclasses

import numpy as np

from ..intervals import values
from ..intervals.rows import Rows
from ..layouts.layout import SUN, Misfit
from ..tables.table import Table
from ..text import sunlight, words
from ..text.arrays import Floats
from ..text.sunlight import CLOUD_COVER, FRACTION, IRRADIANCE, OKTAS, OVERCAST, PERCENT, TENTHS
from .columns import tidy_load
from .draft import Draft
from .weather import legend

DIMMEST_PEAK = 40  # An irradiance that never reaches this is probably in another unit.


def candidates(draft: Draft) -> dict[int, str]:
    """Find the columns of radiation and cloud. Those of an instant come after those of a mean.

    A tidy table's columns keep their names and values, and a table of periods has no others.
    """
    table = draft.table
    if draft.closed:
        return {i: draft.hint(i).role for i in draft.free(*SUN) if draft.hint(i).role}
    tidy = not draft.layout.weather and tidy_load(table) is not None
    return {} if tidy or draft.layout.having("periods") else _named(draft, draft.free(*SUN))


def _named(draft: Draft, among: list[int]) -> dict[int, str]:
    table, options, found = draft.table, draft.options, {}
    taken = draft.stated(options.load_columns + options.temperature_columns + options.add)
    named_load = any(map(words.names_load, table.header))
    for i in among:
        title, hint = table.header[i], draft.hint(i)
        name = hint.role or sunlight.named_by(title)
        may_be_zone = title == "GHI" and not (options.of_weather or named_load)
        numeric = name and table.sample(i) and (hint.pattern or table.is_numeric(i))
        if name and numeric and i not in taken and not may_be_zone:
            found[i] = name + "_forecast" * words.names_forecast(title)
    return dict(sorted(found.items(), key=lambda item: "instant" in table.header[item[0]]))


def take(draft: Draft, found: dict[int, str]) -> None:
    """Of each kind, take the first column whose unit is not in doubt."""
    for i, name in found.items():
        if i in draft.layout.columns or draft.layout.having(name):
            continue
        unit: str | None = draft.hint(i).unit
        if not (draft.closed and unit):
            unit = (_radiation_unit if name.startswith(IRRADIANCE) else _cloud_unit)(draft, i)
        if unit is not None:
            draft.assign(i, name, unit=unit)


def check_tidy(draft: Draft, inputs: list[int]) -> None:
    """Remark on the sun in a tidy table, whose columns keep their names and their values."""
    table = draft.table
    for i, name in _named(draft, inputs).items():
        title, name = table.header[i], name.removesuffix("_forecast")
        if title in SUN and name == CLOUD_COVER:
            _warn_if_not_percent(table, i, table.numbers(i, inputs))
        elif title not in SUN and name not in table.header:
            table.options.note(
                f"{table.name}: {title!r} is an ordinary input. To have it used as the sun, name "
                f"it {name!r}."
            )


def _unit_texts(draft: Draft, i: int) -> str:
    """Return all that may state a column's unit: its title, its cells, a row of units, a legend."""
    table = draft.table
    below = [cells[i] for row, cells in table.remarks if row == 0 and i < len(cells)]
    texts = draft.hint(i).unit, table.header[i], table.unit(i)
    return " | ".join([*texts, *below, *legend(table, i, r"[\s:=]")])


def _radiation_unit(draft: Draft, i: int) -> str | None:
    table, stated = draft.table, sunlight.radiation_unit(_unit_texts(draft, i))
    column = dataclasses.replace(draft.hint(i), unit=stated.name if stated else "")
    try:
        stamped, _ = values.irradiance(Rows(table, draft.layout), i, column)
    except Misfit:
        if draft.closed:
            raise
        unit = (stated or sunlight.WATTS).name
        _warn(table, i, f"is too high for {unit}, so it was left out", "Wh/m²")
        return None
    if not stated and 0 < np.nan_to_num(stamped.values).max() < DIMMEST_PEAK:
        _warn(table, i, "is very low for W/m²", "MJ/m²")
    return column.unit


def _cloud_unit(draft: Draft, i: int) -> str | None:
    table = draft.table
    if stated := sunlight.cloud_unit(_unit_texts(draft, i)):
        return stated
    known = values.read(table, i, draft.hint(i))
    known = known[(known >= 0) & (known <= OVERCAST[PERCENT])]
    if (most := known.max(initial=0)) <= 1 and (known % 1).any():
        return FRACTION
    if table.header[i] in SUN or draft.closed:
        _warn_if_not_percent(table, i, known)
    elif 0 < most <= OVERCAST[TENTHS]:
        _warn(table, i, "may be in oktas, tenths or %, so it was left out", OKTAS)
        return None
    return PERCENT if most > OVERCAST[TENTHS] else ""


def _warn_if_not_percent(table: Table, i: int, cover: Floats) -> None:
    if 0 < np.nan_to_num(cover).max(initial=0) <= OVERCAST[TENTHS]:
        table.options.note(
            f"warning: {table.name}: {table.header[i]!r} is taken as %, but is never above 10. "
            "If it is in oktas, tenths or fractions, convert it."
        )


def _warn(table: Table, i: int, problem: str, example: str) -> None:
    title = table.header[i]
    table.options.note(
        f"warning: {table.name}: {title!r} {problem}. Name its unit in the header, such as "
        f'"{title.partition(" (")[0]} ({example})".'
    )
