"""What headers mean, in the main European languages."""

import functools
import re
import unicodedata
from typing import Literal, get_args

from .vocabulary import PATTERNS, WORDS

# What a column holds. A zone is a time zone. Supply is power that is not load, such as generation
# and flows. Metered is what else a meter gives: gas, volts, reactive power and sub-meters.
Time = Literal["stamp", "period", "minute", "hour", "day", "month", "year"]
Foreign = Literal["forecast", "price", "supply", "metered", "other"]
Kind = Literal[Time, Foreign, "zone", "series", "id", "load", "temperature", "unknown"]
# Each of these has its words, or its pattern, in the vocabulary. The first that fits is taken.
TIMES: tuple[Time, ...] = get_args(Time)
FOREIGN: tuple[Foreign, ...] = get_args(Foreign)


@functools.lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Return the words and numbers of a text, in lower case and without accents."""
    text = re.sub(r"º(?=[CF]\b)", "°", text.replace("℃", "°C").replace("℉", "°F"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("°", " deg")
    text = re.sub(r"(?i)\bsub[-_ ]meter", "submeter", text).replace("³", "3")
    text = text.casefold().translate(str.maketrans("øłæ", "ola"))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(re.findall(r"t2m|co2|m3\b|[^\W\d_]+|\d+", text))


def folded(name: str) -> str:
    """Normalise a name's case, spaces and accents, to compare it with one that a user typed.

    macOS may store the accents in a file's name as separate characters.
    """
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def has(header: str, listed: str) -> bool:
    """Whether a header has a word of the list that has this name."""
    return not WORDS[listed].isdisjoint(words(header))


def _fits(header: str, pattern: str) -> bool:
    return any(map(PATTERNS[pattern].search, words(header)))


@functools.lru_cache(maxsize=4096)
def kind(header: str) -> Kind:
    """Classify what a column of numbers with this header holds."""
    header = PATTERNS["street"].sub("place", header)
    parts = words(header)
    if "".join(parts) in WORDS["time_zones"]:
        return "zone"
    rest = set(parts) - (WORDS["time_details"] - {"he", "hourending"})
    if rest <= WORDS["time_units"]:
        for time in TIMES:
            if rest & WORDS[time]:
                return time
    if header.casefold() in WORDS["series_titles"]:
        return "series"
    if set(parts) <= WORDS["series_details"] and has(header, "series") and parts[-1] != "load":
        return "series"
    if not header or (parts and (parts[0] in ("unnamed", "index", "id") or parts[-1] == "id")):
        return "id"
    if parts and set(parts) <= WORDS["ids"] and header != "NO":  # Norway.
        return "id"
    if re.search(r"(?<!Wh )[(\[](V|A|kV)[)\]]", header):
        return "metered"
    warm = _fits(header, "temperature") or "".join(parts) == "drybulb"
    for never in FOREIGN:
        if _fits(header, never) and not (warm and never == "forecast"):
            return never
    if parts and parts[-1] in WORDS["classes"]:
        return "other"
    if re.search("[$€£]", header) or ("charge" in parts and {"demand", "standing"} & set(parts)):
        return "price"
    if warm:
        return "temperature"
    return "load" if names_load(header) else "unknown"


def names_load(header: str) -> bool:
    return _fits(header, "load")


def names_forecast(header: str) -> bool:
    return _fits(header, "forecast")


def names_utc(header: str) -> bool:
    return has(header, "utc") and not re.search(r"(utc|gmt) ?[-+] ?0?[1-9]", header, re.I)


def is_key(header: str) -> bool:
    """Whether a column gives a row's time or series, so that its numbers are kept as written."""
    return kind(header) in (*TIMES, "zone", "series", "id")


def stem(header: str) -> tuple[str, ...]:
    """What a header says beyond "load" or "temperature": "north" for "North load (MW)"."""
    own = (word for word in words(header) if word not in WORDS["plain"])
    return tuple(word for word in own if not (names_load(word) or _fits(word, "temperature")))
