"""Choosing what a table's series borrow from. Tables, the feed and Spark all choose here."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from ..._core.jit import Array
from ..._text import listing, say
from ..inputs.climate import YEAR
from ..inputs.history import History
from ..inputs.scales import MIN_DAYS, scales_view
from ..inputs.schema import DAY, LOAD, TEMPERATURE, TEMPERATURE_FORECAST
from ..inputs.temperature_unit import HOTTEST_CELSIUS, in_fahrenheit
from ..inputs.tuning import ABSURD_DAY, UNIT_ALARM
from . import pretrained
from .fitting import SeriesFit, days_with_load, fit_series, has_days_to_fit
from .pool import Panel, drawn, maturity, say_unfit

WINTER = 0.3  # Days whose season has a greater mean cosine are mostly of the northern winter.
US_WINTER = 22.0  # A US winter's mean is lower in °C, so a higher one is in °F.
RESTLESS_WINTER = 15.0  # So is that of any winter whose days vary as widely as they do in °F.
FARTHEST = 140.0  # A value further from 0 is in neither unit: it is in kelvins, or a code like 999.


class Census(NamedTuple):
    """What the choice needs to know of a table, beside its fits. Each field adds up over series."""

    series: float = 0
    constant: float = 0  # How many have a week or more of loads, which are all the same.
    can_lend: float = 0  # It is above 0 if some series has enough days that differ.
    first_days: float = 0  # The days with a load, of the first series.
    temperatures: float = 0
    in_neither_unit: float = 0  # How many are beyond FARTHEST. The fields below leave those out.
    too_hot: float = 0  # How many are above HOTTEST_CELSIUS.
    degrees: float = 0
    winter: float = 0  # The sum of the season's cosines.

    @classmethod
    def of(cls, series: Collection[Array], before: float = np.inf) -> Self:
        """Only the loads `before` a day count."""
        pasts = [rows[: rows[:, DAY].searchsorted(before)] for rows in series]
        steps = np.vstack([rows[:, [DAY, TEMPERATURE, TEMPERATURE_FORECAST]] for rows in series])
        degrees = np.fmax(steps[:, 1], steps[:, 2])
        possible = np.abs(degrees) <= FARTHEST
        return cls(
            series=len(pasts),
            constant=sum(map(_is_constant, pasts)),
            can_lend=any(map(has_days_to_fit, pasts)),
            first_days=days_with_load(pasts[0]),
            temperatures=int(np.sum(~np.isnan(degrees))),
            in_neither_unit=int(np.sum(np.abs(degrees) > FARTHEST)),
            too_hot=int(np.sum(degrees[possible] > HOTTEST_CELSIUS)),
            degrees=degrees[possible].sum(),
            winter=np.cos(2 * np.pi * steps[possible, 0] / YEAR).sum(),
        )

    @property
    def all_constant(self) -> bool:
        return 0 < self.constant == self.series


def _is_constant(rows: Array) -> bool:
    loads = rows[~np.isnan(rows[:, LOAD]), LOAD]
    return len(loads) > 0 and not np.ptp(loads) and days_with_load(rows) >= MIN_DAYS


def chosen(
    fits: Iterable[SeriesFit | None], table: History, census: Census, fahrenheit: bool | None
) -> Panel:
    """The table's own series, beside the pretrained sources. `Panel` gives each its share.

    `fahrenheit` is the temperatures' unit, or None to tell it from their values.
    """
    country, extras, grid, fits = table.country, table.extras, table.grid, drawn(fits)
    # Only a fit can measure further inputs, and loads that are all constant are likely a mistake.
    refused = not fits and (extras or census.all_constant)
    in_neither_unit = census.in_neither_unit > census.temperatures / 2
    if refused or (fits and in_neither_unit):
        return Panel(fits, country, extras, grid)
    if fahrenheit is None:
        fahrenheit = _looks_like_fahrenheit(table, census, fits)
    shipped = pretrained.panel(country, grid, bool(fahrenheit) if census.temperatures else None)
    if not extras and not any(maturity(fit.days) for fit in fits):
        return shipped
    return Panel(fits, country, extras, grid, pretrained=shipped.sources())


def _looks_like_fahrenheit(table: History, census: Census, fits: list[SeriesFit]) -> bool:
    """A cold winter in °F has no value that is too hot for °C, so other signs count there."""
    enough = min(census.temperatures / 10, UNIT_ALARM / ABSURD_DAY * table.grid.slots - 1)
    count = max(census.temperatures - census.in_neither_unit, 1)
    mean, in_winter = census.degrees / count, census.winter / count > WINTER
    warm_for_the_us = (table.country or "").startswith("US") and mean > US_WINTER
    restless = sum(in_fahrenheit(scales_view(fit.scales).climate) for fit in fits) > len(fits) / 2
    too_warm = warm_for_the_us or (restless and mean > RESTLESS_WINTER)
    return census.too_hot > enough or (in_winter and too_warm)


def panel_for(
    history: History, fahrenheit: bool | None, *, targets: bool = True, name_inputs: bool = True
) -> Panel:
    """Fit a table's series, choose, and say what the user should know of the choice.

    `fahrenheit` is as for `chosen`, and `targets` as for `say_unfit`.
    """
    unfit = {}

    def fits() -> Iterator[SeriesFit | None]:
        for name, rows in history.series.items():
            if (fit := fit_series(name, rows, history.grid)) is None:
                unfit[name] = rows
            yield fit

    if history.extras and name_inputs:
        say(f"The further inputs are {listing(history.extras)}.")
    panel = chosen(fits(), history, Census.of(history.series.values()), fahrenheit)
    if panel.is_pretrained:
        (name, rows), *others = history.series.items()
        why = f"{name!r} is the only series and has little history, so it"
        if others or maturity(days_with_load(rows)):
            why = "No series has enough days that differ to be a source, so each"
        say(f"{why} borrows from {pretrained.description(panel)}.")
        return panel
    say_unfit(unfit, targets=targets)
    if pretrained.unit_matters(panel):
        say(
            "The sources have not seen every season, so they are joined by "
            f"{pretrained.description(panel)}."
        )
    return panel
