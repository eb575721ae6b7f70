"""What a header, or a label of rows, says of the meter's channel that it holds."""

import enum
import functools
import itertools
import re
from typing import NamedTuple

from . import words
from .vocabulary import PHRASES, WORDS

IMPORT, EXPORT = 1, -1


class Quantity(enum.Enum):
    UNKNOWN = "unknown"
    POWER = "power"
    ENERGY = "energy"  # The energy used in each interval.
    COUNT = "count"  # A running count of energy since some start.


class Channel(NamedTuple):
    quantity: Quantity = Quantity.UNKNOWN
    unit: str = ""
    direction: int = IMPORT
    register: str = ""  # The registers of one meter and direction add up.
    title: str = ""  # The header or the label as the file has it.
    may_count: bool = False  # Only its values can tell whether it is a running count.
    read_late: bool = False  # As a count, it is read at the end of the step that its stamp opens.


class ParsedTitle(NamedTuple):
    """What a header or a label says about a channel. Most leave several fields empty."""

    quantity: Quantity
    unit: str
    direction: int  # 0 if it does not say.
    tariff: tuple[str, ...]  # The words that name a tariff or a phase.
    maybe_tariff: tuple[str, ...]  # Words such as "low" are a tariff only beside other tariffs.
    owner: tuple[str, ...]  # The other words, which may name a meter.
    electric: bool  # It names a use of electricity.
    foreign: bool  # It names something else: gas, a price, a forecast.


UNITS = {f"{p.lower()}w{h}": f"{p}W{h}" for p in ("", "k", "M", "G") for h in ("", "h")}
PREFIXES = {"W": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_DIRECTIONS = dict.fromkeys(WORDS["imports"], IMPORT) | dict.fromkeys(WORDS["exports"], EXPORT)
# IEC 62056's codes: 1 is import and 2 export, then the kind of value, then the tariff.
_OBIS = re.compile(r"(?<![\d.])(?:1-\d+:)?(\d\d?)\.(\d\d?)\.(\d)(?![\d.])")
_OBIS_VALUES = {"8": "cumulative", "9": "energy", "29": "energy"} | dict.fromkeys("457", "power")


def _spelled_out(found: re.Match[str]) -> str:
    what, value, tariff = found.groups()
    if value not in _OBIS_VALUES:
        return found[0]
    what = {"1": "import", "2": "export", "16": "net load"}.get(what, "reactive")
    return f" {what} {_OBIS_VALUES[value]} {'total' if tariff == '0' else f'tariff {tariff}'} "


@functools.lru_cache(maxsize=4096)
def plain_words(text: str) -> tuple[str, ...]:
    text = _OBIS.sub(_spelled_out, text).replace("_", " ")
    for phrase, word in PHRASES.items():
        text = re.sub(phrase, word, text, flags=re.IGNORECASE)
    return words.words(text)


@functools.lru_cache(maxsize=4096)
def describe(text: str) -> ParsedTitle:
    parts = plain_words(text)
    unit = next((UNITS[word] for word in parts if word in UNITS), "")
    quantity = _quantity(set(parts), unit)
    direction = next((_DIRECTIONS[word] for word in parts if word in _DIRECTIONS), 0)
    said = set(parts)
    electric = bool(direction or unit or words.names_load(text) or said & WORDS["electrical"])
    tariff, maybe = _tariff(parts, quantity, unit), ()
    only_numbered = WORDS["tariffs"].isdisjoint(tariff)
    if electric and tariff and only_numbered and said & WORDS["generation"]:
        direction = direction or EXPORT  # Only what is fed in has a tariff.
    known = {*tariff, *WORDS["plain_of_meter"], *_DIRECTIONS, *UNITS}
    owner = tuple(word for word in parts if word not in known and not words.names_load(word))
    if direction and len(owner) == 1 and owner[0].isdecimal() and "meter" not in parts:
        tariff, owner = (*tariff, *owner), ()
    if not electric and only_numbered:
        tariff, maybe = (), tariff
    foreign = _is_foreign(text, parts, direction, bool(tariff))
    return ParsedTitle(quantity, unit, direction, tariff, maybe, owner, electric, foreign)


def describe_own(texts: dict[int, str]) -> dict[int, ParsedTitle]:
    """Describe the texts that name nothing foreign."""
    return {i: title for i, text in texts.items() if not (title := describe(text)).foreign}


def is_of_grid(unit: str) -> bool:
    """Whether the unit is mega or giga, and so a grid's, which has no registers or counts."""
    return unit.startswith(("M", "G"))


def names_generation(text: str) -> bool:
    title = describe(text)
    return words.kind(text) == "supply" and not title.direction and "capacity" not in title.owner


def _quantity(parts: set[str], unit: str) -> Quantity:
    if unit:
        return Quantity.ENERGY if unit.endswith("h") else Quantity.POWER
    if parts & {"energy", "energie", "energia", "cumulative"}:
        return Quantity.ENERGY
    return Quantity.POWER if parts & WORDS["power"] else Quantity.UNKNOWN


def _tariff(parts: tuple[str, ...], quantity: Quantity, unit: str) -> tuple[str, ...]:
    """Return the words that name a tariff or a phase.

    A "peak" of power is a maximum, and a grid's T1 and L1 are its transformers and lines, so these
    are not tariffs.
    """
    if is_of_grid(unit):
        return ()
    lead: frozenset[str] = WORDS["phases"]
    named: frozenset[str] = frozenset()
    is_of_demand = not {"load", "demand"}.isdisjoint(parts) and WORDS["separate"].isdisjoint(parts)
    if quantity is not Quantity.POWER and not is_of_demand:
        lead, named = lead | WORDS["numbered_tariffs"], WORDS["tariffs"] | WORDS["weak_tariffs"]
    found = [word for word in parts if word in named]
    for word, following in itertools.pairwise(parts):
        if word in lead and (following.isdecimal() or (word == "phase" and following in "abc")):
            found += [word, following]
    if found and not WORDS["named_tariffs"].isdisjoint(parts):
        found += [word for word in parts if word.isdecimal() or word in WORDS["numbered_tariffs"]]
    return tuple(dict.fromkeys(found))


def _is_foreign(text: str, parts: tuple[str, ...], direction: int, tariff: bool) -> bool:
    if re.search(r"(?i)[$€£¢%]|(/|per )\s*[km]wh", text) or {"max", "min", "self"} & set(parts):
        return True
    # These words would make a price of a register, or generation of an export.
    excused = WORDS["numbered_tariffs"] | WORDS["weak_tariffs"] if tariff else frozenset()
    if direction:
        excused |= WORDS["generation"] | _DIRECTIONS.keys()
    rest = " ".join(word for word in parts if word not in excused)
    return words.kind(rest) in (*words.FOREIGN, "temperature")
