"""A layout, and how it is fitted to a table's header."""

import collections
import dataclasses
import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..._text import listing
from ..text import words
from ..text.sunlight import CLOUD_COVER, IRRADIANCE

TEMPERATURE, WEATHER_FORECAST = "temperature", "temperature_forecast"
IRRADIANCES = (IRRADIANCE, f"{IRRADIANCE}_forecast")
# The roles that a column may have, by what they tell.
DATE = ("date", "year", "month", "day", "day of year")
TIME = (*DATE, "time", "end", "hour", "minute", "period")
LOAD = ("load", "add", "subtract")
AIR = (TEMPERATURE, "temperature_min", "temperature_max")
SUN = (*IRRADIANCES, CLOUD_COVER, f"{CLOUD_COVER}_forecast")
OF_ROWS = ("series", "label", "report")
ROLES = (*TIME, *OF_ROWS, *LOAD, "periods", *AIR, WEATHER_FORECAST, *SUN, "input", "ignore")
LABEL_ROLES = (*LOAD, "keep", "ignore")


class Misfit(ValueError):
    """A file that is not as its layout says."""


@dataclasses.dataclass(frozen=True)
class Column:
    """What a column holds, or the rows that have some label. docs/layouts.md has each field."""

    role: str = ""
    meter: str | None = None
    register: str | None = None
    name: str = ""
    unit: str = ""
    values: str = ""
    stamps: str = ""
    pattern: str = ""
    flags: str = ""
    bad: str = ""
    zero: str = ""


@dataclasses.dataclass
class Layout:
    """How to read a table. docs/layouts.md has each field.

    In a file, `columns` and `rows` are keyed by titles. Once fitted, they are keyed by position.
    """

    name: str = ""
    known_by: tuple[str, ...] = ()
    weather: bool = False
    format: str = ""
    sheets: tuple[str, ...] = ()
    encoding: str = ""
    separator: str = ""
    decimal: str = ""
    header: int | None = None  # Its line, or 0 if there is none.
    date_format: str = ""
    year: int = 0
    period: int = 0  # In minutes.
    stamps: str = ""
    counted: str = ""
    clock: str = ""
    timezone: str = ""
    unit: str = ""
    values: str = ""
    columns: dict[Any, Column] = dataclasses.field(default_factory=dict)
    rows: dict[Any, dict[str, Column]] = dataclasses.field(default_factory=dict)
    parts: dict[str, Column] = dataclasses.field(default_factory=dict)
    # Why the stamps are read so, for the account. It is not saved.
    reason: str = dataclasses.field(default="as the layout says", compare=False)

    @property
    def strptime_form(self) -> str:
        """`date_format` if it is a form such as "%d.%m.", or "" if it only gives an order."""
        return self.date_format if "%" in self.date_format else ""

    def having(self, *roles: str) -> list[Any]:
        return [key for key, column in self.columns.items() if column.role in roles]

    def first(self, role: str) -> Any:
        return next(iter(self.having(role)), None)

    def over(self, other: "Layout") -> "Layout":
        """Fill in from another layout what this one does not say."""
        said: dict[str, Any] = {name: value for name, value in vars(self).items() if value}
        # A guess fills in the labels, which must not reach the layout that they were taken from.
        said |= {"columns": other.columns | self.columns, "rows": dict(self.rows or other.rows)}
        return dataclasses.replace(other, **said)

    def fitted(self, name: str, header: Sequence[str]) -> "Layout":
        """Key the columns by position. Each must be there, and the header must have no other."""
        find, columns = _Finder(header), dict[int, Column]()
        for key in sorted(self.columns, key=lambda key: "*" in key and key not in find.exact):
            column = self.columns[key]
            if not (found := find(key)) and ("*" not in key or column.role != "ignore"):
                raise Misfit(
                    f"{name} does not fit the layout: it has no column {key!r}. There are: "
                    f"{listing(names_of(header), 40)}."
                )
            columns |= {i: column for i in found if i not in columns}
        if columns and (new := [n for i, n in enumerate(names_of(header)) if i not in columns]):
            raise Misfit(
                f"{name} does not fit the layout, which has no column {listing(new)}. Give each a "
                'role under [columns], or "ignore".'
            )
        rows = {i: labels for key, labels in self.rows.items() for i in find(key)[:1]}
        if len(rows) < len(self.rows):
            lost = listing(key for key in self.rows if not find(key))
            raise Misfit(f"{name} does not fit the layout: it has no column {lost}.")
        return dataclasses.replace(self, columns=columns, rows=rows, parts=dict(self.parts))

    def titled(self, header: Sequence[str]) -> "Layout":
        """Undo `fitted`. A run of periods of the day is written as first..last."""
        names = names_of(header)
        columns = {names[i]: column for i, column in self.columns.items()}
        run = self.having("periods")
        if run[1:] and run == list(range(run[0], run[-1] + 1)):
            keys = {names[i]: f"{names[run[0]]}..{names[run[-1]]}" for i in run}
            columns = {keys.get(key, key): column for key, column in columns.items()}
        rows = {names[i]: labels for i, labels in self.rows.items()}
        return dataclasses.replace(self, columns=columns, rows=rows)

    def places(self, header: Sequence[str], *roles: str) -> set[int]:
        """The positions that have these roles, of a header that need not fit."""
        find = _Finder(header)
        return {i for key in self.having(*roles) for i in find(key)}


def names_of(header: Sequence[str]) -> list[str]:
    """A column is named by its title, or by its position if no title of its own tells it."""
    counts = collections.Counter(header)
    return [t if t and counts[t] == 1 else f"column {i + 1}" for i, t in enumerate(header)]


def position(key: str) -> int | None:
    found = re.fullmatch(r"column ([1-9]\d{0,5})", key)
    return int(found[1]) - 1 if found else None


class _Finder:
    """Finds the columns that a key means: a title, a position, a range, or a title with a *."""

    def __init__(self, header: Sequence[str]) -> None:
        self.header, self.exact = header, {name: i for i, name in enumerate(names_of(header))}

    def __call__(self, key: str) -> list[int]:
        if (i := self.exact.get(key, position(key))) is not None:
            return [i] if i < len(self.header) else []
        if ".." in key and all(ends := [self(end) for end in key.split("..", 1)]):
            return list(range(ends[0][0], ends[1][-1] + 1))
        return [i for i, title in enumerate(self.header) if matches(key, title)]


def matches(key: str, text: str) -> bool:
    """Compare in any case, with _ as a space. A * stands for any text."""
    first, *rest = _pieces(key)
    if not (text := words.folded(text.replace("_", " "))).startswith(first):
        return False
    at = len(first)
    for piece in rest[:-1]:
        if (at := text.find(piece, at)) < 0:
            return False
        at += len(piece)
    return text[at:].endswith(rest[-1]) if rest else at == len(text)


@functools.lru_cache(maxsize=4096)
def _pieces(key: str) -> tuple[str, ...]:
    return tuple(words.folded(key.replace("_", " ")).split("*"))


def look_up(known: Mapping[str, Column], texts: Iterable[str]) -> dict[str, Column]:
    """What a layout says of each label or heading. One that it does not know is left out."""
    loose = sorted(known, key=lambda key: "*" in key)

    def key_of(text: str) -> str | None:
        forms = text, re.sub(r"^0+(?=\d)|(?<=\d)\.0+$", "", text)  # A guess saw 007 as 7.
        return next((key for key in loose for form in forms if matches(key, form)), None)

    keys = {text: text if text in known else key_of(text) for text in texts}
    return {text: known[key] for text, key in keys.items() if key is not None}
