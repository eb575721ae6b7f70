"""A table's global radiation and total cloud, as irradiance in W/m² and cloud cover in %."""

import dataclasses
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..tables.table import Table
from ..text import sunlight, words
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY
from ..text.sunlight import CLOUD_COVER, FRACTION, IRRADIANCE, OKTAS, OVERCAST, PERCENT, TENTHS
from . import closing, columns, services, steps
from .layout import Layout, StampedValues
from .model import CLOSES, OPENS, SPAN, SUN, Stamps

BRIGHTEST, BRIGHTEST_DAY = 1600, 600  # No mean irradiance is higher, in W/m².
DIMMEST_PEAK = 40  # An irradiance that never reaches this is probably in another unit.
NIGHT_OFFSET = -20  # A pyranometer may read this far below zero in the dark.
MOST_IMPOSSIBLE = 0.1  # If a larger share of the values is too high, the unit is wrong.
_MISSING_CODES = (9999, 9999.9, 99999)
_SHORTWAVE = r"(?i)shortwave_radiation(_forecast)?(\W.*)?"
# Open-Meteo gives these as the mean or the sum of the step before the stamp.
_OF_THE_STEP_BEFORE = re.compile(
    r"(\w+_radiation|direct_normal_irradiance|global_tilted_irradiance|sunshine_duration"
    r"|precipitation|rain|showers|snowfall)(_forecast)?( \(.*\))?"
)


def _numbers(table: Table, column: int) -> Floats:
    return table.numbers(column)


def _lcd_oktas(table: Table, column: int) -> Floats:
    """Read layers such as FEW:02 70 BKN:07 120. Each amount includes the layers below it."""
    codes, texts = table.text(column)
    layers = (re.findall(r"[A-Z]:(0\d)(?![\ds])", text) for text in texts)
    return np.array([max(map(float, amounts), default=np.nan) for amounts in layers])[codes]


def _isd_oktas(table: Table, column: int) -> Floats:
    """Read the total, which is the first field, unless the third marks it as suspect."""
    return services.coded(table, column, r"(0\d),\d\d,[^2367].*|\d\d,.*", "cloud cover")


def _jma_tenths(table: Table, column: int) -> Floats:
    """Read tenths, where 0+ is a trace of cloud and 10- is an overcast with gaps."""
    return services.coded(table, column, r"([\d.]+)[-+]?(?: ?\))?|.*")


def _jma_radiation(table: Table, column: int) -> Floats:
    """Read radiation, where an empty cell whose quality is 8, or normal, is in the night."""
    values = table.numbers(column)
    if "品質情報" not in "".join(table.header[column + 1 : column + 2]):
        return values
    return np.where(np.isnan(values) & (table.numbers(column + 1) == 8), 0, values)


class ServiceColumn(NamedTuple):
    """A column whose title, unit or interval is a weather service's own."""

    marker: str  # A title that the table must have too, or "" if the column's own is enough.
    title: str  # A pattern.
    name: str
    unit: str = ""  # If empty, the title or the legend gives it.
    closes: bool = False  # The value is of the interval before its stamp.
    read: Callable[[Table, int], Floats] = _numbers


SERVICE_COLUMNS = (
    ServiceColumn("", _SHORTWAVE, IRRADIANCE, closes=True),  # Open-Meteo
    ServiceColumn("YYYYMMDD", "Q", IRRADIANCE, "J/cm²", closes=True),  # KNMI
    ServiceColumn("YYYYMMDD", "NG?", CLOUD_COVER, OKTAS),
    ServiceColumn("MESS_DATUM", "FG_LBERG|FG_STRAHL|GS_10", IRRADIANCE, "J/cm²", closes=True),
    ServiceColumn("MESS_DATUM", "V_N|NM", CLOUD_COVER, OKTAS),  # DWD
    ServiceColumn("", "ALLSKY_SFC_SW_DWN", IRRADIANCE),  # NASA POWER
    ServiceColumn("", "CLOUD_AMT", CLOUD_COVER, PERCENT),
    ServiceColumn("", "cldc", CLOUD_COVER, OKTAS),  # Meteostat
    ServiceColumn("", "(?i)HourlySkyConditions", CLOUD_COVER, OKTAS, read=_lcd_oktas),  # NOAA
    ServiceColumn("TMP", "GF1", CLOUD_COVER, OKTAS, read=_isd_oktas),
    ServiceColumn("", r"(平均)?雲量\(10分比\)", CLOUD_COVER, TENTHS, read=_jma_tenths),  # JMA
    ServiceColumn("", r"(全天)?日射量\(MJ/㎡\)", IRRADIANCE, read=_jma_radiation),
)


def candidates(table: Table, free: list[int]) -> dict[int, ServiceColumn]:
    """Find the columns of radiation and cloud. Those of an instant come after those of a mean."""
    options, found = table.options, {}
    taken = columns.stated(table, options.load_columns + options.temperature_columns + options.add)
    named_load = any(map(words.names_load, table.header))
    for i in free:
        title = table.header[i]
        known = (
            column
            for column in SERVICE_COLUMNS
            if re.fullmatch(column.title, title) and column.marker in ("", *table.header)
        )
        column = next(known, None) or ServiceColumn("", "", sunlight.named_by(title) or "")
        may_be_zone = title == "GHI" and not (options.of_weather or named_load)
        if not column.name or i in taken or may_be_zone or not table.sample(i):
            continue
        if column.read is not _numbers or table.is_numeric(i):
            found[i] = column
    return dict(sorted(found.items(), key=lambda item: "instant" in table.header[item[0]]))


