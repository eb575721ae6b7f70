"""Bringing the temperatures of several files and columns to one scale."""

import numpy as np

from ..intervals.model import Collected, Readings
from ..layouts.layout import TEMPERATURE, WEATHER_FORECAST
from ..options import ReadOptions
from ..text.degrees import BEYOND_FAHRENHEIT, CELSIUS, FAHRENHEIT, converted
from ..text.stamps import DAY

BEYOND_CELSIUS = 50  # No climate is so warm for a tenth of the time.
NEAR = 3 * DAY  # Two files are compared where each is so near the other's span.
LEAP = 15  # The weather does not make two files' medians differ by this many degrees.


def unify(found: Collected, weather: Collected, options: ReadOptions) -> str:
    """Convert all temperatures to the first weather file's scale, and return that scale.

    Without a weather file, the scale is the first of the load files'. If no file states a scale,
    nothing is converted and the result is empty.
    """
    groups = [weather.stations, found.inputs.get(TEMPERATURE, []), found.stations]
    groups += [source.inputs.get(WEATHER_FORECAST, []) for source in (weather, found)]
    known = next((part for parts in groups for part in parts if part.scale), None)
    if known is None:
        for part in weather.stations[1:]:
            if _scale_by_comparison(part, weather.stations[0]):
                options.note(
                    "warning: One weather file looks to be in °C, and another in °F. To have them "
                    'converted, name the unit in a header, such as "Temperature (°F)".'
                )
        return ""
    for parts in groups:
        parts[:] = [part._replace(scale=part.scale or _scale(part, known)) for part in parts]
    wanted, *others = dict.fromkeys(part.scale for parts in groups for part in parts)
    if others:
        options.note(f"Temperatures in {others[0]} were converted to {wanted}.")
        for parts in groups:
            parts[:] = [p._replace(values=converted(p.values, p.scale, wanted)) for p in parts]
    return wanted


def _scale(part: Readings, known: Readings) -> str:
    """Guess the scale of temperatures that state none: `known`'s, unless the values forbid it."""
    values = part.values[~np.isnan(part.values)]
    if len(values) and BEYOND_CELSIUS < np.quantile(values, 0.9) < BEYOND_FAHRENHEIT:
        return FAHRENHEIT
    return _scale_by_comparison(part, known) or known.scale


def _scale_by_comparison(part: Readings, other: Readings) -> str:
    """Return the scale of `part` if it agrees with `other` only after conversion, or else ""."""
    if part.stamps is other.stamps:  # Stations of one file.
        return ""
    median, theirs = _median_near(part, other), _median_near(other, part)
    scale, opposite = (FAHRENHEIT, CELSIUS) if median > theirs else (CELSIUS, FAHRENHEIT)
    leap = abs(median - theirs)
    left = abs(float(converted(np.array(median), scale, opposite)) - theirs)
    return scale if left < LEAP < leap and 2 * left < leap else ""


def _median_near(part: Readings, other: Readings) -> float:
    times, span = part.stamps.times, other.stamps.times
    values = part.values[(times > span.min() - NEAR) & (times < span.max() + NEAR)]
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan
