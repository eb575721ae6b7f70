"""The table of bills: the energy that a series used between two days, both of which count."""

import datetime
import itertools
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._reader.text import words
from .._reader.text.vocabulary import WORDS
from .._text import listing
from .lists import Listed

_LONE_ESTIMATE = "an estimated bill has no later one to correct it, and is taken as it stands."
LONGEST_DAYS = 740  # A longer bill has a mistyped year.
ODD_FACTOR = 5  # A day's energy that is so many times any other bill's may be mistyped.


class Bill(NamedTuple):
    start: int
    end: int
    energy: float


def read_bills(given: Any, **keywords: Any) -> dict[str, tuple[Bill, ...]]:
    """Each series' bills in order. They are given as for `read_sites`."""
    if given is None or isinstance(given, dict):
        return given or {}
    listed = Listed(given, "bills", **keywords)
    listed.check("series", "start", "end", "energy")
    spans = list(zip(listed.texts("start"), listed.texts("end"), strict=True))
    days, found = listed.days(spans), dict[str, list[tuple[Bill, bool, str]]]()
    cells = zip(
        listed.texts("series"),
        spans,
        listed.amounts("energy"),
        listed.texts("estimated"),
        strict=True,
    )
    for row, (name, (start, end), energy, kind) in enumerate(cells):
        where = listed.table.where(row)
        if not name or start not in days or end not in days or energy is None:
            raise ValueError(f"{where}: a bill needs its series, start, end and energy.")
        if not 0 <= days[end] - days[start] <= LONGEST_DAYS:
            how = "before" if days[end] < days[start] else "over two years after"
            raise ValueError(
                f"{where}: the end of {name!r}'s bill, {end}, is {how} its start, {start}."
            )
        is_estimate = words.folded(kind) in WORDS["estimated"]
        if kind and not is_estimate and words.folded(kind) not in WORDS["read"]:
            raise ValueError(f"{where}: {kind!r} may or may not mark an estimate. Write yes or no.")
        found.setdefault(name, []).append(
            (Bill(days[start], days[end], energy), is_estimate, where)
        )
    notes: dict[str, list[str]] = {}
    bills = {name: _in_order(name, sorted(own), notes) for name, own in found.items()}
    for note, names in notes.items():
        warnings.warn(f"{listing(dict.fromkeys(names))}: {note}", stacklevel=2)
    return bills


def _in_order(
    name: str, bills: list[tuple[Bill, bool, str]], notes: dict[str, list[str]]
) -> tuple[Bill, ...]:
    """An estimate is joined to the next bill, which corrects it."""
    pairs = list(itertools.pairwise(bill for bill, _, _ in bills))
    by_readings = pairs and all(first.start < first.end == then.start for first, then in pairs)
    said = ["each bill ends on the day that the next starts, so that day counts in the next."]
    said, found, is_open = said * bool(by_readings), list[Bill](), False
    for bill, is_estimate, where in bills:
        bill = bill._replace(end=max(bill.end - 1, bill.start)) if by_readings else bill
        if found and bill.start <= found[-1].end:
            raise ValueError(
                f"{where}: {name!r}'s bill from {datetime.date.fromordinal(bill.start)} overlaps "
                f"the one to {datetime.date.fromordinal(found[-1].end)}. Keep the corrected one."
            )
        if is_open and bill.start == found[-1].end + 1:
            bill = Bill(found[-1].start, bill.end, found.pop().energy + bill.energy)
        elif is_open:
            said.append(_LONE_ESTIMATE)
        found, is_open = [*found, bill], is_estimate
    said += [_LONE_ESTIMATE] * is_open
    said += ["one bill is all that tells its size, so its year is very uncertain."] * (not pairs)
    for note in [*said, *_oddities(found)]:
        notes.setdefault(note, []).append(name)
    return tuple(found)


def _oddities(bills: list[Bill]) -> Iterator[str]:
    """What may be a slip, but may be true."""

    def named(bill: Bill) -> str:
        return f"the bill from {datetime.date.fromordinal(bill.start)}"

    def daily(bill: Bill) -> float:
        return abs(bill.energy) / (bill.end - bill.start + 1)

    *others, largest = sorted(bills, key=daily)
    if others[1:] and daily(largest) > ODD_FACTOR * daily(others[-1]):
        yield f"{named(largest)} is over {ODD_FACTOR} times any other, by the day. Is it mistyped?"
    if len(negative := [bill for bill in bills if bill.energy < 0]) == 1 and others:
        yield f"{named(negative[0])} is negative, and is taken as energy that the site exported."
    for first, then in itertools.pairwise(bills):
        if then.start - first.end > LONGEST_DAYS / 2:
            yield f"{named(then)} starts over a year after the one before. Is its year mistyped?"
