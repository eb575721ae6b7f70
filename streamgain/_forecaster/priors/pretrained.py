"""The sources that ship with the package.

All the training series were fitted in one reference climate, so a weight means the same for each.
Every other one had its seasons moved by half a year, so the pool is of neither hemisphere.
"""

import functools
from pathlib import Path

import numpy as np

from ..._core.jit import Array
from ..._core.layout import numbers_in
from ..inputs.grid import Grid
from ..inputs.scales import empty_scales, scales_view
from ..inputs.temperature_unit import in_fahrenheit
from ..model.buffers import LenderTotals, empty_lender, lender_view
from . import shipped
from .fitting import SeriesFit
from .pool import PRETRAINED, Panel

SOUTHERN = frozenset("AO AR AU BO BR BW CL FJ LS MG MU MW MZ NA NZ PE PY SZ UY ZA ZM ZW".split())
# The reference climate in °C: its mean and its deviation, and the knots of deep cold, of heating
# and of cooling.
CENTRE, DEVIATION, KNOTS = 12.5, 9.0, (4.0, 14.5, 18.5)
# In deviations: the northern normal's waves, and how far a day anywhere may be from that normal.
NORMAL_SINE, NORMAL_COSINE, OTHER_CLIMATE = -0.3, -1.0, 0.9
DESCRIPTION = "the pretrained sources (public zones, feeders, buildings and homes)"


@functools.lru_cache(maxsize=16)
def panel(country: str | None, grid: Grid, fahrenheit: bool | None) -> Panel:
    """The pretrained sources. If `fahrenheit` is None, they are for series with no temperatures."""
    southern = (country or "").partition("-")[0] in SOUTHERN
    scales, lender = reference_scales(fahrenheit, southern), _lender(grid)
    if fahrenheit is None:  # The typical days are kept less the weather's effects.
        lender_view(lender).weather[:] = 0.0
        lender_view(lender).typical[:] += 1 - lender_view(lender).typical[0].mean()
    fit = SeriesFit(PRETRAINED, shipped.pooled_fits(grid), scales, lender, quality=1.0)
    return Panel([fit], country, (), grid)


def use(path: Path) -> None:
    """Make new forecasters use another file than the shipped one, to train it or to measure it."""
    shipped.PATH = path
    for cached in (shipped.arrays, shipped.network, shipped.network_name, panel):
        cached.cache_clear()


def unit_of(sources: Panel) -> bool | None:
    """Whether a panel's pretrained sources are in °F. It is None without them, or weather."""
    pool = sources.sources() if sources.is_pretrained else sources.pretrained
    return in_fahrenheit(pool._climate) if pool and pool._climate.deviation else None


def unit_matters(sources: Panel) -> bool:
    """Whether some series' temperatures are measured against the reference climate."""
    if unit_of(sources) is None:
        return False
    loans = (sources.loans(name) for name in (None, *(fit.name for fit in sources.fits)))
    return any(max((loan.maturity for loan in each), default=0) < 1 for each in loans)


def description(sources: Panel) -> str:
    if not unit_matters(sources):
        return DESCRIPTION
    return f"{DESCRIPTION}, taking temperatures as {'°F' if unit_of(sources) else '°C'}"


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


def _lender(grid: Grid) -> Array:
    """The shipped one, at a grid's steps."""
    buffer, given = empty_lender(grid.slots), shipped.lender(grid)
    lender, own = lender_view(buffer), lender_view(given)
    totals = slice(numbers_in(LenderTotals.dtype))
    buffer[totals], lender.totals.local = given[totals], 0.0
    lender.weather[:] = own.weather
    middles, theirs = (
        (np.arange(len(each.cycle)) + 0.5) / len(each.cycle) for each in (lender, own)
    )
    for out, values in zip((*lender.typical, lender.cycle), (*own.typical, own.cycle), strict=True):
        out[:] = np.interp(middles, theirs, values, period=1)
    return buffer
