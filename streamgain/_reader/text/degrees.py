"""Which scale a temperature is on, and moving it to the other."""

import re
from collections.abc import Sequence

from . import words
from .arrays import Floats
from .vocabulary import PATTERNS, WORDS

CELSIUS, FAHRENHEIT, KELVIN = "°C", "°F", "K"
BEYOND_FAHRENHEIT = 135  # No air is warmer, so a larger whole number is in tenths.
FREEZING = 273.15  # In kelvins.
UNIT = re.compile(r"(?P<tenths>0\.1)? ?(?P<scale>°C|°F|K)?")  # As a layout gives it.


def scale_of(title: str, header: Sequence[str] = ()) -> str:
    """Return the scale that a title names, or "" if it names none.

    Beside "Temp B" in the `header`, "Temp C" names a station and not Celsius.
    """
    if re.search(r"[(\[]K[)\]]", title):
        return KELVIN
    parts = words.words(title)
    lettered = parts[-1:] in (("c",), ("f",)) and any(
        other[:-1] == parts[:-1] and other[-1] in WORDS["station_letters"]
        for other in map(words.words, header)
        if other
    )
    found = [s for s in (CELSIUS, FAHRENHEIT, KELVIN) if any(map(PATTERNS[s].fullmatch, parts))]
    return found[0] if len(found) == 1 and not lettered else ""


def converted(values: Floats, scale: str, wanted: str) -> Floats:
    """Convert temperatures to the `wanted` scale. They are unchanged if a scale is unknown."""
    if not (scale and wanted) or scale == wanted:
        return values
    return values * 1.8 + 32 if wanted == FAHRENHEIT else (values - 32) / 1.8
