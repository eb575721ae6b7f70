"""Dates as people write them, and whether the day or the month comes first."""

import datetime
import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Ints
from .vocabulary import MONTHS, WORDS
from .words import words

NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class WrittenDate(NamedTuple):
    """A date's three numbers as they stand, and the orders that its form allows."""

    numbers: tuple[int, ...]
    orders: tuple[str, ...]


@functools.lru_cache(maxsize=512)
def month_of(word: str) -> int | None:
    found = [i for i, names in enumerate(MONTHS, 1) if any(n.startswith(word) for n in names)]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def written(text: str) -> WrittenDate | None:
    if found := re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", text):
        return WrittenDate(tuple(map(int, found.groups())), ("ymd",))
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[012])[0-3]\d", text):
        return WrittenDate((int(text[:4]), int(text[4:6]), int(text[6:])), ("ymd",))
    if len(text) > 50 or re.fullmatch(r"\d{1,3}([,. ]\d{3})+([.,]\d*)?", text):
        return None
    parts = words(text)
    digits, names = [p for p in parts if p.isdecimal()], [p for p in parts if not p.isdecimal()]
    numbers = tuple(map(int, digits))
    months = [name for name in names if month_of(name)][-1:] if len(digits) == 2 else []
    others = [name for name in names if name not in months]
    if not all(any(word.startswith(name) for word in WORDS["date_fillers"]) for name in others):
        return None
    if months:
        month = month_of(months[0]) or 0
        day, year = numbers[::-1] if len(digits[0]) == 4 else numbers
        return WrittenDate((year, month, day), ("ymd",))
    if len(digits) != 3 or len(digits[1]) > 2 or ":" in text:
        return None
    sizes = len(digits[0]), len(digits[2])
    if sizes in ((4, 1), (4, 2)):
        return WrittenDate(numbers, ("ymd",))
    if sizes in ((1, 4), (2, 4)):
        return WrittenDate(numbers, ("dmy", "mdy"))
    return WrittenDate(numbers, ("dmy", "mdy", "ymd")) if sizes in ((1, 2), (2, 2)) else None


def ordinal(year: int, month: int, day: int) -> int:
    """Return a date's ordinal, or 0 if there is no such day from 1800 to 2299."""
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return datetime.date(year, month, day).toordinal() if 1800 <= year < 2300 else 0
    except (ValueError, OverflowError):
        return 0


def _ordinal_in(date: WrittenDate | None, order: str) -> int:
    if date is None:
        return 0
    order = date.orders[0] if len(date.orders) == 1 else order
    if order not in date.orders:
        return 0
    return ordinal(*(date.numbers[order.index(part)] for part in "ymd"))


class OrderClues(NamedTuple):
    order: str | None  # The order that the user gave, if any.
    within_days: bool  # There are several readings a day.
    american: bool  # The file names a North American time zone, or is an American publisher's.


def ordinals(
    texts: Sequence[str], codes: Ints, clues: OrderClues, where: Callable[[int], str]
) -> tuple[Ints, str]:
    """Return each row's day, and the order if the dates need one. A row's text is `texts[code]`."""
    dates = [written(text) for text in texts]
    if None in dates and all(run_together(text) for text in texts):
        return _by_row_order(texts, codes, clues, where)
    plain = all(date and len(date.orders) == 1 for date in dates)
    orders = [clues.order or "ymd"] if clues.order or plain else list(NAMES)
    readings = {o: np.array([_ordinal_in(date, o) for date in dates], np.int64) for o in orders}
    valid = {order: days for order, days in readings.items() if days.all()}
    if not valid:
        order = max(readings, key=lambda order: np.count_nonzero(readings[order]))
        row = int(np.argmax(readings[order][codes] == 0))
        date = dates[codes[row]]
        how = f" if the {NAMES[order].replace(' ', ' is ')}" if date and date.orders[1:] else ""
        raise ValueError(f"{where(row)}: {texts[codes[row]]!r:.40} is not a date{how}.")
    if plain:
        return next(iter(valid.values()))[codes], ""
    order = _infer_order(valid, texts, clues)
    if not order:
        row = int(np.argmax(np.ptp(list(valid.values()), axis=0)[codes] > 0))
        raise ValueError(
            f"{where(row)}: {texts[codes[row]]!r} could have the day or the month first. "
            "Give --date-order dmy or --date-order mdy."
        )
    return valid[order][codes], order


def _infer_order(valid: dict[str, Ints], texts: Sequence[str], clues: OrderClues) -> str:
    """Return the order of day, month and year that the file bears out, or "" if it is unclear."""
    in_a_row = {order: int((np.diff(np.unique(d)) == 1).sum()) for order, d in valid.items()}
    best = max(in_a_row, key=in_a_row.__getitem__)
    clear = all(2 * count < in_a_row[best] for order, count in in_a_row.items() if order != best)
    # Single values on 1/2, 1/3 and 1/4 may be monthly, but hourly readings are on consecutive days.
    if len(valid) == 1 or (clear and (clues.within_days or best == "ymd")):
        return best
    if not ("dmy" in valid and "mdy" in valid):
        return next(iter(valid))
    if (valid["dmy"] == valid["mdy"]).all():
        return "dmy"
    if all("." in text for text in texts) and in_a_row["dmy"] >= in_a_row["mdy"]:
        return "dmy"
    return "mdy" if clues.american and in_a_row["mdy"] >= in_a_row["dmy"] else ""


def run_together(text: str) -> bool:
    return bool(re.fullmatch(r"\d{2,4}(19|20)\d\d", text))


def _by_row_order(
    texts: Sequence[str], codes: Ints, clues: OrderClues, where: Callable[[int], str]
) -> tuple[Ints, str]:
    """Read dates without separators by the order of the rows.

    1112011 is 11 January or 1 November, whichever is next to the day of a neighbouring row.
    """
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    results = {}
    for order in [clues.order] if clues.order else ["mdy", "dmy"]:
        splits = [_splits(text, order) for text in texts]
        runs = [splits[code] for code in codes[firsts]]
        places = range(len(runs))
        for j, i in (*itertools.pairwise(places), *itertools.pairwise(reversed(places))):
            if len(runs[i]) > 1 and len(runs[j]) == 1:
                runs[i] = [day for day in runs[i] if abs(day - runs[j][0]) <= 1] or runs[i]
        results[order] = np.array([run[0] if len(run) == 1 else 0 for run in runs], np.int64)
    steady = {order: int((np.abs(np.diff(days)) == 1).sum()) for order, days in results.items()}
    order = max(steady, key=steady.__getitem__)
    days = results[order]
    if not days.all() or list(steady.values()).count(steady[order]) > 1:
        row = int(firsts[days.argmin()])
        raise ValueError(
            f"{where(row)}: the rows around {texts[codes[row]]!r} do not tell which day it is. "
            "Keep the rows in order, give --date-order, or write the dates as YYYY-MM-DD."
        )
    return np.repeat(days, np.diff(firsts, append=len(codes))), order


def _splits(text: str, order: str) -> list[int]:
    head, year = text[:-4], int(text[-4:])
    pairs = [(int(head[:cut]), int(head[cut:])) for cut in (1, 2) if 0 < len(head) - cut <= 2]
    days = {ordinal(year, *(pair if order == "mdy" else pair[::-1])) for pair in pairs}
    return sorted(days - {0})
