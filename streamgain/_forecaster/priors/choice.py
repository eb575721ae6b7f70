"""Choosing what a table's series borrow from."""

from ..._text import listing, say
from ..inputs.history import History
from . import pretrained
from .fitting import days_with_load
from .pool import Panel


def panel_for(history: History, fahrenheit: bool | None) -> Panel:
    """The sources for a table's series. It says what the user should know of them.

    `fahrenheit` is the temperatures' unit, or None to tell it from their values.
    """
    if fallback := pretrained.as_fallback(history, fahrenheit):
        (name, rows), *others = history.series.items()
        why = f"{name!r} is the only series and has little history, so it"
        if others or days_with_load(rows) >= pretrained.LONE_DAYS:
            why = "No series has enough days that differ to be a source, so each"
        say(f"{why} borrows from {fallback[1]}.")
    if history.extras:
        say(f"The further inputs are {listing(history.extras)}.")
    return fallback[0] if fallback else Panel.of(history)
