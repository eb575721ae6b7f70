"""Weather services' tables: which column is the air's temperature, and how it is written."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import Sheet, Table
from ..text import numbers
from ..text.arrays import Floats
from ..text.degrees import CELSIUS
from ..text.stamps import HOUR

BEYOND_FAHRENHEIT = 135  # No air is warmer, so a larger whole number is in tenths.
_TENTHS = re.compile(r"(?<![\d.])0[.,]1(?!\d)|tenths|1/10", re.IGNORECASE)


class WeatherService(NamedTuple):
    name: str
    columns: list[int]
    degrees: Callable[[], Floats]  # To be called once the table has only its dated rows.
    offset: int | None = None  # The stamps' offset from UTC, if they do not show it.
    whole_days: bool = False  # Each value is a whole day's, whatever time its stamp has.
    scale: str = ""  # The temperature scale, if the service uses only one.


def recognise(table: Table) -> WeatherService | None:
    """Return the weather service that wrote the table, or None if it is not a known one.

    Rows that are not routine observations may be dropped from the table.
    """
    noaa = _noaa_lcd, _noaa_isd, _noaa_ghcn, _noaa_ghcn_hourly
    for service in (*noaa, _knmi, _dwd, _nasa_power, _open_meteo, _epw):
        found = service(table)
        stated = [i for name in table.options.temperature_columns for i in _first(table, name)]
        if found and stated and stated != found.columns:
            return found._replace(columns=[])
        if found:
            return found
    return None


def in_degrees(table: Table, column: int, siblings: list[int]) -> Floats:
    """Read a temperature column of any table, in degrees even if the file has it in tenths."""
    title, values = table.header[column], table.numbers(column, siblings)
    lines = (" ".join(row).lstrip("# ") for row in table.sheets[0].preamble)
    legend = [line for line in lines if re.match(rf"{re.escape(title)}\s*[:=]", line)]
    knmi = {"STN", "YYYYMMDD"} <= set(table.header) and _are_whole(values)
    if knmi or any(map(_TENTHS.search, [title, *legend])):
        table.options.note(f"{table.name}: {title!r} is in tenths of a degree.")
        return values / 10
    return values


def _are_whole(values: Floats) -> bool:
    return not np.nan_to_num(values % 1).any()


def _first(table: Table, *titles: str) -> list[int]:
    """Return the first of these titles' columns that has values, in a list that may be empty."""
    found = (table.header.index(title) for title in titles if title in table.header)
    return [i for i in found if table.sample(i)][:1]


def _plain(
    name: str, table: Table, found: list[int], offset: int | None, scale: str = ""
) -> WeatherService:
    return WeatherService(
        name, found, lambda: in_degrees(table, found[0], found), offset, scale=scale
    )


def _knmi(table: Table) -> WeatherService | None:
    if not {"STN", "YYYYMMDD"} <= set(table.header):
        return None
    table.header[:] = ["HH" if title == "H" else title for title in table.header]  # Its older name.
    return _plain("KNMI", table, _first(table, "TG", "T"), offset=0, scale=CELSIUS)


def _dwd(table: Table) -> WeatherService | None:
    if "MESS_DATUM" not in table.header:
        return None
    found = _first(table, "TT_TU", "TT_10", "TT_TER", "TMK", "TT")
    return _plain("DWD", table, found, offset=0, scale=CELSIUS)


def _nasa_power(table: Table) -> WeatherService | None:
    above = " ".join(cell for row in table.sheets[0].preamble for cell in row)
    return (
        _plain("NASA POWER", table, _first(table, "T2M"), 0 if "in UTC" in above else None)
        if "NASA" in above
        else None
    )


def offsets_above(sheet: Sheet) -> frozenset[str]:
    """Return the UTC offsets in Open-Meteo's details above the table, which has one a place."""
    titles, *places = sheet.preamble or [[]]
    columns = [i for i, title in enumerate(titles) if title == "utc_offset_seconds"]
    return frozenset(row[i] for row in places for i in columns if i < len(row))


def _open_meteo(table: Table) -> WeatherService | None:
    """Recognise Open-Meteo by the one UTC offset above its table, which holds all year."""
    offsets = set().union(*map(offsets_above, table.sheets))
    if len(offsets) != 1 or not re.fullmatch(r"-?\d{1,5}", offset := offsets.pop()):
        return None
    return WeatherService("Open-Meteo", [], lambda: np.empty(0), int(offset))


def _epw(table: Table) -> WeatherService | None:
    """Recognise EnergyPlus's weather, which is on standard time all year. 99.9 marks a gap."""
    place, found = (table.sheets[0].preamble or [[]])[0], _first(table, "Dry Bulb (degC)")
    if not (found and place[:1] == ["LOCATION"]):
        return None
    if len(place) < 10 or not re.fullmatch(r"[-+]?[01]?\d(\.\d*)?", place[-2]):
        raise ValueError(f"{table.name}, line 1: the last cell but one must be the hours from UTC.")

    def degrees() -> Floats:
        values = table.numbers(found[0], found)
        return np.where(values == 99.9, np.nan, values)

    return WeatherService("EPW", found, degrees, round(float(place[-2]) * HOUR), scale=CELSIUS)


