"""Finding the header among a file's first rows."""

import collections
import re

from ..layouts.layout import Layout, matches, position
from ..text import numbers, stamps, words
from .table import NoTable

HEAD_ROWS = 300  # A weather service may put a long legend above its table.
TIME_CELLS = 12  # A row's time is among its first cells, or its last few.
Rows = list[list[str]]
_WITHOUT_YEAR = re.compile(r"\d\d?[/.-]\d\d?\.? +\d\d?:\d\d.*")


def is_dated(row: list[str]) -> bool:
    """Whether a row has a date, or has a year or a count of days among further numbers."""
    cells = row[:TIME_CELLS] + row[TIME_CELLS:][-4:]
    if any(map(stamps.has_date, cells)) or any(map(_WITHOUT_YEAR.fullmatch, cells[:1])):
        return True
    filled = [cell for cell in cells if not numbers.is_missing(cell)]
    return sum(map(numbers.is_number, filled)) >= 2 and any(
        re.fullmatch(r"(19|20)\d\d|\d{5,13}([.,]\d+)?", cell) for cell in filled
    )


def has_number(row: list[str]) -> bool:
    return len(row) > 1 and any(map(numbers.is_number, row))


def stated(name: str, rows: Rows, lines: list[int], layout: Layout) -> tuple[int, list[str]]:
    """As `find`, but by the layout's line. `lines` has the line on which each row ends.

    If the layout's titles are not on that line, the header has moved or has two rows, so it is
    searched for. The titles then prove whether it was found.
    """
    line = layout.header
    if line is None and layout.strptime_form and not any(map(is_dated, rows)):
        first = next((i for i, row in enumerate(rows) if has_number(row)), 0)
        line = first and lines[first - 1]
    if line == 0:
        return 0, [f"column {i + 1}" for i in range(max(map(len, rows)))]
    if line is None or line not in lines or not any(rows[lines.index(line) + 1 :]):
        return find(name, rows)
    first = lines.index(line) + 1
    titles = [" ".join(title.split("\n")) for title in rows[first - 1]]
    keys = [end for key in layout.columns for end in key.split("..") if position(end) is None]
    missing = (key for key in set(keys) - set(titles) if not any(matches(key, t) for t in titles))
    if any(missing) and (not layout.strptime_form or any(map(is_dated, rows))):
        return find(name, rows)
    return first, _with_row_names(titles, list(filter(is_dated, rows[first:])) or [titles])


def find(name: str, rows: Rows) -> tuple[int, list[str]]:
    """Return the number of rows up to and including the header, and the header's titles."""
    dated = [i for i, row in enumerate(rows) if is_dated(row) and not names_time(row)]
    if not dated:
        raise NoTable(f"{name} has no row with a date and a number in its first {HEAD_ROWS} lines.")
    width = collections.Counter(sum(map(bool, rows[i])) for i in dated).most_common(1)[0][0]
    if max(len(rows[i]) for i in dated) < 2:
        raise NoTable(f"{name} has one column only. Separate cells by , or ; or tabs.")
    # Title rows may hold a date or two. The data starts with the first long run of dated rows.
    full = [i for i in dated if sum(map(bool, rows[i])) >= width]
    limit = full[min(4, len(full) - 1)]
    above = [i for i in range(limit) if i not in dated and sum(map(bool, rows[i])) >= width / 2]
    above = [i for i in above if len(rows[i]) > 1 and any(rows[i][1:])]
    lone_title = dated[0] == 1 and len(rows[0]) == 1 and words.names_load(rows[0][0])
    if lone_title and len(titles := _with_row_names(rows[0], [rows[i] for i in dated])) > 1:
        return 1, titles
    if not above:
        return 0, [f"column {i + 1}" for i in range(len(rows[dated[0]]))]

    # A small table of details may come before the data's own header.
    last = max((i for i in above if names_time(rows[i])), default=0)
    if all(sorted(rows[i]) != sorted(rows[last]) for i in above if i < last):
        start = max((i for i in dated if i < last), default=-1)
        above = [i for i in above if i > start]

    def likeness(i: int) -> tuple[bool, bool, int, int]:
        wide = sum(map(bool, rows[i])) >= width - 1
        return wide, names_time(rows[i]), sum(map(bool, rows[i])), i * (i < dated[0])

    best = max(above, key=likeness)
    titles = [" ".join(title.split("\n")) for title in rows[best]]
    pairs = list(zip(titles, rows[best + 1], strict=False)) if best + 1 in above else []
    if any(lower and not upper for upper, lower in pairs[1:]) and not has_number(rows[best + 1]):
        return best + 2, [lower or upper for upper, lower in pairs]  # Those were headings.
    titles[0] = re.sub(r"^#+ *(?=\w)", "", titles[0])
    if _repeats(titles) and best + 1 in above and not any(map(numbers.is_number, rows[best + 1])):
        lower = rows[best + 1] + [""] * len(titles)
        longer = [f"{title} {lower[i]}".strip() for i, title in enumerate(titles)]
        titles = longer if len(set(longer)) > len(set(titles)) else titles
    if _repeats(titles) and best - 1 in above:  # Units below names.
        upper = rows[best - 1] + [""] * len(titles)
        titles = [f"{upper[i]} {title}".strip() for i, title in enumerate(titles)]
    if best + 1 in above:  # Units below the names may tell a price.
        for i, unit in enumerate(rows[best + 1][: len(titles)]):
            titles[i] += f" {unit}" * (words.kind(unit) == "price")
    return best + 1, _with_row_names(titles, [rows[i] for i in dated if i > best] or [titles])


def _repeats(titles: list[str]) -> bool:
    named = [title for title in titles if title]
    return len(set(named)) < len(named)


def names_time(row: list[str]) -> bool:
    kinds = ("stamp", "year", "hour", "day")
    titles = (cell for cell in row[:TIME_CELLS] if len(cell) > 3 and cell[0] > "9")
    named = any(words.kind(title) in kinds for title in titles)
    return named and not any(map(stamps.has_date, row[:TIME_CELLS]))


def _with_row_names(titles: list[str], data: Rows) -> list[str]:
    """Add an empty first title if the rows have names, which R writes without a title."""
    if any(len(row) != len(titles) + 1 for row in data) or len({r[0] for r in data}) < len(data):
        return titles
    dates = [i for i, cell in enumerate(data[0]) if stamps.has_date(cell)]
    named = [i for i, title in enumerate(titles) if names_time([title]) or title == "ds"]
    shifted = dates[:1] == [i + 1 for i in named[:1]] if named else dates == [0]
    return ["", *titles] if shifted and any(row[-1] for row in data) else titles
