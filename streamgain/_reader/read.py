"""read_load."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import pandas as pd

from .._files import StrPath
from .._text import say
from .files import containers, encoding
from .intervals import guess
from .options import Options
from .series import tidy
from .tables import binary, delimited
from .tables.table import Sheet, Table


def read_load(
    *files: StrPath | Iterable[StrPath],
    load_column: str | Iterable[str] | None = None,
    daily: str = "mean",
    stamps: Literal["start", "end"] | None = None,
    timezone: str | None = None,
    temperature: StrPath | Iterable[StrPath] | None = None,
    temperature_column: str | Iterable[str] | None = None,
    series_column: str | None = None,
    date_column: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read operators' exports as a tidy table: date, series, load, temperature.

    It says on standard error what it understood. A file that is ambiguous or damaged raises a
    `ValueError` that names the cause, and the flag of `streamgain prepare` that settles it. Each
    flag is a keyword here.

    Parameters
    ----------
    files
        CSV, TSV, xlsx or Parquet files, zipped or gzipped too, or folders of them.
    load_column, temperature_column, series_column, date_column
        The headers of those columns, where the file does not make them plain.
    daily
        "mean", "sum", "peak", or "HH:MM" for the interval that holds that time.
    stamps
        Whether a time stamp is its interval's start or end. Default: as the file says, else start.
    timezone
        Whose days they are, such as "Europe/Paris". Stamps in UTC or with offsets are moved to it.
    temperature
        Weather files. Stations are averaged, unless they are named as the series are.
    date_order, decimal, encoding
        What 01/02/2024, 1,234 and bytes that are not UTF-8 mean.
    quiet
        Say nothing on standard error.
    """
    options = Options(
        _several(load_column),
        _several(temperature_column),
        series_column,
        date_column,
        daily,
        stamps,
        timezone,
        date_order,
        decimal,
        encoding,
    )
    paths = [path for given in files for path in _several(given)]
    if not paths:
        raise ValueError("Give at least one file.")
    loads, weather = _tables(paths, options), _tables(_several(temperature), options)
    for names, tables in (
        (options.load_columns, loads),
        (options.temperature_columns, weather + loads),
        (_several(date_column), loads + weather),
    ):
        for name in names:
            if all(table.find(name) is None for table in tables):
                raise tables[0].no_column(name)
    found, outside = guess.Found(), guess.Found()
    for table in loads:
        guess.collect_load(table, found)
    for table in weather:
        guess.collect_weather(table, outside)
    result = tidy.table(found, outside if weather else None, options)
    for note in () if quiet else options.notes:
        say(note)
    return result


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    several = (given,) if isinstance(given, str | os.PathLike) else given
    if isinstance(several, pd.DataFrame) or hasattr(several, "read"):
        raise TypeError(f"Give a path, not a {type(given).__name__}.")
    return tuple(several)


def _tables(paths: Iterable[StrPath], options: Options) -> list[Table]:
    alike: dict[Any, list[Sheet]] = {}
    for path in paths:
        for sheet in _sheets(path, options):
            alike.setdefault(tuple(sheet.header), []).append(sheet)
    return [Table(sheets, options) for sheets in alike.values()]


def _sheets(path: StrPath, options: Options) -> Iterator[Sheet]:
    for name, data in containers.unpack(path):
        if data.startswith(containers.ZIP):
            yield from binary.workbook(name, data, options)
        elif data.startswith(containers.PARQUET):
            yield binary.parquet(name, data)
        else:
            yield delimited.read(name, encoding.utf8(name, data, options), options)
