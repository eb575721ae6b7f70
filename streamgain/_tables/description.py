"""Saying what a backtest replayed, and what its forecasts knew."""

from collections.abc import Iterable, Mapping

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs import calendar
from .._forecaster.inputs.schema import (
    SUN_FORECASTS,
    SUN_MEASURED,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
)
from .._forecaster.priors import pretrained
from .._forecaster.priors.pool import Panel
from .._text import listing
from .columns import Columns
from .plan import Window
from .portfolio.members import Portfolio

_WEATHER = "steps with no temperature", "steps with the temperature", "steps with its forecast"
_SUN = "steps with no sun", "steps with the sun", "steps with the sun's forecast"


def weather_used(rows: Array) -> Array:
    """For each row, what it is forecast with: its place in _WEATHER, plus 3 times that in _SUN."""

    def place(measured: list[int], forecasts: list[int]) -> Array:
        came, foreseen = (~np.isnan(rows[:, c]).all(axis=1) for c in (measured, forecasts))
        return np.where(foreseen, 2, came)

    sun = place(SUN_MEASURED, SUN_FORECASTS)
    return (place([TEMPERATURE], [TEMPERATURE_FORECAST]) + 3 * sun).astype(np.int8)


def weather_counts(parts: Iterable[Columns]) -> dict[str, int]:
    """These can be added up over batches of series."""
    counts = np.bincount(np.concatenate([p["weather_used"] for p in parts]), minlength=9).reshape(
        3, 3
    )
    both = [*counts.sum(axis=0).tolist(), *counts.sum(axis=1).tolist()]
    return dict(zip(_WEATHER + _SUN, both, strict=True))


def describe(
    count: int,
    first: str | None,
    panel: Panel,
    window: Window,
    weather: Mapping[str, float],
    source: str | None = None,
) -> str:
    """What was replayed, for `count` targets of which `first` is the first."""
    who = first if count == 1 and first else f"Each of {count:,} series"
    target = first if count == 1 else None
    source = source or _source(target, panel)
    sentences = [f"{who} is new on {calendar.date_of(window.start)}, with {source}."]
    if _is_mixed(target, panel):
        sentences.append(f"The rest is borrowed from {pretrained.description(panel)}.")
    if window.warm_up:
        days = "day is" if window.warm_up == 1 else f"{window.warm_up} days are"
        sentences.append(f"The first {days} only learned.")
    sentences += [window.gate.sentence(panel.grid), _weather(weather, panel.grid.daily)]
    sentences += _sun(weather)
    if panel.extras:
        sentences.append(f"The further inputs, as the table has them, are {listing(panel.extras)}.")
    return " ".join(sentences)


def of_sites(portfolio: Portfolio, window: Window) -> str:
    """Sentences to follow `describe`, on the meters that come and go."""
    sites = [site for site in portfolio.sites.values() if window.meets(site, portfolio.last_day)]
    joiners = [site for site in sites if site.start > window.start]
    leavers = sum(site.end < min(window.end - 1, portfolio.last_day) for site in sites)
    sized = sum(site.expected_load is not None for site in joiners)
    counts = {
        "Joiners that start from their expected_load": sized,
        "Joiners that start from their group's typical size": len(joiners) - sized,
        "Meters that leave": leavers,
    }
    return "".join(f" {what}: {count:,}." for what, count in counts.items() if count)


def _weather(counts: Mapping[str, float], daily: bool) -> str:
    none, measured, foreseen = (int(counts[name]) for name in _WEATHER)
    if not measured and not foreseen:
        return "Forecasts use no temperature."
    if not foreseen:
        return "Forecasts use the temperature that came, which flatters them."
    if not measured and not none:
        return "Forecasts use temperature_forecast, and not the temperature that came."
    rest = [f"{measured:,} use the temperature that came"] * bool(measured)
    rest += [f"{none:,} have no temperature"] * bool(none)
    return (
        f"Only {foreseen:,} of {none + measured + foreseen:,} {'days' if daily else 'steps'} are "
        f"forecast with temperature_forecast: {', and '.join(rest)}."
    )


def _sun(counts: Mapping[str, float]) -> list[str]:
    none, measured, foreseen = (int(counts[name]) for name in _SUN)
    if not measured and not foreseen:
        return []
    if not none and not (measured and foreseen):
        return [
            "They use the sun that came too." if measured else "They use the sun's forecast too."
        ]
    return [
        f"Of them, {foreseen:,} use the sun's forecast, {measured:,} the sun that came, and "
        f"{none:,} no sun."
    ]


def _source(target: str | None, panel: Panel) -> str:
    """`target` is None where there are several, or where its name is not known."""
    fits = panel.fits
    if panel.pretrained or panel.is_pretrained:
        fits = [fit for loan in panel.loans(target) for fit in loan.fits]
    if not fits:
        return pretrained.description(panel)
    others = [fit.name for fit in fits if fit.name != target]
    if not others:
        return "its own past as the source, for there is no other series to borrow from"
    source = "a pool of the other series" if others[1:] else others[0]
    if len(others) < len(fits) and panel.pretrained:
        return f"its own longer past and {source} as the source"
    own = " (its own past, for that series)" if target is None and not others[1:] else ""
    return f"{source} as the source{own}"


def _is_mixed(target: str | None, panel: Panel) -> bool:
    """Whether the pretrained sources lend beside the table's own."""
    if not (panel.pretrained and panel.loans(target)):
        return False
    targets = [fit.name for fit in panel.fits] if target is None else [target]
    return any(all(loan.share < 1 for loan in panel.loans(name)) for name in targets)
