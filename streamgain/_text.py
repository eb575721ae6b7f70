"""Keeping users' text as text, in a spreadsheet and on a terminal."""

import difflib
import re
import sys
from collections.abc import Iterable, Sequence

# Where a cell may start: a spreadsheet can also split at these marks, even within quotes.
_START = r"(?:\A|(?<=[;\t\r\n]))"
_FORMULA = r"""(?='*(?:[\s"]*[=+\-@]|[\t\r]))"""
_TO_QUOTE, _QUOTE = re.compile(_START + _FORMULA), re.compile(f"{_START}'{_FORMULA}")


def to_cell(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return _TO_QUOTE.sub("'", text)


def from_cell(text: str) -> str:
    """Undo `to_cell`."""
    return _QUOTE.sub("", text) if "'" in text else text


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def figure(value: float) -> str:
    """Three or four significant digits, and all those before the point."""
    size = abs(value)
    if size < 1:
        return f"{value:.3g}"
    return f"{value:,.{2 if size < 100 else 1 if size < 1000 else 0}f}"


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def listing(names: Iterable[object], most: int = 12) -> str:
    shown = [repr(str(name)[:60]) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def and_more(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if names[1:] else "")


def not_found(kind: str, name: str, known: Iterable[str], most: int = 12) -> ValueError:
    known = list(known)
    close = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return ValueError(f"No {kind} is named {name!r}.{hint} There are: {listing(known, most)}.")