def take(layout: Layout) -> dict[str, StampedValues]:
    """Take the sun's columns from the layout, and return them under their built-in names."""
    table, found = layout.table, {}
    for i, column in candidates(table, layout.free).items():
        name = column.name + "_forecast" * words.names_forecast(table.header[i])
        if name in found:
            continue
        convert = _irradiance if column.name == IRRADIANCE else _cloud_cover
        if converted := convert(layout, i, column):
            found[name], how = converted
            layout.take(name, [i], f" ({how})")
    return {name: found[name] for name in SUN if name in found}


def check_tidy(table: Table, inputs: dict[int, Floats]) -> None:
    """Remark on the sun in a tidy table, whose columns keep their names and their values."""
    for i, column in candidates(table, list(inputs)).items():
        title = table.header[i]
        if title in SUN and column.name == CLOUD_COVER:
            _warn_if_not_percent(table, i, inputs[i])
        elif title not in SUN and column.name not in table.header:
            table.options.note(
                f"{table.name}: {title!r} is an ordinary input. To have it used as the sun, name "
                f"it {column.name!r}."
            )


def stamps_of(layout: Layout, column: int) -> Stamps:
    """Return the stamps of a further input, which in Open-Meteo's files may close its interval."""
    table = layout.table
    of_open_meteo = any(map(services.offsets_above, table.sheets))
    before = of_open_meteo and _OF_THE_STEP_BEFORE.fullmatch(table.header[column])
    return _closing(layout) if before else layout.line


def _closing(layout: Layout) -> Stamps:
    """Move the table's stamps back to their intervals' starts, unless they were taken as ends."""
    line = layout.line
    if line.meaning != OPENS or line.moved_to_starts or (_lengths(layout, line) == DAY).all():
        return line
    stamps = dataclasses.replace(line, meaning=CLOSES)
    closing.by_offsets(stamps)
    lengths = _lengths(layout, stamps)
    return dataclasses.replace(stamps, times=stamps.times - lengths, meaning=OPENS, lengths=lengths)


def _lengths(layout: Layout, stamps: Stamps) -> Ints:
    """Return the seconds of each row's interval."""
    keys = layout.codes * SPAN + stamps.times - (stamps.meaning == CLOSES)
    distinct, rows = np.unique(keys, return_inverse=True)
    return steps.lengths(distinct, np.full(len(distinct), stamps.meaning))[rows]


def _unit_texts(table: Table, i: int, column: ServiceColumn) -> str:
    """Return all that may state a column's unit: its title, its cells, a row of units, a legend."""
    title, above = table.header[i], table.sheets[0].preamble
    rows = [cells for row, cells in table.remarks if row == 0]
    lines = (" ".join(row).lstrip("# ") for row in above)
    legend = [line for line in lines if re.match(rf"{re.escape(title)}[\s:=]", line)]
    below = [cells[i] for cells in rows if i < len(cells)]
    return " | ".join([column.unit, title, table.unit(i), *below, *legend])


def _irradiance(layout: Layout, i: int, column: ServiceColumn) -> tuple[StampedValues, str] | None:
    table = layout.table
    stated = sunlight.radiation_unit(_unit_texts(table, i, column))
    unit, values = stated or sunlight.WATTS, column.read(table, i)
    stamps = _closing(layout) if column.closes else layout.line
    lengths = _lengths(layout, stamps) if stamps.lengths is None else stamps.lengths
    values = np.where(np.isin(values, _MISSING_CODES), np.nan, values)
    values = values * unit.factor / (lengths if unit.is_sum else 1)
    too_high = values > np.where(lengths == DAY, BRIGHTEST_DAY, BRIGHTEST)
    if too_high.sum() > max(1, MOST_IMPOSSIBLE * (values > 0).sum()) or too_high.all():
        _warn(table, i, f"is too high for {unit.name}, so it was left out", "Wh/m²")
        return None
    if not stated and 0 < np.nan_to_num(values).max() < DIMMEST_PEAK:
        _warn(table, i, "is very low for W/m²", "MJ/m²")
    values = np.where(too_high | (values < NIGHT_OFFSET), np.nan, np.maximum(values, 0))
    how = f"in {unit.name}" if stated else "taken as W/m²"
    how += ", made W/m²" * (unit != sunlight.WATTS)
    how += ", of the interval before each stamp" * (stamps is not layout.line)
    # The lengths are stated, so that a reading is not stretched over an empty cell beside it.
    return StampedValues(values, dataclasses.replace(stamps, lengths=lengths), table.where), how


def _cloud_cover(layout: Layout, i: int, column: ServiceColumn) -> tuple[StampedValues, str] | None:
    table = layout.table
    values = column.read(table, i)
    stated = sunlight.cloud_unit(_unit_texts(table, i, column))
    known = values[(values >= 0) & (values <= OVERCAST[PERCENT])]
    unit, most = stated or PERCENT, known.max(initial=0)
    if not stated and most <= 1 and (known % 1).any():
        unit = FRACTION
    elif not stated and table.header[i] in SUN:
        _warn_if_not_percent(table, i, known)
    elif not stated and 0 < most <= OVERCAST[TENTHS]:
        _warn(table, i, "may be in oktas, tenths or %, so it was left out", OKTAS)
        return None
    if unit == OKTAS:  # Nine says that fog or snow hides the sky.
        values = np.where(values == 9, OVERCAST[OKTAS], values)
    values = values * (100 / OVERCAST[unit])
    how = f"{'in' if stated else 'taken as'} {unit}" + ", made %" * (unit != PERCENT)
    return layout.with_stamps(np.where((values >= 0) & (values <= 100), values, np.nan)), how


def _warn_if_not_percent(table: Table, i: int, values: Floats) -> None:
    if 0 < np.nan_to_num(values).max(initial=0) <= OVERCAST[TENTHS]:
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
