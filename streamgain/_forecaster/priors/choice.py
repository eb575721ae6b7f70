"""Choosing what a table's series borrow from. Tables, the feed and Spark all choose here."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from ..._core.jit import Array
from ..._text import listing, say
from ..inputs.climate import YEAR
from ..inputs.grid import Grid
from ..inputs.history import History, with_load
from ..inputs.scales import MIN_DAYS, scales_view
from ..inputs.schema import DAY, LOAD, TEMPERATURE, TEMPERATURE_FORECAST
from ..inputs.temperature_unit import HOTTEST_CELSIUS, in_fahrenheit
from ..inputs.tuning import ABSURD_DAY, UNIT_ALARM
from . import pretrained
from .fitting import SeriesFit, days_with_load, fit_series
from .pool import Panel, drawn, maturity, say_unfit

WINTER = 0.3  # Days whose season has a greater mean cosine are mostly of the northern winter.
US_WINTER = 22.0  # A US winter's mean is lower in °C, so a higher one is in °F.
RESTLESS_WINTER = 15.0  # So is that of any winter whose days vary as widely as they do in °F.
FARTHEST = 140.0  # A value further from 0 is in neither unit: it is in kelvins, or a code like 999.


class Temperatures(NamedTuple):
    """As much of a table's temperatures as tells their unit."""

    steps: int
    in_neither_unit: int = 0  # How many are beyond FARTHEST. The fields below leave those out.
    too_hot: int = 0  # How many are above HOTTEST_CELSIUS.
    mean: float = 0.0
    winter: float = 0.0  # The mean of the season's cosine.

    @classmethod
    def of(cls, history: History) -> Self:
        series = history.series.values()
        degrees = np.concatenate(
            [np.fmax(rows[:, TEMPERATURE], rows[:, TEMPERATURE_FORECAST]) for rows in series]
        )
        days = np.concatenate([rows[:, DAY] for rows in series])
        steps, possible = int(np.count_nonzero(~np.isnan(degrees))), np.abs(degrees) <= FARTHEST
        if not possible.any():
            return cls(steps, in_neither_unit=steps)
        days, degrees = days[possible], degrees[possible]
        return cls(
            steps,
            in_neither_unit=steps - len(degrees),
            too_hot=int(np.count_nonzero(degrees > HOTTEST_CELSIUS)),
            mean=degrees.mean(),
            winter=np.cos(2 * np.pi * days / YEAR).mean(),
        )


class Table(NamedTuple):
    """What the choice needs to know of a table, beside its series' fits."""

    country: str | None
    extras: tuple[str, ...]
    grid: Grid
    temperatures: Temperatures
    is_constant: Callable[[], bool]  # It is asked only if no series has a fit.

    @classmethod
    def of(cls, history: History, known: Callable[[Array], Array] = lambda rows: rows) -> Self:
        """`known` picks those of a series' rows on which it was fitted."""
        return cls(
            history.country,
            history.extras,
            history.grid,
            Temperatures.of(history),
            lambda: is_constant(map(known, history.series.values())),
        )


def is_constant(series: Iterable[Array]) -> bool:
    """Whether each series has a week or more of loads, which are all the same."""
    read = map(with_load, series)
    return all(days_with_load(rows) >= MIN_DAYS and not np.ptp(rows[:, LOAD]) for rows in read)


def chosen(fits: Iterable[SeriesFit | None], table: Table, fahrenheit: bool | None) -> Panel:
    """The table's own series, beside the pretrained sources. `Panel` gives each its share.

    `fahrenheit` is the temperatures' unit, or None to tell it from their values.
    """
    country, extras, grid, temperatures, _ = table
    fits = drawn(fits)
    # Only a fit can measure further inputs, and loads that are all constant are likely a mistake.
    refused = not fits and (extras or table.is_constant())
    in_neither_unit = temperatures.in_neither_unit > temperatures.steps / 2
    if refused or (fits and in_neither_unit):
        return Panel(fits, country, extras, grid)
    if fahrenheit is None:
        fahrenheit = _looks_like_fahrenheit(table, fits)
    shipped = pretrained.panel(country, grid, bool(fahrenheit) if temperatures.steps else None)
    if not extras and not any(maturity(fit.days) for fit in fits):
        return shipped
    return Panel(fits, country, extras, grid, pretrained=shipped.sources())


def _looks_like_fahrenheit(table: Table, fits: list[SeriesFit]) -> bool:
    """A cold winter in °F has no value that is too hot for °C, so other signs count there."""
    found = table.temperatures
    enough = min(found.steps / 10, UNIT_ALARM / ABSURD_DAY * table.grid.slots - 1)
    warm_for_the_us = (table.country or "").startswith("US") and found.mean > US_WINTER
    restless = sum(in_fahrenheit(scales_view(fit.scales).climate) for fit in fits) > len(fits) / 2
    too_warm = warm_for_the_us or (restless and found.mean > RESTLESS_WINTER)
    return found.too_hot > enough or (found.winter > WINTER and too_warm)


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
    panel = chosen(fits(), Table.of(history), fahrenheit)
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
