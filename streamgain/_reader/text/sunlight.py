"""Titles and units of global radiation and of total cloud."""

import re
import unicodedata
from typing import NamedTuple

from . import words
from .stamps import DAY, HOUR
from .vocabulary import PATTERNS, WORDS

IRRADIANCE, CLOUD_COVER = "irradiance", "cloud_cover"
PERCENT, OKTAS, TENTHS, FRACTION = "%", "oktas", "tenths", "fractions"
OVERCAST = {PERCENT: 100, OKTAS: 8, TENTHS: 10, FRACTION: 1}


class RadiationUnit(NamedTuple):
    name: str
    factor: float  # To W/m², or to J/m² if `is_sum`.
    is_sum: bool  # The value is the energy of its whole interval.


WATTS = RadiationUnit("W/m²", 1.0, is_sum=False)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower()


def named_by(title: str) -> str | None:
    """Return the built-in input that a title names, or None. It may name a forecast of it too."""
    text = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title))
    for unit in ("radiation_unit", *OVERCAST):
        text = PATTERNS[unit].sub(" ", text)
    rest = {word for word in words.words(text) if not words.names_forecast(word)}
    rest -= WORDS["sun_details"]
    names = (name for name in (IRRADIANCE, CLOUD_COVER) if all(map(PATTERNS[name].fullmatch, rest)))
    return next(names, None) if rest else None


def radiation_unit(text: str) -> RadiationUnit | None:
    if not (found := PATTERNS["radiation_unit"].search(_plain(text))):
        return None
    kind = {"w": "W", "j": "J"}.get(found["kind"], "Wh")
    prefix, area = found["prefix"].replace("m", "M"), found["area"] or "m"
    name = f"{found['scale'] or ''} {prefix}{kind}/{area}²".strip()
    factor = float((found["scale"] or "1").replace(",", ".")) * {"k": 1e3, "M": 1e6}.get(prefix, 1)
    factor *= (HOUR if kind == "Wh" else 1) * (1e4 if area == "cm" else 1)
    if kind == "W" or not found["per"]:
        return RadiationUnit(name, factor, is_sum=kind != "W")
    period, seconds = ("a day", DAY) if found["per"][0] == "d" else ("an hour", HOUR)
    return RadiationUnit(f"{name} {period}", factor / seconds, is_sum=False)


def cloud_unit(text: str) -> str | None:
    return next((unit for unit in OVERCAST if PATTERNS[unit].search(_plain(text))), None)
