"""Saying what the load was taken to be, so that a meter's owner can check it."""

import datetime

import numpy as np

from ..._text import listing
from ..intervals.model import DAYS
from ..options import Options
from ..text.channels import EXPORT, IMPORT, Quantity
from ..text.stamps import DAY, HOUR
from .summary import Summary

_EVENTS = {
    "long": "Days with a repeated hour, as clocks went back",
    "repeated": "Repeated readings dropped",
    "resets": "Times that a count began again from zero",
    "rollovers": "Times that a count rolled over",
    "glitches": "Readings left out, as a count leapt away and back",
    "leaps": "Intervals left empty, as a count leapt to another value",
}


def describe(load: Summary, options: Options) -> None:
    if not load.steps:
        raise ValueError("The load is empty in every row.")
    series, days = np.divmod(load.keys, DAYS)
    gaps = np.diff(load.keys)[np.diff(series) == 0]
    if len(gaps) >= 3 and gaps.min() >= 7 and load.steps == {DAY}:
        raise ValueError(
            f"Readings are {gaps.min()} or more days apart, and a day is the longest step. "
            "If day and month are swapped, give --date-order."
        )
    quantities(load, options)
    steps = " or ".join(map(duration, sorted(load.steps)[:4]))
    summary = options.daily if options.time_of_day is None else f"the reading at {options.daily}"
    how = "" if load.steps == {DAY} else f"; daily value: {summary}"
    first, last = map(datetime.date.fromordinal, (int(days.min()), int(days.max())))
    options.note(f"{len(load.names):,} series, {first} to {last}; step {steps}{how}.")
    empty, incomplete = np.isnan(load.values).sum() + (gaps - 1).sum(), load.tally["incomplete"]
    counts = {
        "Days left empty for too few readings": incomplete,
        "Days with no reading": empty - incomplete,
    }
    events(load, counts, options)


def events(load: Summary, counts: dict[str, int], options: Options) -> None:
    for what, count in (counts | {text: load.tally[e] for e, text in _EVENTS.items()}).items():
        if count:
            options.note(f"{what}: {count:,}.")


def quantities(load: Summary, options: Options) -> None:
    added, taken = (
        list(dict.fromkeys(own.title for own in load.channels if own.direction == direction))
        for direction in (IMPORT, EXPORT)
    )
    if taken or any(own.register for own in load.channels):
        less = f", less {listing(taken)}" if taken else ""
        options.note(f"The load is {'the sum of ' * (len(added) > 1)}{listing(added)}{less}.")
    counted = dict.fromkeys(own.title for own in load.channels if own.quantity is Quantity.COUNT)
    if counted:
        options.note(f"Running counts, which were differenced: {listing(counted)}. See --values.")
    kinds = {
        ("power" if own.quantity is Quantity.POWER else "energy for each interval")
        + (f", in {own.unit}" if own.unit else "")
        for own in load.channels
        if own.quantity is not Quantity.UNKNOWN
    }
    if kinds:
        options.note(f"The readings are {' or '.join(sorted(kinds))}.")
    if 0 in load.steps and not counted:
        options.note("The stamps are irregular, so each reading counts for as long as it held.")
    for step in load.rescaled:
        options.note(
            f"The step is not the same throughout, so values are as if it were {duration(step)}."
        )


def duration(seconds: int) -> str:
    if seconds in (0, DAY):
        return "1 day" if seconds else "irregular"
    return f"{seconds // HOUR} h" if seconds % HOUR == 0 else f"{seconds / 60:g} min"
