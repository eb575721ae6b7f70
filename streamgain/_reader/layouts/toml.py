"""Layouts as TOML. A file has one at its top, or several, each under [[table]]."""

import codecs
import dataclasses
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._files import StrPath
from ..._text import listing, not_found
from ..text import channels, degrees, stamps, sunlight
from .layout import (
    AIR,
    IRRADIANCES,
    LABEL_ROLES,
    LOAD,
    ROLES,
    SUN,
    WEATHER_FORECAST,
    Column,
    Layout,
)

NEM12, GREEN_BUTTON, TIDY = "NEM12", "Green Button", "tidy"
MOST_BYTES = 2**23
_LOAD_UNITS = tuple(channels.UNITS.values())
_BEFORE = (*IRRADIANCES, "input")  # These may be of the step before the table's stamp.
_CHOICES = {
    "format": (NEM12, GREEN_BUTTON, TIDY),
    "separator": (",", ";", "\t", "|", " "),
    "decimal": (".", ","),
    "stamps": ("start", "end", "hold", "day"),
    "counted": ("end",),
    "values": ("power", "energy", "count", "unknown"),
}
# Each of these keys has a test, and the words for what passes it.
_FORMS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "header": (lambda line: line >= 0, "the header's line, or false"),
    "year": (lambda year: 1800 <= year < 2300, "a year such as 2024"),
    "period": (lambda n: 0 < n <= 60 and not 60 % n, "a period's minutes, such as 30"),
    "clock": (lambda text: stamps.offset_of(text) is not None, '"UTC", "standard" or "+01:00"'),
    "date_format": (re.compile("dmy|mdy|ymd|.*%.*").fullmatch, 'such as "dmy" or "%d.%m.%Y"'),
    "encoding": (lambda name: codecs.encode("a", name).decode(name), 'such as "cp1250"'),
    "pattern": (lambda form: re.compile(form).groups, "a regular expression with a group"),
    "bad": (re.compile, "a regular expression"),
    "zero": (re.compile, "a regular expression"),
}
_TYPES = {"weather": bool, "header": int, "year": int, "period": int}


def load(path: StrPath) -> list[Layout]:
    name = os.fspath(path)
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise ValueError(f"{name}: It is far too long for a layout.")
    return loads(data, name)


