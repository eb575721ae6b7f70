"""The table of sites: each meter's first and last day, group, size, closures and limits."""

import datetime
import itertools
import math
import re
from typing import Any, NamedTuple

from .._reader.text import numbers
from .bills import Bill
from .lists import Listed

_NEVER = re.compile(r"\b(9999|2999)\b")  # Registers give such a year to a contract with no end.


class Site(NamedTuple):
    """Days are ordinals."""

    start: float = -math.inf
    end: float = math.inf
    group: str = ""
    expected_load: float | None = None
    days_off: tuple[datetime.date, ...] = ()
    rating: float | None = None  # The load should stay between these two.
    floor: float | None = None
    bills: tuple[Bill, ...] = ()  # They come from a table of their own.


def read_sites(given: Any, **keywords: Any) -> dict[str, Site]:
    """From a path or a table, or as they were read already. `keywords` are as for `Listed`."""
    if given is None or (isinstance(given, dict) and set(map(type, given.values())) <= {Site}):
        return given or {}
    listed = Listed(given, "sites", **keywords)
    # A building's energy rating, or its ground floor, is no limit.
    for name in ("rating", "floor"):
        texts = [text for text in listed.texts(name) if not numbers.is_missing(text)]
        if texts and not re.search(r"\d", "".join(texts)):
            del listed.columns[name]
    listed.check("series")
    starts, closures = listed.texts("start"), list(map(_spans, listed.texts("days_off")))
    ends = ["" if _NEVER.search(text) else text for text in listed.texts("end")]
    rows = zip(starts, ends, closures, strict=True)
    days = listed.days([start, end, *itertools.chain(*spans)] for start, end, spans in rows)
    amounts = map(listed.amounts, ("expected_load", "rating", "floor"))
    groups = listed.texts("group")
    sites: dict[str, Site] = {}
    for row, (name, size, *limits) in enumerate(zip(listed.texts("series"), *amounts, strict=True)):
        start, end = float(days.get(starts[row], -math.inf)), float(days.get(ends[row], math.inf))
        closed = _closed(closures[row], days, listed.table.where(row))
        site = Site(start, end, groups[row], size, closed, *limits)
        if problem := _problem(name, name in sites, site):
            raise ValueError(f"{listed.table.where(row)}: {problem}")
        sites[name] = site
    return sites


def _problem(name: str, repeated: bool, site: Site) -> str | None:
    start, end, size = site.start, site.end, site.expected_load
    if not name:
        return "the series has no name."
    if repeated:
        return f"the series {name!r} is repeated. Give each one row."
    if end < start:
        first, last = (datetime.date.fromordinal(int(day)) for day in (start, end))
        return f"the end of {name!r}, {last}, is before its start, {first}."
    if size is not None and size <= 0:
        return f"the expected_load of {name!r} must be above 0, or empty, but is {size:g}."
    if site.rating is not None and site.floor is not None and site.rating <= site.floor:
        return f"the rating of {name!r}, {site.rating:g}, must be above its floor, {site.floor:g}."
    return None


def _closed(spans: list[list[str]], days: dict[str, int], where: str) -> tuple[datetime.date, ...]:
    found: list[int] = []
    for span in spans:
        first, last = days.get(span[0], 0), days.get(span[-1], 0)
        if not 0 < first <= last or len(span) > 2:
            raise ValueError(
                f"{where}: {'..'.join(span)!r:.60} in days_off is no span of days, such as "
                "2025-12-22..2026-01-02."
            )
        found += range(first, last + 1)
    return tuple(map(datetime.date.fromordinal, found))


def _spans(text: str) -> list[list[str]]:
    """The closures in a cell, each as its one day or its two ends."""
    parts = re.split(r"[,;|\n]|(?<=\d{4}-\d\d-\d\d)\s+(?=\d{4}-)", text)
    return [re.split(r"\s*\.\.\s*", p.strip()) for p in parts if not numbers.is_missing(p)]
