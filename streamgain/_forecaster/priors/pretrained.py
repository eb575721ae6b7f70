"""The sources that ship with the package, and when a table falls back on them.

All the training series were fitted in one reference climate, so a weight means the same for each.
Every other one had its seasons moved by half a year, so the pool is of neither hemisphere.
"""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..._core.jit import Array
from ..inputs import history
from ..inputs.climate import season
from ..inputs.grid import Grid
from ..inputs.scales import MIN_DAYS, empty_scales, scales_view
from ..inputs.schema import DAY, LOAD, TEMPERATURE, TEMPERATURE_FORECAST
from ..inputs.temperature_unit import HOTTEST_CELSIUS, in_fahrenheit
from ..inputs.tuning import ABSURD_DAY, UNIT_ALARM
from ..models.buffers import TypicalDay
from ..models.kinds import structure_for
from . import shipped
from .fitting import days_with_load, has_days_to_fit
from .interface import SeriesFit
from .pool import Panel

SOUTHERN = frozenset("AO AR AU BO BR BW CL FJ LS MG MU MW MZ NA NZ PE PY SZ UY ZA ZM ZW".split())
# The reference climate in °C: its mean and its deviation, and the knots of deep cold, of heating
# and of cooling.
CENTRE, DEVIATION, KNOTS = 12.5, 9.0, (4.0, 14.5, 18.5)
# In deviations: the northern normal's waves, and how far a day anywhere may be from that normal.
NORMAL_SINE, NORMAL_COSINE, OTHER_CLIMATE = -0.3, -1.0, 0.9
# A day's temperature swings by so many deviations either way, and is highest at this hour.
DAILY_SWING, WARMEST_HOUR = 0.35, 15.0
US_WINTER = 22.0  # A US winter's mean is lower in °C, so a higher one is in °F.
LONE_DAYS = 180  # A lone series with less history has seen too few seasons to be its own source.
_MARK = "\n"  # It starts no name that a table gives, so no series is left out of this pool.
DESCRIPTION = "the pretrained sources (public zones, feeders, buildings and homes)"


@functools.lru_cache(maxsize=16)
def panel(country: str | None, grid: Grid, fahrenheit: bool | None) -> Panel:
    """The pretrained sources. If `fahrenheit` is None, they are for series with no temperatures."""
    structure = dataclasses.replace(structure_for(grid), pretrained=True)
    southern = (country or "").partition("-")[0] in SOUTHERN
    fit = SeriesFit(
        name=_MARK + "pretrained",
        fits=shipped.pooled_fits(grid, weather=fahrenheit is not None),
        scales=reference_scales(fahrenheit, southern),
        quality=1.0,
        filter_errors=np.ones(len(structure.filters)),
        typical=np.empty(0) if grid.daily else _typical_day(grid.slots),
    )
    return Panel([fit], country, (), grid, structure)


def use(path: Path) -> None:
    """Make new forecasters use another file than the shipped one, to train it or to measure it."""
    shipped.PATH = path
    shipped.arrays.cache_clear()
    panel.cache_clear()


def unit_of(sources: Panel) -> bool | None:
    """Whether a pretrained panel is in °F. For any other panel, the answer is None."""
    first = sources.fits[0]
    return in_fahrenheit(scales_view(first.scales).climate) if first.name[:1] == _MARK else None


def reference_scales(fahrenheit: bool | None, southern: bool = False) -> Array:
    scales = empty_scales(0)
    if fahrenheit is None:
        return scales
    climate, sign = scales_view(scales).climate, -1 if southern else 1
    climate.centre = CENTRE * 1.8 + 32 if fahrenheit else CENTRE
    climate.deviation = DEVIATION * 1.8 if fahrenheit else DEVIATION
    climate.cold, climate.mild, climate.warm = ((knot - CENTRE) / DEVIATION for knot in KNOTS)
    climate.normal_sine, climate.normal_cosine = sign * NORMAL_SINE, sign * NORMAL_COSINE
    climate.anomaly, climate.fahrenheit = OTHER_CLIMATE, fahrenheit
    # No season counts as seen, so only a temperature that no climate has suggests another unit.
    climate.seen_sine = 2.0
    return scales


def _typical_day(slots: int) -> Array:
    hours, middles = np.arange(24) + 0.5, (np.arange(slots) + 0.5) * 24 / slots
    load, noise = (
        np.interp(middles, hours, values, period=24) for values in shipped.typical_hours()
    )
    cycle = DAILY_SWING * np.cos(2 * np.pi * (middles - WARMEST_HOUR) / 24)
    return np.concatenate(TypicalDay(load, noise, cycle))


def _lacks_sources(data: history.History, known: Callable[[Array], Array]) -> bool:
    """Whether a lone series has seen too few seasons, or no series can be a source.

    Loads that have all been constant for long are likely a mistake, and are left to be refused.
    """
    series = data.series.values()
    if len(series) == 1 and days_with_load(known(*series)) < LONE_DAYS:
        return True
    if any(has_days_to_fit(known(rows), data.grid) for rows in series):
        return False
    read = (history.with_load(known(rows)) for rows in series)
    return any(days_with_load(rows) < MIN_DAYS or np.ptp(rows[:, LOAD]) > 0 for rows in read)


def as_fallback(
    data: history.History,
    fahrenheit: bool | None,
    known: Callable[[Array], Array] = lambda rows: rows,
) -> tuple[Panel, str] | None:
    """The pretrained panel and its description, if `data` cannot give sources of its own.

    `known` picks those of a series' rows on which it could be fitted.
    """
    if data.extras or not _lacks_sources(data, known):
        return None
    rows = np.vstack(list(data.series.values()))
    degrees = np.fmax(rows[:, TEMPERATURE], rows[:, TEMPERATURE_FORECAST])
    rows, degrees = rows[~np.isnan(degrees)], degrees[~np.isnan(degrees)]
    if not len(rows):
        return panel(data.country, data.grid, None), DESCRIPTION
    if fahrenheit is None:
        winter = season(rows[:, DAY])[1].mean() > 0.3
        too_warm = (data.country or "").startswith("US") and winter and degrees.mean() > US_WINTER
        too_hot = np.count_nonzero(degrees > HOTTEST_CELSIUS)
        enough = min(len(degrees) / 10, UNIT_ALARM / ABSURD_DAY * data.grid.slots - 1)
        fahrenheit = bool(too_hot > enough or too_warm)
    unit = "°F" if fahrenheit else "°C"
    said = f"{DESCRIPTION}, taking temperatures as {unit}"
    return panel(data.country, data.grid, fahrenheit), said