def _noaa_lcd(table: Table) -> WeatherService | None:
    """Recognise NOAA's Local Climatological Data. An s marks a suspect value, and * or M a gap."""
    hourly = _first(table, "HourlyDryBulbTemperature", "HOURLYDRYBULBTEMPF")
    if not (found := hourly or _first(table, "DailyAverageDryBulbTemperature")):
        return None
    _keep_routine(table, found[0])
    return WeatherService(
        "NOAA's LCD",
        found,
        lambda: coded(table, found[0], r"(-?[\d.]+)|-?[\d.]*[s*M]"),
        whole_days=not hourly,
    )


def _noaa_isd(table: Table) -> WeatherService | None:
    """Recognise NOAA's Integrated Surface Database.

    A cell holds tenths of a degree and a quality code. Codes 2, 3, 6 and 7 are suspect or wrong.
    """
    found = _first(table, "TMP")
    if not (found and re.fullmatch(r"[-+]\d{4},\w", table.sample(found[0])[0])):
        return None
    _keep_routine(table, found[0])
    form = r"\+9999,\w|[-+]\d{4},[2367]|([-+]\d{4}),\w"
    return WeatherService(
        "NOAA's ISD", found, lambda: coded(table, found[0], form) / 10, offset=0, scale=CELSIUS
    )


def _noaa_ghcn(table: Table) -> WeatherService | None:
    """Recognise NOAA's GHCN, whose archived files are in tenths and whose orders are in degrees."""
    mean, extremes = _first(table, "TAVG"), _first(table, "TMAX") + _first(table, "TMIN")
    found = mean + extremes * (len(extremes) == 2)
    if not (found and {"STATION", "DATE"} <= set(table.header)):
        return None

    def degrees() -> Floats:
        # The second attribute names the check that a value has failed.
        columns = np.array([_checked(table, i, "_ATTRIBUTES", r"[^,]*,[^, ].*") for i in found])
        values = np.where(np.isnan(columns[0]) | (not mean), columns[-2:].mean(axis=0), columns[0])
        archived = table.header[:3] == ["STATION", "DATE", "LATITUDE"]
        if _are_whole(columns) and (archived or (np.abs(columns) > BEYOND_FAHRENHEIT).any()):
            table.options.note(f"{table.name}: temperatures are in tenths of a degree.")
            return values / 10
        return values

    return WeatherService("NOAA's GHCN", found, degrees)


def _noaa_ghcn_hourly(table: Table) -> WeatherService | None:
    """Recognise GHCNh, which follows ISD, and has its codes for suspect and wrong values."""
    found = _first(table, "temperature")
    if not (found and {"Station_name", "temperature_Quality_Code"} & set(table.header)):
        return None
    if not {"STATION", "Station_ID"} & set(table.header):
        return None
    _keep_routine(table, found[0])

    def degrees() -> Floats:
        return _checked(table, found[0], "_Quality_Code", r"[2367](\.0)?")

    return WeatherService("NOAA's GHCNh", found, degrees, offset=0, scale=CELSIUS)


def _checked(table: Table, column: int, ending: str, failed: str) -> Floats:
    """A column's numbers, but for those whose flag matches `failed`. `ending` names the flags."""
    values = table.numbers(column, [column])
    for flags in _first(table, table.header[column] + ending):
        codes, texts = table.text(flags)
        wrong = np.array([bool(re.fullmatch(failed, text)) for text in texts])[codes]
        values = np.where(wrong, np.nan, values)
    return values


def _keep_routine(table: Table, column: int) -> None:
    """Keep each station's most common kind of report: special ones come with bad weather."""
    if not (report := _first(table, "REPORT_TYPE", "REPORTTPYE", "temperature_Report_Type")):
        return
    (kinds, names), (cells, texts) = table.text(report[0]), table.text(column)
    filled = ~np.array([numbers.is_missing(text) or "+9999" in text for text in texts])[cells]
    if not _first(table, "DATE"):
        return
    keys = {i: table.text(i)[0] for title in ("DATE", "STATION") for i in _first(table, title)}
    stations = list(keys.values())[-1] if len(keys) > 1 else np.zeros_like(kinds)
    sizes = np.zeros((stations.max() + 1, len(names)))
    np.add.at(sizes, (stations, kinds), filled)
    routine = kinds == sizes.argmax(axis=1)[stations]
    if others := [names[i] for i in np.unique(kinds[~routine])]:
        table.options.note(f"{table.name}: reports of type {listing(others)} were left out.")
    # A corrected report follows the one that it replaces.
    table.keep(routine & ~pd.DataFrame(keys | {-1: routine}).duplicated(keep="last").to_numpy())


def coded(table: Table, column: int, form: str, what: str = "temperature") -> Floats:
    """Read each cell's number from the first group of the pattern `form`.

    A cell that matches without that group is missing.
    """
    codes, texts = table.text(column)
    values = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        if found := re.fullmatch(form, text):
            values[i] = float(found[1]) if found[1] and numbers.is_number(found[1]) else np.nan
        elif not numbers.is_missing(text):
            row = int(np.argmax(codes == i))
            raise ValueError(f"{table.where(row)}: {text!r:.40} is not a {what}.")
    return values[codes]
