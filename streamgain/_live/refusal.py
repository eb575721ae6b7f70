"""Why a message cannot be used, as a code for programs beside the words for people."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._text import say

MALFORMED = "malformed"  # It is no JSON object.
TOO_LARGE = "too_large"
BAD_SERIES = "bad_series"
BAD_TIME = "bad_time"
REPEATED_HOUR = "repeated_hour"
BAD_FIELD = "bad_field"  # Any other field is wrong, or does not go with the rest.
UNUSABLE_SERIES = "unusable_series"  # The fault is in what is stored, and not in the message.
RETAINED = "retained"

REPORT_SECONDS = 60.0


class Refusal(ValueError):
    def __init__(self, code: str, cause: str) -> None:
        super().__init__(cause)
        self.code = code


def fields_of(error: Exception) -> dict[str, Any]:
    return {"error": str(error), "code": getattr(error, "code", BAD_FIELD)}


class Refusals:
    """Says on standard error that messages were refused: at once, and then at most each minute."""

    def __init__(self) -> None:
        self._count, self._last, self._due = 0, "", 0.0

    def note(self, answers: Iterable[Mapping[str, Any]]) -> None:
        for answer in answers:
            if "error" in answer:
                place = f"line {answer['line']}: " if "line" in answer else ""
                self._count, self._last = self._count + 1, place + answer["error"]
        if time.monotonic() >= self._due:
            self._report()

    @contextlib.contextmanager
    def reported(self) -> Iterator[None]:
        """Whatever has not been said is said when this block ends."""
        try:
            yield
        finally:
            self._report()

    def _report(self) -> None:
        if self._count:
            what = "message was" if self._count == 1 else "messages were"
            say(f"warning: {self._count:,} {what} refused. The last, {self._last}")
            self._count, self._due = 0, time.monotonic() + REPORT_SECONDS
