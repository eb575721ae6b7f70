"""How large an answer can be, known before it is made, since a short message may ask for much."""

from collections.abc import Iterable, Iterator
from typing import Any

from .. import messages, notes
from ..feed import Feed, Message
from ..refusal import Refusal
from ..store import explained

# The most JSON that each takes, in bytes.
ROW = 230  # A forecast, without its series' name.
QUANTILE = 53
DAY_OFF = 14
PART_BYTES = 2**24  # A stream's answers are made and sent in parts of about this size.


def steps_and_quantiles(message: Any) -> tuple[int, int]:
    if not isinstance(message, dict):
        return 0, 0
    return _length(message, "days") + _length(message, "times") or 1, _length(message, "quantiles")


def _length(message: dict[str, Any], field: str) -> int:
    return len(given) if isinstance(given := message.get(field), list) else 0


class Sizes:
    """Bounds on the answers to messages that are then sent to the feed in the same order.

    They leave out what an answer only echoes, which takes at most six times as much as it came in.
    """

    def __init__(self, feed: Feed) -> None:
        self._store = feed._store
        self._days_off: dict[str, int] = {}  # The most that a site can have by now.

    def of(self, message: Any) -> int:
        series = message.get("series") if isinstance(message, dict) else None
        if not messages.is_name(series):
            return ROW
        steps, quantiles = steps_and_quantiles(message)
        name = len(messages.encode(series))
        size = name + steps * (ROW + name + QUANTILE * quantiles)
        if not message.keys().isdisjoint(messages.SETTINGS):
            days_off = max(self._most_days_off(series), _length(message, "days_off"))
            self._days_off[series] = days_off
            size += DAY_OFF * days_off * messages.only_describes(message)
        return size

    def _most_days_off(self, series: str) -> int:
        if series in self._days_off:
            return self._days_off[series]
        with explained(self._store.path):
            return len(notes.site_of(self._store.log(series)).days_off)


def in_parts(feed: Feed, lines: Iterable[bytes]) -> Iterator[list[Message]]:
    """The messages, in lists whose answers fit in memory. Each line is parsed only here."""
    part: list[Message] = []
    sizes, size = Sizes(feed), 0
    for line in lines:
        try:
            message: Any = messages.fields_in(line)
        except Refusal:  # The feed will say why.
            message = line
        part.append(message)
        size += len(line) + sizes.of(message)
        if size >= PART_BYTES:
            yield part
            part, size = [], 0
    if part:
        yield part
