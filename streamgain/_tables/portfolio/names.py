"""One meter, one name: telling a new meter or group from another spelling of a known one."""

import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Mapping

from ..._reader.text.channels import UNITS
from ..._sites.sites import Site
from ..._text import listing

# A meter may have been renamed if it fell silent within so many days of another's joining.
HANDOVER_DAYS = 3
# For each meter that joined late: the day of its first reading, and the day that it was added.
Joined = Mapping[str, tuple[float, float]]
_TOKEN = re.compile(r"\d+|[^\W\d_]+|[^\w\s\-./:,'\"()\[\]]")


def spelling(name: str, titled: bool = False) -> tuple[str, ...]:
    """A name without its case, accents, separators and leading zeros.

    A series that is `titled` is named for its column, so a unit is no part of its name.
    """
    letters = unicodedata.normalize("NFKD", name.casefold())
    text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    tokens = [token for token in _TOKEN.findall(text) if not (titled and token in UNITS)]
    # "North Side" is "Northside", but "1-12" is not "11-2".
    joined = "".join(f" {token.lstrip('0')} " if token.isdecimal() else token for token in tokens)
    return tuple(re.split(" +", joined))


def stored_names(
    given: Iterable[str], known: Collection[str], titled: Collection[str], *, lookalikes: bool
) -> dict[str, str]:
    """The name that each of a file's series is stored under.

    Padding is dropped. With `lookalikes`, a new name stands for a known one that is spelt alike,
    unless the file has that one too.
    """
    padded = {name.strip(): name for name in known}
    names = {n: n if n in known else padded.get(n.strip(), n.strip() or n) for n in given}
    new = [name for name in names if names[name] not in known]
    absent = set(known).difference(names.values()) if lookalikes and new else set()
    by_spelling = {is_title: _by_spelling(absent, is_title) for is_title in (False, True)}
    respelt = {}
    for name in new:
        alike = by_spelling[name in titled].pop(spelling(name, name in titled), [])
        if len(alike) == 1:
            respelt[name] = alike[0]
    # A title with another unit is no other spelling, and its conversion is noted.
    if told := {new: old for new, old in respelt.items() if spelling(new) == spelling(old)}:
        warnings.warn(
            f"{listing(told)} is taken to be the stored {listing(told.values())}. If it is "
            "another meter, list it in --sites.",
            stacklevel=2,
        )
    return names | respelt


def _by_spelling(names: Iterable[str], titled: bool = False) -> dict[tuple[str, ...], list[str]]:
    found: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        found.setdefault(spelling(name, titled), []).append(name)
    return found


def warn_of_lookalikes(kind: str, names: Iterable[str]) -> None:
    if alike := [some for some in _by_spelling(names).values() if some[1:]]:
        more = f", and so are {len(alike) - 1} more sets" if alike[1:] else ""
        warnings.warn(
            f"The {kind} {listing(alike[0])} are spelt alike{more}, and each is counted as one of "
            "its own. If they are the same, give them one name.",
            stacklevel=4,
        )


def warn_of_handovers(joined: Joined, ends: Mapping[str, float], sites: Mapping[str, Site]) -> None:
    """Name a meter that began as another fell silent, unless the sites say that they did.

    `ends` has the meters' last days.
    """
    latest = max((end for end in ends.values() if end == end), default=0)
    behind = {
        name: end
        for name, end in ends.items()
        if end < latest and sites.get(name, Site()).end == math.inf
    }
    for name, days in joined.items():
        if name not in ends or sites.get(name, Site()).start > -math.inf:
            continue
        silent = [
            other
            for other, end in behind.items()
            if min(days) - HANDOVER_DAYS <= end + 1 <= max(days) + HANDOVER_DAYS
            and end < ends[name]
        ]
        if silent:
            warnings.warn(
                f"{name!r} began as {listing(silent, 4)} fell silent. If it is the same meter "
                "under a new name, it counts twice: give the old name's end in the sites. If not, "
                "give the new one's start.",
                stacklevel=4,
            )
            return
