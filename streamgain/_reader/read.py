"""The reader's entry point, which takes the files through every stage."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import pandas as pd

from .._files import StrPath
from .._text import say
from . import tidy
from .files import containers, encoding
from .intervals import green_button, guess, kept_inputs, labels, nem12, services
from .intervals.model import Collected
from .options import ReadOptions, as_tuple
from .series import daily as days
from .series import net, scales, subdaily
from .series.inputs import warn_of_clocks
from .tables import atom, blocks, parquet, workbooks
from .tables.table import NoTable, Sheet, Table
from .text.stamps import DAY


def read_load(
    *files: StrPath | Iterable[StrPath],
    load_column: str | Iterable[str] | None = None,
    add: str | Iterable[str] | None = None,
    subtract: str | Iterable[str] | None = None,
    values: Literal["power", "energy", "count"] | None = None,
    every: str = "1d",
    daily: str = "mean",
    stamps: Literal["start", "end"] | None = None,
    timezone: str | None = None,
    temperature: StrPath | Iterable[StrPath] | None = None,
    temperature_column: str | Iterable[str] | None = None,
    inputs: str | Iterable[str] | None = None,
    series_column: str | None = None,
    date_column: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read meters' and operators' exports as a tidy table: date, series, load, temperature.

    It says on standard error what it understood. A file that is ambiguous or damaged raises a
    `ValueError` that names the cause, and the flag of `streamgain prepare` that settles it. Each
    flag is a keyword here.

    Parameters
    ----------
    files
        CSV, TSV, Excel, Parquet, NEM12 or Green Button files, zipped or gzipped too, or folders.
    every
        The step: "1d", "1h", "30min" or "15min". Within days the table has time in place of date.
        Finer energy is summed, other finer readings are averaged, and coarser ones are refused.
    load_column, temperature_column
        The headers of those columns, one or several, where the file does not make them plain.
    series_column, date_column
        The header of the column that names the series, and of the one that holds the dates.
    add, subtract
        Columns, labels of rows or files that add up to the load, and those to take from it.
    values
        What the load's numbers are, where the file does not tell. A running count is differenced.
    daily
        "mean", "sum", "peak", or "HH:MM" for the interval that holds that time.
    stamps
        Whether a time stamp is its interval's start or end. Default: as the file says, else start.
    timezone
        The local time zone, such as "Europe/Paris". Stamps in UTC or with offsets are moved to it.
    temperature
        Weather files. Stations are averaged, unless they are named as the series are. Where some
        are in °C and some in °F, all are converted to the first one's scale. Their global
        radiation becomes the column irradiance, in W/m², and their total cloud cloud_cover, in %.
    inputs
        Further columns of the load's or the weather's files to keep. Its flag is `--input`.
    date_order
        The order of day, month and year, for dates such as 01/02/2024.
    decimal
        The decimal mark, for numbers such as 1,234.
    encoding
        The code page of bytes that are not UTF-8.
    quiet
        Say nothing on standard error.
    """
    found = read(
        files,
        temperature,
        load_column=load_column,
        temperature_column=temperature_column,
        input=inputs,
        series_column=series_column,
        date_column=date_column,
        daily=daily,
        stamps=stamps,
        timezone=timezone,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        values=values,
        every=every,
        add=add,
        subtract=subtract,
    )
    for note in () if quiet else found.notes:
        say(note)
    if not quiet and (flag := re.search(r" --([a-z-]+)", " ".join(found.notes))):
        say(f"Each flag is a keyword of read_load: --{flag[1]} is {flag[1].replace('-', '_')}=.")
    return found.table


class ReadResult(NamedTuple):
    table: pd.DataFrame
    notes: list[str]
    unit: str  # The load's unit, or empty if the files do not give just one.
    scale: str  # The temperatures' scale, or empty if the files do not tell.