def loads(text: str | bytes, name: str) -> list[Layout]:
    """Read the layouts of a text, which errors call `name`."""
    try:
        if isinstance(text, bytes):
            text = text.decode("utf-16" if text[:2] == b"\xff\xfe" else "utf-8-sig")
        found = tomllib.loads(text)
        tables = found.pop("table", [{}])
        if not (isinstance(tables, list) and tables):
            raise ValueError("Each of several tables must stand under [[table]].")
        return [_layout(Path(name).name, found | _table("table", one)) for one in tables]
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise ValueError(
            f"{name} is not a layout, which is TOML in UTF-8: {error}. In TOML, text needs "
            "quotation marks, and true and false are in small letters."
        ) from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _table(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{key!r} must be a table of keys, but is {value!r:.40}.")
    return dict(value)


def _layout(name: str, given: dict[str, Any]) -> Layout:
    def entries(key: str, found: Any, roles: Sequence[str]) -> dict[str, Column]:
        return {k: _column(k, value, roles) for k, value in _table(key, found).items()}

    roles = (*ROLES, "") if "known_by" in given else ROLES  # A publisher may leave it to the guess.
    rows = _table("rows", given.pop("rows", {}))
    nested: dict[str, Any] = {
        "columns": entries("columns", given.pop("columns", {}), roles),
        "parts": entries("parts", given.pop("parts", {}), (*LOAD, "ignore")),
        "rows": {key: entries(f"rows.{key}", labels, LABEL_ROLES) for key, labels in rows.items()},
    }
    for key in {"sheets", "known_by"} & given.keys():
        texts = given.pop(key)
        nested[key] = tuple(map(str, texts if isinstance(texts, list) else [texts]))
    if isinstance(given.get("header"), bool):
        given["header"] = int(given["header"])
    layout = Layout(**_checked({"name": name} | given, Layout), **nested)
    for key in layout.having("label"):
        if key not in layout.rows:
            raise ValueError(f'{key!r} is a label, so its texts need roles under [rows."{key}"].')
    _check_unit("unit", layout.unit, AIR[0] if layout.weather else "load")
    return layout


def _column(key: str, given: Any, roles: Sequence[str]) -> Column:
    fields = given if isinstance(given, dict) else {"role": given}
    if (role := fields.get("role", "")) not in roles:
        if key in vars(Layout()):
            raise ValueError(f"{key!r} must stand above the first [section], or else have a role.")
        raise ValueError(
            f"The role of {key!r} is {role!r}, but must be one of {listing(roles, 40)}."
        )
    column = Column(**_checked(fields, Column))
    if column.stamps and "" not in roles and (column.stamps != "end" or role not in _BEFORE):
        raise ValueError(f"{key!r} cannot have stamps of its own. Give them at the layout's top.")
    _check_unit(f"The unit of {key!r}", column.unit, role)
    return column


def _checked(given: dict[str, Any], kind: Any) -> dict[str, Any]:
    known = [field.name for field in dataclasses.fields(kind) if field.compare]
    for key, value in given.items():
        if key not in known:
            raise not_found("key", key, known, len(known))
        choices, wanted = _CHOICES.get(key), _TYPES.get(key, str)
        test, form = _FORMS.get(key, (lambda _: True, "text" if wanted is str else "true or false"))
        try:
            fits = type(value) is wanted and (value in choices if choices else test(value))
        except (re.error, LookupError, OverflowError, TypeError, AttributeError):
            fits = False
        if not fits:
            form = " or ".join(map(repr, choices)) if choices else form
            raise ValueError(f"{key} must be {form}, but is {value!r:.40}.")
    return given


def _check_unit(what: str, unit: str, role: str) -> None:
    examples: tuple[str, ...]
    if role in (*AIR, WEATHER_FORECAST):
        known, examples = degrees.UNIT.fullmatch(unit) is not None, ("°C", "°F", "K", "0.1 °C")
    elif role in IRRADIANCES:
        known, examples = bool(sunlight.radiation_unit(unit)), ("W/m²", "Wh/m²", "J/cm²", "MJ/m²")
    elif role in SUN:
        known, examples = unit in sunlight.OVERCAST, tuple(sunlight.OVERCAST)
    else:
        known, examples = unit in _LOAD_UNITS or role not in (*LOAD, "periods"), _LOAD_UNITS
    if unit and not known:
        raise ValueError(f"{what} must be such as {listing(examples)}, but is {unit!r:.40}.")


def dump(layouts: Iterable[Layout]) -> str:
    distinct = list(dict.fromkeys(_lines(layout, "table.") for layout in layouts))
    if len(distinct) == 1:
        return distinct[0].replace("\n[table.", "\n[")
    return "\n".join(f"[[table]]\n{text}" for text in distinct)


def _lines(layout: Layout, prefix: str) -> str:
    said = _said(layout)
    tables: dict[str, Any] = {name: said.pop(name) for name in ("columns", "parts") if name in said}
    tables |= {f"rows.{_value(key)}": labels for key, labels in said.pop("rows", {}).items()}
    if said.get("header") == 0:
        said["header"] = False
    lines = [f"{key} = {_value(value)}" for key, value in said.items() if key != "name"]
    for name, entries in tables.items():
        lines += ["", f"[{prefix}{name}]"]
        lines += [f"{_value(key)} = {_value(column)}" for key, column in entries.items()]
    return "".join(f"{line}\n" for line in lines)


def _said(value: Layout | Column) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    names, blank = [f.name for f in dataclasses.fields(value) if f.compare], type(value)()
    return {n: getattr(value, n) for n in names if getattr(value, n) != getattr(blank, n)}


def _value(value: Any) -> str:
    """JSON's texts, numbers and lists are TOML's too, but for DEL."""
    if not isinstance(value, Column):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    said = _said(value)
    pairs = ", ".join(f"{key} = {_value(one)}" for key, one in said.items())
    return _value(value.role) if len(said) == 1 else f"{{ {pairs} }}"
