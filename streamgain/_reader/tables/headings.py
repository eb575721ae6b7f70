"""Headings over groups of columns, such as Electricity and Gas, in the rows above the titles."""

from collections.abc import Collection

from ..text import channels, words
from ..text.vocabulary import PATTERNS
from .header import Rows

MOST_ROWS = 2


def over(above: Rows, titles: list[str]) -> dict[int, str]:
    """Return each column's headings. Each reaches to the next one, whether merged or not."""
    found: dict[int, str] = {}
    first = next((i for i, title in enumerate(titles) if not words.is_key(title)), 0)
    for row in reversed(above[-MOST_ROWS:]):
        # A title of the whole table stands at its left, and a detail has its value beside its name.
        if not any(row[first + 1 :]) or any(map(PATTERNS["detail"].search, row)):
            break
        opens_group = words.kind(row[0]) in words.TIMES or words.has(row[0], "electricity")
        if row[0] not in ("", titles[0]) and not (opens_group and "" in (row[1], titles[0])):
            break
        heading = ""
        for i, (title, cell) in enumerate(zip(titles, row + [""] * len(titles), strict=False)):
            ends = not title or (words.kind(heading) == "metered" and _is_ours(title))
            heading = "" if i < first and words.is_key(cell) else cell or heading * (not ends)
            if heading and not words.is_key(title):
                found[i] = " ".join([*heading.split(), found.get(i, "")]).strip()
    return found


def qualified(titles: list[str], headings: dict[int, str], named: Collection[str]) -> list[str]:
    """Put its heading before each title that is repeated, or that means something else under it.

    A title that the user has `named` stays as it is.
    """
    found, kept = list(titles), set(map(words.folded, named))
    for i, heading in headings.items():
        title, whole = titles[i], f"{heading} {titles[i]}"
        changes = _meaning(whole) != _meaning(title) and words.folded(title) not in kept
        if (changes and not channels.describe(title).direction) or titles.count(title) > 1:
            found[i] = whole
    return found


def _is_ours(title: str) -> bool:
    """Whether a title says that it is no part of the gas or the water to its left."""
    return words.kind(title) == "temperature" or words.has(title, "electricity")


def _meaning(title: str) -> tuple[object, ...]:
    parsed, air = channels.describe(title), words.kind(title) == "temperature"
    return parsed.foreign, parsed.direction, parsed.tariff, air, air and words.names_forecast(title)
