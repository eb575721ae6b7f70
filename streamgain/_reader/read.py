"""The reader's entry point, which takes the files through every stage."""

import contextlib
import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from .._files import StrPath
from .._text import say
from . import opening, tidy
from .guess import guess, inputs
from .intervals import collect
from .intervals.builder import Conflict
from .intervals.model import Collected, Readings
from .layouts import toml
from .layouts.layout import Column, Layout
from .options import ReadOptions, as_tuple
from .series import daily as days
from .series import net, outcome, scales, subdaily
from .series.inputs import warn_of_clocks
from .tables.table import NoTable, Table
from .text.channels import EXPORT, IMPORT
from .text.stamps import DAY

Files = StrPath | Iterable[StrPath] | pd.DataFrame


def read_load(
    *files: Files,
    load_column: str | Iterable[str] | None = None,
    add: str | Iterable[str] | None = None,
    subtract: str | Iterable[str] | None = None,
    values: Literal["power", "energy", "count"] | None = None,
    every: str = "1d",
    spread: bool = False,
    daily: str = "mean",
    stamps: Literal["start", "end"] | None = None,
    timezone: str | None = None,
    temperature: Files | None = None,
    past_weather: bool = False,
    temperature_column: str | Iterable[str] | None = None,
    inputs: str | Iterable[str] | None = None,
    series_column: str | None = None,
    date_column: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    layout: StrPath | None = None,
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
        A DataFrame is read as a file would be, and so is one that is given as `temperature`.
    every
        The step: "1d", "1h", "30min" or "15min". Within days the table has time in place of date.
        Finer energy is summed, other finer readings are averaged, and coarser ones are refused.
    spread
        Let readings of up to an hour count in shorter steps, each spread evenly over its own.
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
    past_weather
        Keep up to five years of those files from before each series' first reading, as rows with no
        load. They tell `forecast` the site's climate.
    inputs
        Further columns of the load's or the weather's files to keep. Its flag is `--input`.
    date_order
        The order of day, month and year, for dates such as 01/02/2024.
    decimal
        The decimal mark, for numbers such as 1,234.
    encoding
        The code page of bytes that are not UTF-8.
    layout
        A TOML file that says how to read the files, as `streamgain prepare --save-layout` writes
        it. A file that does not fit it is refused.
    quiet
        Say nothing on standard error.
    """
    keywords = {name: value for name, value in locals().items() if name not in ("inputs", "quiet")}
    found = read(**keywords, input=inputs)
    for note in () if quiet else found.notes:
        say(note)
    if not quiet and (flag := re.search(r" --([a-z-]+)", " ".join(found.notes))):
        keyword = flag[1].replace("-", "_") + "s" * (flag[1] == "input")
        say(f"Each flag is a keyword of read_load: --{flag[1]} is {keyword}=.")
    return found.table


class ReadResult(NamedTuple):
    table: pd.DataFrame
    notes: list[str]
    unit: str  # The load's unit, or empty if the files do not give just one.
    scale: str  # The temperatures' scale, or empty if the files do not tell.
    layouts: Sequence[Layout] = ()  # Reading by these gives the same table.


class Taken(NamedTuple):
    """A table, the layout that it was read by, and the readings of each column of load."""

    table: Table
    layout: Layout
    parts: dict[int, Readings]


def read(
    files: Iterable[Any], temperature: Any = None, layout: StrPath | None = None, **keywords: Any
) -> ReadResult:
    """Read as `read_load` does, and return the table with its notes, unit, scale and layouts."""
    if isinstance(opened := open_files(files, temperature, layout, **keywords), ReadResult):
        return opened
    tables, found, options = opened
    outside = Collected()
    taken = [take(table, found, outside) for table in tables]
    pair_up(found, options)
    return tabulated(taken, found, outside, options)


def open_files(
    files: Iterable[Any], temperature: Any = None, layout: StrPath | None = None, **keywords: Any
) -> tuple[list[Table], Collected, ReadOptions] | ReadResult:
    """Return the tables, and the readings of files that need none. Our own files are read whole."""
    given = [] if layout is None else toml.load(layout)
    options = _with_formats(ReadOptions.of(**keywords), given)
    paths = [path for one in files for path in as_tuple(one)]
    if not paths:
        raise ValueError("Give at least one file.")
    contents, of_load = opening.contents(paths, options), [one for one in given if not one.weather]
    if {one.format for one in of_load} <= {toml.TIDY} and tidy.are_ours(contents, options):
        options = dataclasses.replace(options, stamps=options.stamps or "start")
        if not as_tuple(temperature) and (exact := tidy.read(contents, options)) is not None:
            columns = dict.fromkeys(options.inputs, Column("input"))
            own = Layout(format=toml.TIDY, timezone=options.timezone or "", columns=columns)
            return ReadResult(exact, options.notes, "", "", [own])
    found, of_weather = Collected(), dataclasses.replace(options, of_weather=True, formats=set())
    with _hinting_at_dates():
        loads = opening.tables(contents, options, of_load, found)
        contents = opening.contents(as_tuple(temperature), of_weather)
        weather = opening.tables(contents, of_weather, [one for one in given if one.weather], None)
    _require_columns(options, loads, weather)
    return loads + weather, found, options


@contextlib.contextmanager
def _hinting_at_dates() -> Iterator[None]:
    try:
        yield
    except NoTable as error:
        hint = (
            " If it has dates in some other form, give a --layout file with lines such as "
            'date_format = "%d.%m." and year = 2024.'
        )
        raise ValueError(f"{error}{hint * ('date' in str(error))}") from None


def _with_formats(options: ReadOptions, given: Sequence[Layout]) -> ReadOptions:
    """Take from the layouts what holds for all files, and for those that are read as specified."""
    said = [pair for one in given if one.format for pair in (one.parts | one.columns).items()]
    add, subtract, kept = (
        tuple(name for name, column in said if column.role == role)
        for role in ("add", "subtract", "input")
    )
    zones = [one.timezone for one in given if one.timezone]
    values = [one.values for one in given if one.format and one.values]
    return dataclasses.replace(
        options,
        timezone=options.timezone or next(iter(zones), None),
        values=options.values or next(iter(values), None),
        add=options.add or add,
        subtract=options.subtract or subtract,
        inputs=options.inputs or kept,
    )


def _require_columns(options: ReadOptions, loads: list[Table], weather: list[Table]) -> None:
    for names, tables in (
        (options.load_columns, loads),
        (options.temperature_columns, weather + loads),
        (as_tuple(options.date_column), loads + weather),
    ):
        for name in names:
            if all(table.find(name) is None for table in tables):
                none = ValueError(f"No column is named {name!r}: these files have none.")
                raise tables[0].no_column(name) if tables else none
    inputs.require(options.inputs, loads + weather)


def take(table: Table, found: Collected, outside: Collected) -> Taken:
    """Add a table's readings to `found`, or to `outside` if it is a weather file's."""
    with _hinting_at_dates():
        layout = guess.layout_of(table)
    if layout.weather:
        collect.weather(table, layout, outside)
    return Taken(table, layout, {} if layout.weather else collect.load(table, layout, found))


def pair_up(found: Collected, options: ReadOptions) -> None:
    """Once all tables are taken, each register must have been found, and have its meter."""
    if unknown := [name for name in options.add + options.subtract if name not in options.matched]:
        raise ValueError(f"No column, label of rows or file is named {unknown[0]!r}.")
    net.pair_exports(found)


def tabulated(
    taken: Sequence[Taken], found: Collected, outside: Collected, options: ReadOptions
) -> ReadResult:
    warn_of_clocks(found, outside, options)
    scale = scales.unify(found, outside, options)
    units = {track.channel.unit for part in found.load for track in part.tracks}
    try:
        result = (days.table if options.step == DAY else subdaily.table)(found, outside, options)
    except Conflict as error:
        advice = (guess.advice_on_duplicates(table, layout) for table, layout, _ in taken)
        raise ValueError(f"{error}{next(filter(None, advice), '')}") from None
    layouts = _of_formats(options)
    for table, layout, parts in taken:
        if table.options.layout.columns and not (options.values or options.remembered):
            outcome.warn_of_counts(table, parts)
        layouts.append(outcome.with_quantities(layout, parts, options).titled(table.header))
    unit = "" if len(units) > 1 else "".join(units)
    return ReadResult(result, options.notes, unit, scale, layouts)


def _of_formats(options: ReadOptions) -> list[Layout]:
    """The layouts of files with a specification, which leaves little to say."""
    names = [name for name in options.add + options.subtract if name in options.matched]
    roles = {IMPORT: Column("add"), EXPORT: Column("subtract")}
    parts = {names[i]: roles[direction] for i, direction in options.directions(names).items()}
    zone, values = options.timezone or "", options.values or ""
    return [
        Layout(format=kind, timezone=zone, values=values, parts=parts)
        for kind in sorted(options.formats - {""})
    ]
