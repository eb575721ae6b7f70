"""The sources that ship with the package: some of GEFCom2012's zones, and the archetypes.

They are fitted when they are first asked for, in the user's unit of temperature.
"""

import functools
from collections.abc import Callable

import numpy as np

from ... import datasets
from ..._core.jit import Array
from ..inputs import history
from ..inputs.climate import season
from ..inputs.grid import Grid
from ..inputs.scales import MIN_DAYS, scales_view
from ..inputs.schema import DAY, LOAD, TEMPERATURE, TEMPERATURE_FORECAST, TICK
from ..inputs.temperature_unit import HOTTEST_CELSIUS, in_fahrenheit
from ..inputs.tuning import ABSURD_DAY, UNIT_ALARM
from . import archetypes
from .fitting import days_with_load, fit_series, has_days_to_fit
from .interface import SeriesFit
from .pool import Panel

ZONES = ("zone2", "zone5", "zone13", "zone18")
# Beside an archetype's 1, which gives the zones a quarter of the pool. Tuned: with less, feeders
# start with an office's weekend, and with more, buildings lose.
ZONE_QUALITY = 2.0
SOUTHERN = frozenset("AO AR AU BO BR BW CL FJ LS MG MU MW MZ NA NZ PE PY SZ UY ZA ZM ZW".split())
HALF_YEAR = 182
OTHER_CLIMATE = 0.9  # In deviations: how far a day anywhere may be from the zones' normal.
US_WINTER = 22.0  # A US winter's mean is lower in °C, so a higher one is in °F.
LONE_DAYS = 180  # A lone series with less history has seen too few seasons to be its own source.
_MARK = "\n"  # It starts no name that a table gives, so no series is left out of this pool.
DESCRIPTION = "the pretrained sources (GEFCom2012's zones, and synthetic buildings and homes)"


@functools.lru_cache(maxsize=16)
def panel(country: str | None, grid: Grid, fahrenheit: bool | None) -> Panel:
    """The pretrained sources. If `fahrenheit` is None, they are for series with no temperatures."""
    southern = (country or "").partition("-")[0] in SOUTHERN
    fits = [_anywhere(fit, southern, fahrenheit) for fit in _fits(grid.minutes, fahrenheit)]
    return Panel(fits, country, (), grid)


def unit_of(sources: Panel) -> bool | None:
    """Whether a pretrained panel is in °F. For any other panel, the answer is None."""
    first = sources.fits[0]
    return in_fahrenheit(scales_view(first.scales).climate) if first.name[:1] == _MARK else None


def _anywhere(fit: SeriesFit, southern: bool, fahrenheit: bool | None) -> SeriesFit:
    scales = fit.scales.copy()
    climate = scales_view(scales).climate
    sign = -1 if southern == (climate.normal_cosine < 0) else 1
    climate.normal_sine, climate.normal_cosine = (
        sign * climate.normal_sine,
        sign * climate.normal_cosine,
    )
    climate.anomaly, climate.fahrenheit = OTHER_CLIMATE, bool(fahrenheit)
    # No season counts as seen, so only a temperature that no climate has suggests another unit.
    climate.seen_sine, climate.seen_cosine = 2.0, 0.0
    return fit._replace(scales=scales)


@functools.lru_cache(maxsize=8)
def _fits(minutes: int, fahrenheit: bool | None) -> list[SeriesFit]:
    grid = Grid(minutes)
    fine = Grid(60) if grid.daily else grid
    series = _zones(fine)
    weather = series[ZONES[0]]
    for name, load in archetypes.loads(weather, fine.slots).items():
        series[name] = weather.copy()
        series[name][:, LOAD] = load
    fits = []
    for i, (name, rows) in enumerate(series.items()):
        rows = history.daily_means(rows) if grid.daily else rows
        degrees = rows[:, TEMPERATURE]
        rows[:, TEMPERATURE] = (
            np.nan if fahrenheit is None else degrees * 1.8 + 32 if fahrenheit else degrees
        )
        # Every other one has its seasons half a year on, so that the pool is of neither hemisphere.
        rows[:, DAY] += HALF_YEAR * ((i + i // len(archetypes.PLANT)) % 2)
        if fit := fit_series(name, rows, grid):
            quality = ZONE_QUALITY if name in ZONES else 1.0
            fits.append(fit._replace(name=_MARK + name, quality=quality))
    return fits


def _zones(grid: Grid) -> dict[str, Array]:
    """The zones' rows for 2004, in °C, and with loads of the archetypes' size."""
    table = datasets.gefcom2012(every="1h")
    table = table[table["series"].isin(ZONES) & (table["time"].dt.year == 2004)]
    found = {}
    for name, hours in history.split(table, "US").series.items():
        ticks = grid.of_days(int(hours[0, DAY]), int(hours[-1, DAY]))
        middles = ticks + (grid.minutes - 60) / 2
        load, degrees = (
            np.interp(middles, hours[:, TICK], hours[:, c]) for c in (LOAD, TEMPERATURE)
        )
        load *= archetypes.MEAN_LOAD / np.nanmean(load)
        found[name] = history.rows_of("US", grid, ticks, load, (degrees - 32) / 1.8)
    return found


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
