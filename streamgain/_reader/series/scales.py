"""Bringing the temperatures of several files and columns to one scale."""

import numpy as np

from ..intervals.model import TEMPERATURE, WEATHER_FORECAST, Found, Readings
from ..intervals.services import BEYOND_FAHRENHEIT
from ..options import Options
from ..text.degrees import CELSIUS, FAHRENHEIT, converted

BEYOND_CELSIUS = 50  # No climate is so warm for a tenth of the time.


def unify(found: Found, weather: Found, options: Options) -> str:
    """Convert all to the first weather file's scale, which is returned. Empty if none is known."""
    groups = [weather.stations, found.own.get(TEMPERATURE, []), found.stations]
    groups += [own.own.get(WEATHER_FORECAST, []) for own in (weather, found)]
    stated = {part.scale for parts in groups for part in parts} - {""}
    if CELSIUS not in stated:
        return next(iter(stated), "")
    for parts in groups:
        parts[:] = [part._replace(scale=part.scale or _by_values(part)) for part in parts]
    wanted, *others = dict.fromkeys(part.scale for parts in groups for part in parts if part.scale)
    if others:
        options.note(f"Temperatures in {others[0]} were converted to {wanted}.")
        for parts in groups:
            parts[:] = [p._replace(values=converted(p.values, p.scale, wanted)) for p in parts]
    return wanted


def _by_values(part: Readings) -> str:
    known = part.values[~np.isnan(part.values)]
    warm = len(known) and BEYOND_CELSIUS < np.quantile(known, 0.9) < BEYOND_FAHRENHEIT
    return FAHRENHEIT if warm else ""
