"""Which columns hold the air's temperature and its forecast, and in which unit."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..._text import listing
from ..intervals import values
from ..layouts.layout import AIR, TEMPERATURE, WEATHER_FORECAST
from ..tables.table import Table
from ..text import degrees, words
from ..text.vocabulary import PATTERNS
from .columns import of_kind
from .draft import Draft, InDoubt

COLDEST_KELVIN, HOTTEST_KELVIN = 180, 340


def temperature(draft: Draft, beside: Sequence[int]) -> None:
    """`beside` has the columns of the sun and of --input, for which a weather file may be given."""
    layout, stated = draft.layout, draft.stated(draft.options.temperature_columns)
    if layout.weather and layout.having("periods"):
        return
    known = [i for i, column in draft.known.items() if column.role in AIR]
    if len(known) == 1 and draft.hint(known[0]).role != TEMPERATURE and not draft.closed:
        draft.known.pop(known.pop())  # One extreme does not give the mean.
    if (stated and stated != known) or not draft.settles(*AIR):
        free = [i for i in draft.free() if i not in beside]
        if stated:
            chosen = stated
        elif layout.weather and beside:
            chosen = _beside(draft, free, beside)
        else:
            chosen = _named(draft, free, alone=layout.weather)
        for i in chosen:
            draft.assign(i, TEMPERATURE)
    _give_units(draft, layout.having(*AIR))
    layout.unit *= not layout.weather
    for i in layout.having(*AIR):
        if layout.columns[i].stamps == "day":  # A service's summary of the day, stamped at its end.
            layout.stamps = "day"
            draft.assign(i, layout.columns[i].role, unit=layout.columns[i].unit, stamps="")


def forecast(draft: Draft, taken: Collection[int]) -> None:
    """Take the free column that is a forecast of the temperature, if there is exactly one."""
    table = draft.table
    if not (draft.settles(WEATHER_FORECAST) or draft.layout.having("periods")):
        found = of_kind(table, [i for i in draft.free() if i not in taken], "temperature")
        found = [i for i in found if words.names_forecast(table.header[i])]
        if len(found) == 1 and not _is_extreme(table.header[found[0]]):
            draft.assign(found[0], WEATHER_FORECAST)
    _give_units(draft, draft.layout.having(WEATHER_FORECAST))


def _named(draft: Draft, free: Sequence[int], alone: bool) -> list[int]:
    """Find the temperature columns. `alone` says that the table holds weather and no load."""
    table = draft.table
    found = of_kind(table, free, "temperature")
    found = [i for i in found if not words.names_forecast(table.header[i])] or found
    found = [i for i in found if not PATTERNS["not_the_air"].search(table.header[i])] or found
    found = [i for i in found if not _is_extreme(table.header[i])] or found
    found = [i for i in found if _scale(table, i) == _scale(table, found[0])]
    unknown = of_kind(table, free, "unknown")
    if not found and (alone or of_kind(table, free, "load") or table.options.load_columns):
        found = [i for i in unknown if PATTERNS["station"].fullmatch(table.header[i])]
    if found or not alone:
        return [i for i in found if i not in draft.reserved]
    if not unknown or (unknown[1:] and of_kind(table, free, "other")):
        raise InDoubt(
            f"{table.name}: which column is the temperature? Give --temperature-column with one "
            f"of {listing(table.header[i] for i in free)}."
        )
    return unknown


def _beside(draft: Draft, free: Sequence[int], others: Sequence[int]) -> list[int]:
    """Find the temperature columns of a weather file that was given for `others`, and may lack any.

    A column of unknown meaning is taken only if it is the only one, and may be named for a place.
    """
    table = draft.table
    unknown = of_kind(table, [*free, *others], "unknown")
    lettered = [i for i in unknown if i in free and PATTERNS["station"].fullmatch(table.header[i])]
    if found := _named(draft, free, alone=False) or lettered:
        return found
    title = table.header[unknown[0]] if len(unknown) == 1 and unknown[0] in free else None
    if title is None or PATTERNS["no_place"].search(title):
        return []
    table.options.note(
        f"warning: {table.name}: {title!r} is taken as the temperature, though "
        "it is not named as one. If it is not, remove it."
    )
    return unknown


def _is_extreme(title: str) -> bool:
    return words.has(title, "extremes") or bool(re.search("最[高低]", title))


def _scale(table: Table, column: int) -> str:
    """Return a column's temperature scale, from its title or from cells such as 45 °F."""
    stated = degrees.scale_of(table.header[column], table.header)
    return stated or degrees.scale_of(table.unit(column))


def _give_units(draft: Draft, chosen: list[int]) -> None:
    table, layout = draft.table, draft.layout
    numbers = {i: values.read(table, i, layout.columns[i], chosen) for i in chosen}
    known = np.concatenate([[], *(column[~np.isnan(column)] for column in numbers.values())])
    whole = not (known % 1).any()
    for i, column in numbers.items():
        title, role = table.header[i], layout.columns[i].role
        unit = layout.columns[i].unit or layout.unit * layout.weather
        if unit and not draft.closed and not whole:  # Someone has converted a service's tenths.
            unit = unit.removeprefix("0.1").strip()
        elif not unit:
            # A service may give the same columns in degrees or in tenths.
            high = whole and (abs(known[known < values.HOTTEST]) > degrees.BEYOND_FAHRENHEIT).any()
            of_service = draft.hint(i).role and not draft.closed
            said = " | ".join([title, *legend(table, i, r"\s*[:=]")])
            tenths = (high and of_service) or PATTERNS["tenths_of_degrees"].search(said)
            unit = f"{'0.1' * bool(tenths)} {_scale(table, i)}".strip()
        column = column[column < values.HOTTEST]
        if not unit and len(column) and np.median(column) > degrees.BEYOND_FAHRENHEIT:
            if not whole and COLDEST_KELVIN < np.median(column) < HOTTEST_KELVIN:
                unit = degrees.KELVIN
            else:
                table.options.note(
                    f"warning: {table.name}: {title!r} is too high for °C or °F. Give its unit, "
                    'such as "K" or "0.1 °C", in a --layout file.'
                )
        draft.assign(i, role, unit=unit)


def legend(table: Table, column: int, then: str) -> list[str]:
    """Return the lines above the table that begin with a column's title, and `then` a pattern."""
    lines = (" ".join(row).lstrip("# ") for row in table.sheets[0].preamble)
    return [line for line in lines if re.match(re.escape(table.header[column]) + then, line)]
