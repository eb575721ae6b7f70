"""Setting a bad meter aside, so that the others go on."""

import warnings
from collections.abc import Callable, Collection, Sequence

from .._text import listing

SAMPLED = 5  # If so many meters all fail alone, the fault is the file's.
MOST_REASONS = 5  # The warnings spell out so many.
NEW_FORM = "If the files have changed for good, give --new-form once, to take them as they are."


class Aside:
    """The meters whose new readings are not stored, each with the reason."""

    def __init__(self, strict: bool) -> None:
        """A first run has no earlier morning to keep up with, so it is `strict`, and refuses."""
        self.strict = strict
        self.reasons: dict[str, str] = {}

    def add(self, name: str, reason: str) -> None:
        if self.strict:
            raise ValueError(reason)
        self.reasons.setdefault(name, reason)

    def add_unlike(self, name: str, how: object) -> None:
        self.add(name, f"{name!r} is not as in the earlier files: {how}. {NEW_FORM}")

    def find(self, names: Sequence[str], attempt: Callable[[Sequence[str]], object]) -> list[str]:
        """Add and return the meters that make an attempt fail, unless the fault is the file's."""
        sample = names[:: max(len(names) // SAMPLED, 1)]
        if self.strict or all(_failures([name], attempt) for name in sample):
            return []
        self.reasons |= (found := _failures(names, attempt))
        return list(found)

    def refuse_unless_some_of(self, sound: Collection[str]) -> None:
        if self.reasons and not sound:
            first, *others = self.reasons
            more = f" Nor can {listing(others)} be used." if others else ""
            raise ValueError(f"Nothing was stored. {self.reasons[first]}{more}")

    def warn(self) -> None:
        names = list(self.reasons)
        for name in names[:MOST_REASONS]:
            warnings.warn(f"{name!r} is set aside. {self.reasons[name]}", stacklevel=2)
        if names[MOST_REASONS:]:
            warnings.warn(f"Also set aside: {listing(names[MOST_REASONS:], 100)}.", stacklevel=2)


def _failures(names: Sequence[str], attempt: Callable[[Sequence[str]], object]) -> dict[str, str]:
    """Bisect, so that one bad meter among thousands costs about two more readings of the file."""
    try:
        attempt(names)
    except ValueError as error:
        if len(names) == 1:
            return {names[0]: str(error)}
        half = len(names) // 2
        return _failures(names[:half], attempt) | _failures(names[half:], attempt)
    return {}
