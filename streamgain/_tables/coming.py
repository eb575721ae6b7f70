"""Replaying all that is known, to forecast the days after it."""

import collections
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.quantiles import Distribution
from .._forecaster.engine import Engine, Engines
from .._forecaster.inputs.history import History, with_load
from .._forecaster.inputs.schema import DAY, LOAD, SUN_FORECASTS, SUN_MEASURED, TICK
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.fitting import days_with_load
from .._forecaster.priors.pool import Panel
from .._text import listing, say
from .columns import EXPECTED, Columns, checked_rows, columns_of, joined, taken, unit_warnings
from .coming_steps import ComingSteps, has_weather
from .plan import check_names
from .portfolio import totals
from .portfolio.members import Portfolio
from .portfolio.peaks import Peaks
from .portfolio.tuning import RECORD_DAYS

MOST_DAYS = 3660  # More would be a mistake, and would take memory without end.


def coming_days(
    history: History,
    portfolio: Portfolio,
    target: str | None,
    days: int | None,
    options: Options,
    fahrenheit: bool | None,
    peaks: Peaks | None = None,
) -> pd.DataFrame:
    """Forecast the steps after each series' last load. Each series borrows from the others."""
    if days is not None and days > MOST_DAYS:
        raise ValueError(f"days must be at most {MOST_DAYS:,}, but is {days:,}.")
    check_names([] if target is None else [target], [*history.series, *portfolio.unseen])
    engines, blank = _engines(history, options, fahrenheit), next(iter(history.series.values()))[:0]
    series = {name: _until(rows, portfolio.site(name).end) for name, rows in history.series.items()}
    history = history._replace(series=series | dict.fromkeys(portfolio.unseen, blank))
    if (portfolio.sites or portfolio.totals) and any(
        np.isnan(rows[:, LOAD]).all() for rows in history.series.values()
    ):
        portfolio = portfolio.with_sizes(history)
    outlook = _Outlook(ComingSteps(history, days, portfolio), peaks)
    for name in history.series if target is None else [target]:
        outlook.add(name, engines.of(name))
    return outlook.table()


def _until(rows: Array, day: float) -> Array:
    return rows[: rows[:, DAY].searchsorted(day, "right")]


def _engines(history: History, options: Options, fahrenheit: bool | None) -> Engines:
    if fallback := pretrained.as_fallback(history, fahrenheit):
        (name, rows), *others = history.series.items()
        why = f"{name!r} is the only series and has little history, so it"
        if others or days_with_load(rows) >= pretrained.LONE_DAYS:
            why = "No series has enough days that differ to be a source, so each"
        say(f"{why} borrows from {fallback[1]}.")
    if history.extras:
        say(f"The further inputs are {listing(history.extras)}.")
    return Engines(fallback[0] if fallback else Panel.of(history), options)


class _Outlook:
    """Gathers the series' forecasts, and what the user should be told of them."""

    def __init__(self, steps: ComingSteps, peaks: Peaks | None) -> None:
        self.steps, self.portfolio, self.peaks = steps, steps.portfolio, peaks
        self.parts: dict[str, Columns] = {}
        self.pasts: dict[str, Columns] = {}
        self.joiners: dict[int, list[str]] = collections.defaultdict(list)
        self.counts: collections.Counter[str] = collections.Counter()

    def add(self, name: str, engine: Engine) -> None:
        known = with_load(self.steps.history.series[name])
        known_to = np.nan if len(known) else self.portfolio.last_day
        engine, guess = self.portfolio.engine_for(name, engine, known_to)
        if not len(known) and guess is None:
            return self.steps.unread.append(name)
        coming, wanted = self.steps.of(name, known)
        if not wanted.any():
            return None
        state = engine.new_state()
        day_ahead = engine.learn(state, checked_rows(name, engine, known))
        forecasts = engine.run_array(state, checked_rows(name, engine, coming))
        for note in unit_warnings(name, engine, day_ahead.other_unit or forecasts.other_unit):
            warnings.warn(note, stacklevel=2)
        informed = np.full(len(coming), len(known) > 0)
        self.parts[name] = taken(columns_of(forecasts, coming, informed, guess), wanted)
        if guess is not None and not len(known):
            self.joiners[guess].append(name)
        if self.portfolio.totals:
            self.pasts[name] = self._past(name, known, day_ahead.distribution)
        if self.peaks:
            self.peaks.add(name, self.parts[name], engine.within_day(state))
        return self._count(known, coming[wanted])

    def _past(self, name: str, known: Array, day_ahead: Distribution) -> Columns:
        """The last weeks' forecasts a day ahead, from which the totals learn."""
        kept = self.portfolio.within_days(name, known) & ~np.isnan(day_ahead.mean)
        kept &= known[:, DAY] > self.portfolio.last_day - RECORD_DAYS
        columns = {"tick": known[:, TICK], "load": known[:, LOAD], "informed": kept}
        columns |= {"guessed": np.zeros(len(known)), "forecast": day_ahead.mean}
        return taken(columns | dict(day_ahead.columns()), kept)

    def _count(self, known: Array, coming: Array) -> None:
        self.counts["all"] += len(coming)
        self.counts["guessed"] += self.steps.weather * int((~has_weather(coming)).sum())
        if _has_sun(known).any():
            self.counts["sunny"] += int(_has_sun(coming).sum())
            self.counts["sunless"] += int((~_has_sun(coming)).sum())

    def table(self) -> pd.DataFrame:
        problems = self.steps.problems()
        if not self.parts or (self.portfolio.totals and not len(self.steps.common)):
            problems = problems or ["No series has a step to forecast within its days."]
            raise ValueError(f"Nothing to forecast. {' '.join(problems)}")
        for problem in problems:
            warnings.warn(f"No forecast for {problem}", stacklevel=2)
        if self.portfolio.totals:
            self._add_totals()
        self._say()
        return self.peaks.table() if self.peaks else joined(self.parts, self.steps.history.grid)

    def _add_totals(self) -> None:
        """They are of the steps that every member is forecast for."""
        coming = totals.sums_of(self.parts, self.portfolio)
        coming = coming[coming.index.get_level_values(1).isin(self.steps.common)]
        sums = totals.added([totals.sums_of(self.pasts, self.portfolio), coming])
        keys = next(iter(self.parts.values())).keys()
        for name, total in totals.totals_of(sums, self.portfolio, self.steps.history.grid).items():
            columns = total.columns()
            if (wanted := np.isin(total.ticks, self.steps.common)).any():
                self.parts[name] = taken({key: columns[key] for key in keys}, wanted)
                if self.peaks:
                    self.peaks.add(name, self.parts[name], total.within_day())

    def _say(self) -> None:
        counts = self.counts
        for guess, names in self.joiners.items():
            source = "its expected_load" if guess == EXPECTED else "its group's typical size"
            say(f"No readings yet, so each is forecast from {source}: {listing(names)}.")
        if counts["sunless"]:
            say(
                f"{counts['sunless']:,} of the {counts['all']:,} forecasts have no irradiance or "
                "cloud_cover, so they assume the usual sun, with wider intervals."
            )
        if counts["sunny"]:
            say("The forecasts use the sun, whose effect is learned from each series' own loads.")
        if counts["guessed"]:
            say(
                f"{counts['guessed']:,} of the {counts['all']:,} forecasts have no temperature or "
                "forecast of it, so they assume the season's usual weather, with wider intervals."
            )


def _has_sun(rows: Array) -> Any:
    return ~np.isnan(rows[:, SUN_MEASURED + SUN_FORECASTS]).all(axis=1)
