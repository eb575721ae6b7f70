"""What the user has said about the files, and what the reader says back."""

import codecs
import dataclasses
import os
import re
from collections.abc import Collection, Sequence
from typing import Any, Self

from .. import _steps
from .layouts.layout import Layout
from .text.channels import EXPORT, IMPORT
from .text.form import Form
from .text.words import folded

PAST_WEATHER_DAYS = 5 * 365  # Those before a series' first reading that `past_weather` keeps.
SUMMARIES = ("mean", "sum", "peak")


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    load_columns: tuple[str, ...] = ()
    temperature_columns: tuple[str, ...] = ()
    series_column: str | None = None
    date_column: str | None = None
    daily: str = "mean"
    stamps: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    values: str | None = None
    every: str = "1d"
    spread: bool = False
    past_weather: bool = False
    add: tuple[str, ...] = ()
    subtract: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    # A feed's step is known already, so its own export may have gaps between all its readings.
    known_step: bool = False
    # A weather file has another origin than the load, so it may have another decimal mark.
    of_weather: bool = False
    # The layout that a file is opened by, if the user has given one.
    layout: Layout = dataclasses.field(default_factory=Layout)
    # The layouts of a daily job's earlier files. Each serves the files that fit it.
    remembered: Sequence[Layout] = ()
    notes: list[str] = dataclasses.field(default_factory=list)
    # These are the names in `add` and `subtract` that were found in the files.
    matched: set[str] = dataclasses.field(default_factory=set)
    archived: set[str] = dataclasses.field(default_factory=set)  # The files that were in archives.
    formats: set[str] = dataclasses.field(default_factory=set)  # Those that the files were in.
    # The series, direction and register of each track that was found to be a running count.
    counted: set[tuple[str, int, str]] = dataclasses.field(default_factory=set)
    forms: dict[str, Form] = dataclasses.field(default_factory=dict)  # Each series' own.

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        """Make the options from the keyword arguments of `read_load`."""
        for name in ("load_column", "temperature_column", "input"):
            keywords[f"{name}s"] = as_tuple(keywords.pop(name, None))
        for name in ("add", "subtract"):
            keywords[name] = as_tuple(keywords.get(name))
        return cls(**keywords)

    def __post_init__(self) -> None:
        if self.daily not in SUMMARIES and self.time_of_day is None:
            raise ValueError(f"--daily must be HH:MM, mean, sum or peak, but is {self.daily!r}.")
        for flag, value, allowed in (
            ("--stamps", self.stamps, ("start", "end")),
            ("--date-order", self.date_order, ("dmy", "mdy", "ymd")),
            ("--values", self.values, ("power", "energy", "count")),
            ("--decimal", self.decimal, (".", ",")),
        ):
            if value is not None and value not in allowed:
                choices = " or ".join(map(repr, allowed))
                raise ValueError(f"{flag} must be {choices}, but is {value!r}.")
        if both := set(self.add) & set(self.subtract):
            raise ValueError(f"{min(both)!r} is given to both --add and --subtract.")
        if self.timezone is not None:
            _steps.zone_name(self.timezone)
        if _steps.minutes_of(self.every) < _steps.DAY_MINUTES and self.daily not in ("mean", "sum"):
            raise ValueError(f"--daily {self.daily} is for days, and cannot go with --every.")
        try:
            codecs.encode("", self.encoding or "utf-8").decode(self.encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"--encoding {self.encoding!r} is unknown. Try cp1250.") from None

    @property
    def step(self) -> int:
        """The step that `every` names, in seconds."""
        return 60 * _steps.minutes_of(self.every)

    @property
    def time_of_day(self) -> int | None:
        """The time that `daily` names, in seconds."""
        found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", str(self.daily))
        return 3600 * int(found[1]) + 60 * int(found[2]) if found else None

    def mark_for(self, proven: Collection[str]) -> str | None:
        """Return the user's decimal mark, or None for a weather file that has `proven` its own."""
        return None if self.of_weather and len(proven) == 1 else self.decimal

    def directions(self, texts: Sequence[str]) -> dict[int, int]:
        """Return the directions that --add and --subtract give, by the index of the text."""
        found = {}
        for names, direction in ((self.add, IMPORT), (self.subtract, EXPORT)):
            for name in names:
                for i, text in enumerate(texts):
                    if folded(text) == folded(name):
                        found[i] = direction
                        self.matched.add(name)
        return found

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def as_tuple(given: Any) -> tuple[Any, ...]:
    """Return the values of a keyword that takes none, one or several, as a tuple."""
    if given is None:
        return ()
    if hasattr(given, "read"):
        raise TypeError(f"Give a path or a DataFrame, not a {type(given).__name__}.")
    single = isinstance(given, str | os.PathLike) or is_frame(given)
    return (given,) if single else tuple(given)


def is_frame(given: Any) -> bool:
    """A pandas Series is one only if it has times for its index, and so is no list of names."""
    return hasattr(given, "columns") or hasattr(getattr(given, "index", None), "tz")
