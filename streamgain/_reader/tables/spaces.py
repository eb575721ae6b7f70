"""Tables with spaces between their cells, as R's write.table and pandas' to_string give them."""

import re

from ..text import numbers

_CELL = re.compile(r'"[^"]*"|\S+')
_STAMP = r"(?<=\d) (?=\d\d?:\d\d)"


def are_separators(lines: list[str]) -> bool:
    rows = [_CELL.findall(line) for line in lines[:-1] or lines if line.strip()]
    bare = [cell for row in rows for cell in row if cell[0] != '"']
    if len(rows) < 2 or any("\t" in line for line in lines):
        return False
    if any(re.search("[,;|]", cell) and not numbers.is_number(cell) for cell in bare):
        return False
    return len(rows[-1]) > 1 and any(map(numbers.is_number, rows[-1]))


def as_tabs(data: bytes) -> bytes:
    """Separate the cells by tabs, keeping a date with its time unless each has a title."""
    lines = data.decode().split("\n")
    if len(lines) > 2 and re.fullmatch(r"[^\W\d]\w* *", lines[1]):  # The name of pandas' index.
        lines[0], lines[1] = f"{lines[1]} {lines[0]}", ""
    last = next(line for line in reversed(lines) if line.strip())
    titles = _CELL.findall(lines[0].casefold().replace('"', ""))
    apart = {"date", "time"} <= set(titles) or len(titles) == len(_CELL.findall(last))
    pieces = "\n".join(map(str.strip, lines)).split('"')
    outside = "\0".join(pieces[::2])
    if not apart:
        outside = re.sub(_STAMP, "T", outside)
    pieces[::2] = re.sub(" +", "\t", outside).split("\0")
    return '"'.join(pieces).encode()
