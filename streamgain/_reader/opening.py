"""From files to tables, each with the user's layout that fits it, if layouts were given."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import Any

from .._text import listing
from . import tidy
from .files import containers, encoding
from .guess import labels, sheets
from .intervals import green_button, nem12
from .intervals.model import Collected
from .layouts import toml
from .layouts.layout import Layout, Misfit
from .options import ReadOptions, is_frame
from .tables import atom, parquet, sections, workbooks
from .tables.table import NoTable, Sheet, Table

File = tuple[str, Any]  # A name, and the bytes or the DataFrame.


def contents(given: Sequence[Any], options: ReadOptions) -> list[File]:
    files: list[File] = []
    for i, one in enumerate(given, 1):
        name = f"DataFrame {i}" if given[1:] else "The DataFrame"
        files += [(name, one)] if is_frame(one) else containers.unpack(one, options)
    return files


def tables(
    files: list[File], options: ReadOptions, layouts: Sequence[Layout], found: Collected | None
) -> list[Table]:
    """Return the files' tables. The list is emptied on the way, to free their bytes.

    Formats with a specification need no table, so their readings are added straight to `found`.
    """
    alike: dict[Any, list[tuple[Sheet, ReadOptions]]] = {}
    meter_data, unread = [], []
    files.reverse()
    while files:
        name, data = files.pop()
        kind = "" if found is None else _specification(data)
        forms = (kind, toml.TIDY) if tidy.is_ours(data) else (kind,)
        if layouts and not any(layout.format in forms for layout in layouts):
            wanted = listing(dict.fromkeys(layout.format or "a table" for layout in layouts))
            raise Misfit(f"{name} does not fit the layout, which is for {wanted}.")
        try:
            if found is not None and kind == toml.GREEN_BUTTON:
                found.load += green_button.read(name, data, options)
            elif kind == toml.NEM12:
                meter_data.append((name, encoding.utf8(name, data, options)))
            else:
                for sheet, own in _as_before(name, data, options, layouts):
                    alike.setdefault((repr(own.layout), *sheet.header), []).append((sheet, own))
        except NoTable as error:  # A download may include a stylesheet, notes or a file of gas.
            if not (kind or name in options.archived or options.remembered):
                raise
            unread.append(error)
        options.formats.add(kind)
    if found is not None and meter_data:
        found.load.append(nem12.read(meter_data, options))
        found.exporting.update(track.name for track in found.load[-1].tracks)
    if unread and not (alike or (found and found.load)):
        raise unread[0]
    for problem in unread:
        options.note(f"warning: {problem} It was left out.")
    return [
        Table(group, pairs[0][1])
        for pairs in alike.values()
        for group in _split_by_details([sheet for sheet, _ in pairs])
    ]


def _is_text(data: Any) -> bool:
    return isinstance(data, bytes) and not data.startswith(containers.BINARY)


def _specification(data: Any) -> str:
    if not _is_text(data):
        return ""
    return toml.GREEN_BUTTON if atom.is_xml(data) else toml.NEM12 * nem12.is_nem12(data)


def _as_before(
    name: str, data: Any, options: ReadOptions, layouts: Sequence[Layout]
) -> list[tuple[Sheet, ReadOptions]]:
    """Without layouts of the user's, a file is opened by the remembered ones if it fits them."""
    remembered = [one for one in options.remembered if one.weather == options.of_weather]
    if remembered and not layouts:
        with contextlib.suppress(ValueError):
            return _with_options(name, data, options, remembered)
    return _with_options(name, data, options, layouts)


def _with_options(
    name: str, data: Any, options: ReadOptions, layouts: Sequence[Layout]
) -> list[tuple[Sheet, ReadOptions]]:
    """Each of the file's tables must fit some layout, unless a layout names those to be read."""
    fitting: dict[str, tuple[Sheet, ReadOptions]] = {}
    problems: dict[str | None, ValueError] = {}
    for layout in [layout for layout in layouts if not layout.format] or [Layout()]:
        own = dataclasses.replace(
            options,
            layout=layout,
            encoding=options.encoding or layout.encoding or None,
            decimal=options.decimal or layout.decimal * _is_text(data) or None,
        )
        try:
            found, chosen = _sheets(name, data, own)
        except ValueError as error:
            problems.setdefault(None, error)
            continue
        own = dataclasses.replace(own, layout=dataclasses.replace(layout, sheets=chosen))
        for sheet in found:
            try:
                layout.fitted(sheet.name, sheet.header)
            except Misfit as error:
                problems.setdefault(sheet.part, error)
            else:
                if sheet.part not in fitting or layout.unit in labels.units_above(sheet):
                    fitting[sheet.part] = sheet, own
    for part, problem in problems.items():
        if not fitting or (part is not None and part not in fitting):
            raise problem
    return list(fitting.values())


def _sheets(name: str, data: Any, options: ReadOptions) -> tuple[list[Sheet], tuple[str, ...]]:
    """Return the tables to be read, and their names in the file if others are left out."""
    if is_frame(data):
        return [parquet.of_frame(name, data)], ()
    if data.startswith(containers.PARQUET):
        return [parquet.read(name, data, options)], ()
    in_book, wanted = data.startswith(containers.BINARY), options.layout.sheets
    if not in_book:
        data = encoding.utf8(name, data, options)
    every = workbooks.read(name, data, options) if in_book else sections.split(name, data, options)
    there = [sheet.part for sheet in every]
    if lost := [part for part in wanted if part not in (there or ["1"])]:
        raise Misfit(
            f"{name} does not fit the layout: it has no sheet {listing(lost)}, only "
            f"{listing(there or ['1'])}."
        )
    kept, open_layout = every, dataclasses.replace(options.layout, columns={}, rows={})
    if every[1:] and (wanted or not (in_book and options.layout.columns)):
        kept = sheets.at_one_step(every, dataclasses.replace(options, layout=open_layout))
    if wanted:
        parts = tuple(sheet.part for sheet in kept)
        if set(wanted) < set(parts) and options.layout.columns:
            new = listing(part for part in parts if part not in wanted)
            options.note(f"warning: {name}: the layout's sheets leave out {new}, which has data.")
        kept = [sheet for sheet in every if sheet.part in wanted]
    if len(kept) == len(every):
        return kept if in_book else [sections.whole(name, data, options)], wanted
    parts = tuple(sheet.part for sheet in kept)
    options.note(
        f"{name}: of its tables {listing(there)}, the reader takes {listing(parts)}"
        + ("." if wanted else ", for its step. A --layout file may choose another.")
    )
    return kept, parts


def _split_by_details(found: list[Sheet]) -> list[list[Sheet]]:
    """Group sheets by the unit and the UTC offset stated above them: a table has one of each."""
    details = [(labels.units_above(sheet), sheet.offset) for sheet in found]
    if len(set(details) - {(frozenset(), None)}) < 2:
        return [found]
    pairs = list(zip(found, details, strict=True))
    return [[sheet for sheet, detail in pairs if detail == one] for one in dict.fromkeys(details)]
