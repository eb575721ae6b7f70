"""Tidy CSV as streamgain writes it, which is read back exactly, with no guessing.

Each time opens its interval, a name is kept to the letter, and a series may lack any steps.
"""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._text import and_more, from_cell, listing
from .guess.inputs import is_input
from .options import ReadOptions
from .series import account
from .text import numbers
from .text.stamps import DAY

_HEADER = re.compile(rb'("?)(date|time)\1,\1series\1,\1load\1,\1temperature\1(,[^\n]*)?\n')
_STAMP = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:00([-+]\d\d:\d\d)?)?")
_FLOAT = re.compile(r"(-?\d+\.\d+|-?\d(\.\d+)?e[-+]\d+)?")
_WEATHER = re.compile(r"(temperature|irradiance|cloud_cover)(_forecast)?")
_SAMPLE_ROWS = 200
# Any other option asks for something to be changed.
_ALLOWED = ("every", "timezone", "inputs", "known_step", "remembered", "notes", "archived")


def is_ours(data: object) -> bool:
    """Whether a file has our header, and its first rows have our forms of stamps and numbers."""
    if not (isinstance(data, bytes) and _HEADER.match(data) and data.endswith(b"\n")):
        return False
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    try:
        _, *rows = (row for _, row in zip(range(_SAMPLE_ROWS), csv.reader(lines), strict=False))
    except (csv.Error, UnicodeDecodeError):
        return False
    return all(
        row and _STAMP.fullmatch(row[0]) and all(map(_FLOAT.fullmatch, row[2:])) for row in rows
    )


def are_ours(files: Sequence[tuple[str, object]], options: ReadOptions) -> bool:
    """A job's file only looks like ours if such files have had stamps that close their steps."""
    closing = any(one.stamps == "end" and "series" in one.columns for one in options.remembered)
    return not closing and all(is_ours(data) for _, data in files)


def read(files: Sequence[tuple[str, bytes]], options: ReadOptions) -> pd.DataFrame | None:
    """The files' table. None means that they need the reader's other stages, as to change step."""
    allowed = {name: getattr(options, name) for name in _ALLOWED}
    if options != ReadOptions(**allowed, stamps="start"):
        return None
    parts = [part for _, data in files if (part := _parsed(data)) is not None]
    if len(parts) < len(files) or len({part.columns[0] for part in parts}) > 1:
        return None
    table = pd.concat(parts, ignore_index=True)
    stamp = table.columns[0]
    has_inputs = set(options.inputs) <= set(table)
    if stamp != ("date" if options.step == DAY else "time") or not has_inputs:
        return None
    if (stamps := _stamps(table[stamp], options)) is None or table["load"].isna().all():
        return None
    names = table["series"].unique()
    if len({name.strip() for name in names}) < len(names) and not options.known_step:
        return None  # Only a feed's own series may differ by their padding alone.
    table[stamp] = stamps
    if (sparse := _sparse(table, options)) is None:
        return None
    unused = [name for name in table.columns[4:] if not _is_wanted(name, options)]
    table = table.drop(columns=unused)
    for name in ("load", "temperature"):
        table[name] = numbers.without_sentinels(table[name].to_numpy())
    _note(files, table, sparse, unused, options)
    return table


def _parsed(data: bytes) -> pd.DataFrame | None:
    """None if anything is amiss, which the other stages can then name."""
    try:
        text = data.decode()
        header = [from_cell(title) for title in next(csv.reader([text[: text.index("\n")]]))]
        if "\0" in text:  # pandas would cut a name off there.
            table = pd.DataFrame(list(csv.reader(io.StringIO(text, newline="")))[1:], dtype=object)
        else:  # Some versions of pandas round a number's last digit, so each is read as text.
            table = pd.read_csv(
                io.BytesIO(data), header=None, skiprows=1, dtype=object, na_filter=False
            )
        table = table.set_axis(header, axis=1)
        for name in header[2:]:
            cells = table[name].to_numpy(object)
            table[name] = np.where(cells == "", np.nan, cells).astype(float)
    except (ValueError, TypeError, csv.Error):
        return None
    names = table["series"].tolist()
    spelt = {name: from_cell(name) for name in set(names) if isinstance(name, str) and name}
    # pandas pads a short row silently, so the separators are counted.
    inside = sum(name.count(",") for name in names) if any("," in name for name in spelt) else 0
    whole = text.count(",", text.index("\n")) - inside == len(table) * (len(header) - 1)
    if not whole or table.columns.has_duplicates or not spelt.keys() >= set(names):
        return None
    if (table.iloc[:, 2:].abs() > 1e100).any(axis=None):
        return None
    return table.assign(series=pd.array([spelt[name] for name in names], dtype=str))


def _stamps(texts: "pd.Series[str]", options: ReadOptions) -> pd.DatetimeIndex | None:
    """They must lie on the grid, and have offsets just if there is a zone to give them."""
    codes, distinct = pd.factorize(texts)
    zoned = options.step < DAY and options.timezone is not None
    form = "%Y-%m-%d" if options.step == DAY else "%Y-%m-%d %H:%M:%S" + "%z" * zoned
    try:
        found = pd.to_datetime(distinct, format=form, utc=zoned).as_unit("us")
    except ValueError:
        return None
    found = found.tz_convert(options.timezone) if zoned else found
    seconds = found.tz_localize(None).to_numpy("datetime64[s]").astype(int)
    usable = not (found.hasnans or (seconds % options.step).any() or (codes < 0).any())
    return found[codes] if usable else None


def _sparse(table: pd.DataFrame, options: ReadOptions) -> list[str] | None:
    """The series that never have two steps in a row. None if the table is of a longer step."""
    codes, names = pd.factorize(table["series"])
    seconds = table.iloc[:, 0].to_numpy("datetime64[s]").astype(int)
    order = np.lexsort((seconds, codes))
    same, gaps = np.diff(codes[order]) == 0, np.diff(seconds[order])
    several, dense = (set(codes[order][1:][same & has]) for has in (True, gaps == options.step))
    if (same & (gaps == 0)).any() or (several and not dense and not options.known_step):
        return None
    return [names[code] for code in sorted(several - dense)]


def _is_wanted(name: str, options: ReadOptions) -> bool:
    named = name in options.inputs or name.removesuffix("_forecast") in options.inputs
    return bool(named or _WEATHER.fullmatch(name) or is_input(name))


def _note(
    files: Sequence[tuple[str, bytes]],
    table: pd.DataFrame,
    sparse: list[str],
    unused: list[str],
    options: ReadOptions,
) -> None:
    name = and_more([name for name, _ in files])
    options.note(f"{name}: a tidy table, read as it is written, with {listing(table.columns)}.")
    form, steps = ("%F", "Days") if options.step == DAY else ("%F %R", "Steps")
    span = f"{table.iloc[:, 0].min():{form}} to {table.iloc[:, 0].max():{form}}"
    step = account.duration(options.step)
    options.note(f"{table['series'].nunique():,} series, {span}; step {step}.")
    last_read = table.iloc[:, 0][table["load"].notna()].max()  # Later steps are to be forecast.
    if count := (table["load"].isna() & (table.iloc[:, 0] <= last_read)).sum():
        options.note(f"{steps} with no reading: {count:,}.")
    if sparse:
        options.note(f"No two steps in a row, so the others count as missing: {listing(sparse)}.")
    if unused:
        options.note(f"{name}: not taken as inputs: {listing(unused)}. See --input.")
    account.weather({"temperature": table["temperature"].to_numpy()}, options)