def read(files: Iterable[Any], temperature: Any = None, **keywords: Any) -> ReadResult:
    """Read as `read_load` does, and return the table with its notes, unit and scale."""
    options = ReadOptions.of(**keywords)
    paths = [path for given in files for path in as_tuple(given)]
    if not paths:
        raise ValueError("Give at least one file.")
    contents = _contents(paths, options)
    if all(tidy.is_ours(data) for _, data in contents):
        options = dataclasses.replace(options, stamps=options.stamps or "start")
        if not temperature and (exact := tidy.read(contents, options)) is not None:
            return ReadResult(exact, options.notes, "", "")
    found, outside = Collected(), Collected()
    loads, of_weather = (
        _open(contents, options, found),
        dataclasses.replace(options, of_weather=True),
    )
    weather = _open(_contents(as_tuple(temperature), of_weather), of_weather, None)
    for names, tables in (
        (options.load_columns, loads),
        (options.temperature_columns, weather + loads),
        (as_tuple(options.date_column), loads + weather),
    ):
        for name in names:
            if all(table.find(name) is None for table in tables):
                raise (
                    tables[0].no_column(name)
                    if tables
                    else ValueError(f"No column is named {name!r}: these files have none.")
                )
    kept_inputs.require(options.inputs, loads + weather)
    for table in loads:
        guess.collect_load(table, found)
    for table in weather:
        guess.collect_weather(table, outside)
    if unknown := [name for name in options.add + options.subtract if name not in options.matched]:
        raise ValueError(f"No column, label of rows or file is named {unknown[0]!r}.")
    net.pair_exports(found)
    warn_of_clocks(found, outside, options)
    table_of = days.table if options.step == DAY else subdaily.table
    scale = scales.unify(found, outside, options)
    units = {track.channel.unit for part in found.load for track in part.tracks}
    unit = "" if len(units) > 1 else "".join(units)
    return ReadResult(
        table_of(found, outside if weather else None, options), options.notes, unit, scale
    )


def _contents(paths: Iterable[StrPath], options: ReadOptions) -> list[tuple[str, bytes]]:
    return [file for path in paths for file in containers.unpack(path, options)]


def _open(
    files: list[tuple[str, bytes]], options: ReadOptions, found: Collected | None
) -> list[Table]:
    """Return the files' tables. The list is emptied on the way, to free their bytes.

    Formats with a specification need no table, so their readings are added straight to `found`.
    """
    alike: dict[Any, list[Sheet]] = {}
    meter_data, unread = [], []
    files.reverse()
    while files:
        (name, data), sheets = files.pop(), []
        if data.startswith((containers.ZIP, containers.XLS)):
            sheets = workbooks.read(name, data, options)
        elif data.startswith(containers.PARQUET):
            sheets = [parquet.read(name, data, options)]
        elif found is not None and atom.is_xml(data):
            try:
                found.load += green_button.read(name, data, options)
            except NoTable as error:  # A download may include a stylesheet or a file of gas.
                unread.append(error)
        elif nem12.is_nem12(data := encoding.utf8(name, data, options)) and found is not None:
            meter_data.append((name, data))
        else:
            sheets = [blocks.read(name, data, options)]
        for sheet in sheets:
            alike.setdefault(tuple(sheet.header), []).append(sheet)
    if found is not None and meter_data:
        found.load.append(nem12.read(meter_data, options))
    if found is not None and unread and not (found.load or alike):
        raise unread[0]
    for problem in unread:
        options.note(f"{problem} It was left out.")
    return [
        Table(group, options) for sheets in alike.values() for group in _split_by_details(sheets)
    ]


def _split_by_details(sheets: list[Sheet]) -> list[list[Sheet]]:
    """Group sheets by the unit and the UTC offset stated above them: a table has one of each."""
    details = [labels.units_above(sheet) | services.offsets_above(sheet) for sheet in sheets]
    if len(set(filter(None, details))) < 2:
        return [sheets]
    pairs = list(zip(sheets, details, strict=True))
    return [[sheet for sheet, detail in pairs if detail == one] for one in dict.fromkeys(details)]
