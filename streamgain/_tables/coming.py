"""Replaying all that is known, to forecast the days after it."""

import collections
import functools
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.correlation import passing
from .._forecaster.distribution.paths import Lasting, Paths
from .._forecaster.distribution.quantiles import Distribution, half_width_of
from .._forecaster.engine import Engine, Engines
from .._forecaster.inputs.history import History, with_load
from .._forecaster.inputs.schema import DAY, LOAD, SUN_FORECASTS, SUN_MEASURED, TICK
from .._forecaster.model.parts import PART_NAMES
from .._forecaster.records import MODEL_NAMES
from .._forecaster.year.far import NEAR, LastingSum
from .._steps import DAY_MINUTES
from .._text import listing, say
from .columns import (
    BILLS,
    GUESSES,
    TOTAL,
    Columns,
    checked_rows,
    columns_of,
    forecast_columns,
    joined,
    shown,
    taken,
    unit_warnings,
)
from .coming_steps import ComingSteps, has_weather, shared_weather
from .periods import Row
from .plan import check_names
from .portfolio import totals
from .portfolio.members import joining_days, last_days, portfolio_of, with_bills
from .portfolio.names import Joined, warn_of_handovers
from .portfolio.tuning import RECORD_DAYS
from .request import Request

MOST_DAYS = 3660  # More would be a mistake, and would take memory without end.
OTHER_UNIT = 3  # Readings that are so many times beyond all bills may be in another unit.


class Learned(NamedTuple):
    """A series' state after its readings, and the last of those with their day-ahead forecasts."""

    state: Array
    ticks: Array
    loads: Array
    day_ahead: Distribution
    other_unit: bool


class NothingToForecast(ValueError):
    pass


def replayed(name: str, engine: Engine, known: Array) -> Learned:
    state = engine.new_state()
    found = engine.learn(state, checked_rows(name, engine, known))
    return Learned(state, known[:, TICK], known[:, LOAD], found.distribution, found.other_unit)


class Outlook:
    """Forecasts the steps after each series' last load, and says what the user should know.

    `learn` takes a series' name, its engine and its rows that have a load. `joined` has the
    joiners' first days, if the history is only the end of the readings.
    """

    def __init__(
        self,
        history: History,
        request: Request,
        learn: Callable[[str, Engine, Array], Learned] = replayed,
        joined: Joined | None = None,
    ) -> None:
        if (request.days or 0) > MOST_DAYS:
            raise ValueError(f"days must be at most {MOST_DAYS:,}, but is {request.days:,}.")
        sites = with_bills(request.sites, request.bills)
        portfolio = portfolio_of(history, sites, request.totals, request.target, warn=True)
        if joined is None:
            joined = joining_days(history.series) if request.totals else {}
        warn_of_handovers(joined, last_days(history.series), portfolio.sites)
        billed = any(portfolio.site(name).bills for name in portfolio.unseen)
        first = -np.inf if billed else portfolio.last_day
        shared = shared_weather(history, first if portfolio.unseen else np.inf)
        unseen = dict.fromkeys(portfolio.unseen, shared)
        series = {
            name: rows[: rows[:, DAY].searchsorted(portfolio.site(name).end, "right")]
            for name, rows in (history.series | unseen).items()
        }
        history = history._replace(series=series)
        check_names([] if request.target is None else [request.target], history.series)
        unread = (np.isnan(rows[:, LOAD]).all() for rows in history.series.values())
        if (portfolio.sites or portfolio.totals) and any(unread):
            portfolio = portfolio.with_sizes(history)
        self.request, self.portfolio, self.grid = request, portfolio, history.grid
        self.steps, self._learn = ComingSteps(history, request.days, portfolio), learn
        self.periods = request.periods and request.periods.of_portfolio(portfolio, series)
        self.of_periods: list[Row] = []
        self.lasting: dict[str, LastingSum] = {}
        self.doubts: dict[str, None] = {}
        self.parts: dict[str, Columns] = {}
        self.pasts: dict[str, Columns] = {}
        self.joiners: dict[int, list[str]] = collections.defaultdict(list)
        self.counts: collections.Counter[str] = collections.Counter()

    def rows(self, engines: Engines) -> pd.DataFrame:
        target = self.request.target
        for name in self.steps.history.series if target is None else [target]:
            self._add(name, engines.of(name))
        problems = self.steps.problems()
        if not self.parts or (self.portfolio.totals and not len(self.steps.common)):
            problems = problems or ["No series has a step to forecast within its days."]
            raise NothingToForecast(f"Nothing to forecast. {' '.join(problems)}")
        for problem in problems:
            warnings.warn(f"No forecast for {problem}", stacklevel=3)
        if self.portfolio.totals:
            self._add_totals()
        self._say()
        if self.request.prices:
            self.request.prices.added_to(self.parts)
        if self.periods:
            return self.periods.table(self.of_periods, self.grid, past=False)
        found = joined(self.parts, self.grid)
        return shown(found, forecast_columns(self.grid), self.request.levels, self.request.prices)

    def _add(self, name: str, engine: Engine) -> None:
        known = with_load(self.steps.history.series[name])
        known_to = np.nan if len(known) else self.portfolio.last_day
        engine, guess = self.portfolio.engine_for(name, engine, known_to)
        given = self.steps.history.series[name]
        if bills := self.portfolio.site(name).bills:
            engine, guess = engine.with_bills(bills, checked_rows(name, engine, given)), BILLS
            _compare_units(name, engine, known)
        if not len(known) and guess is None:
            self.steps.unread.append(name)
            return
        coming, wanted = self.steps.of(name, known)
        if not wanted.any():
            return
        learned = self._learn(name, engine, known)
        state, asked = learned.state, coming
        if is_far := bool((engine.leads(state, coming) > NEAR).any()):
            unread = given[np.isnan(given[:, LOAD]) & (given[:, TICK] < coming[0, TICK])]
            engine.learn_weather(state, checked_rows(name, engine, unread))
            self.doubts |= dict.fromkeys(engine.doubts(state, coming))
        if self.request.warmer:
            asked = engine.warmed(state, checked_rows(name, engine, coming), self.request.warmer)
        forecasts = engine.run_array(state, asked := checked_rows(name, engine, asked))
        for note in unit_warnings(name, engine, learned.other_unit or forecasts.other_unit):
            warnings.warn(note, stacklevel=4)
        informed = np.full(len(coming), len(known) > 0)
        columns = columns_of(forecasts, coming, informed, guess)
        columns["cutoff"] = np.full(len(coming), known[-1, TICK] if len(known) else np.nan)
        if self.request.explain:
            parts = engine.parts(state, asked)
            columns |= {part: parts[part] for part in PART_NAMES}
        self.parts[name] = taken(columns, wanted)
        if guess is not None and not len(known):
            self.joiners[guess].append(name)
        if self.portfolio.totals:
            self.pasts[name] = self._past(name, learned)
        if self.periods:
            rows, steps = asked[wanted], forecasts.distribution.taken(wanted)
            self._add_periods(name, lambda some: engine.paths(state, rows[some], steps.taken(some)))
        if self.periods and self.portfolio.totals and is_far:
            self._add_lasting(name, engine.lasting(state, asked[wanted]))
        self._count(known, coming[wanted])

    def _add_lasting(self, name: str, errors: Lasting | None) -> None:
        if errors is None:
            return
        means = pd.Series(self.parts[name]["forecast"]).groupby(self.parts[name]["date"]).mean()
        for total in {TOTAL, self.portfolio.site(name).group}:
            if total not in self.lasting:
                days = np.unique(self.grid.clock(self.steps.common) // DAY_MINUTES)
                self.lasting[total] = LastingSum(days)
            self.lasting[total].add(np.array(means.index, float), np.array(means, float), errors)

    def _add_periods(self, name: str, paths_of: Callable[[Any], Paths]) -> None:
        assert self.periods
        self.of_periods += self.periods.rows(name, self.parts[name], self.grid, paths_of)

    def _past(self, name: str, learned: Learned) -> Columns:
        """The last weeks' forecasts a day ahead, from which the totals learn."""
        first = max(self.portfolio.site(name).start, self.portfolio.last_day - RECORD_DAYS + 1)
        steps = learned.day_ahead
        kept = (learned.ticks >= first * self.grid.day_ticks) & np.isfinite(half_width_of(steps))
        columns = {"tick": learned.ticks, "load": learned.loads, "informed": kept}
        columns |= {"guessed": np.zeros(len(kept)), "forecast": steps.mean, **steps.columns()}
        return taken(columns, kept)

    def _count(self, known: Array, coming: Array) -> None:
        self.counts["all"] += len(coming)
        self.counts["guessed"] += self.steps.weather * int((~has_weather(coming)).sum())
        if _has_sun(known).any():
            self.counts["sunless"] += int((~_has_sun(coming)).sum())

    def _add_totals(self) -> None:
        """They are of the steps that every member is forecast for."""
        coming = totals.sums_of(self.parts, self.portfolio)
        coming = coming[coming.index.get_level_values(1).isin(self.steps.common)]
        sums = totals.added([totals.sums_of(self.pasts, self.portfolio), coming])
        keys, last_day = next(iter(self.parts.values())).keys(), self.portfolio.last_day
        cutoff = np.fmax.reduce([part["cutoff"][0] for part in self.parts.values()])
        found = totals.totals_of(
            sums, self.portfolio, self.grid, lambda days: np.fmin(days - 1, last_day)
        )
        for name, total in found.items():
            if (wanted := np.isin(total.ticks, self.steps.common)).any():
                columns = total.columns() | {"cutoff": np.full(len(wanted), cutoff)}
                self.parts[name] = taken({key: columns[key] for key in keys}, wanted)
                if self.periods:
                    self._add_periods(name, functools.partial(self._of_total, name, total, wanted))

    def _of_total(self, name: str, total: totals.Total, wanted: Any, some: Any) -> Paths:
        places = np.flatnonzero(wanted)[some]
        paths, days = total.paths(places), np.unique(total.days[places])
        if name not in self.lasting or days[-1] <= self.portfolio.last_day + NEAR:
            return paths
        return paths._replace(across_days=passing(days), lasting=self.lasting[name].on(days))

    def _say(self) -> None:
        counts = self.counts
        for guess, names in self.joiners.items():
            source = GUESSES[MODEL_NAMES[guess]]
            say(f"No readings yet, so each is forecast from {source}: {listing(names)}.")
        for note in self.doubts:
            say(note)
        if counts["sunless"]:
            say(
                f"{counts['sunless']:,} of the {counts['all']:,} forecasts have no irradiance or "
                "cloud_cover, so they assume the usual sun, with wider intervals."
            )
        if counts["guessed"]:
            say(
                f"{counts['guessed']:,} of the {counts['all']:,} forecasts have no temperature or "
                "forecast of it, so they assume the season's usual weather, with wider intervals."
            )


def _compare_units(name: str, engine: Engine, known: Array) -> None:
    """Bills are of energy, and loads are often a day's mean, or power."""
    read = np.abs(known[:, LOAD]).mean() if len(known) else 0.0
    billed = [abs(bill.load) for bill in engine.bills]
    if read and not min(billed) / OTHER_UNIT < read < max(billed) * OTHER_UNIT:
        warnings.warn(
            f"The bills of {name!r} come to {np.mean(billed):,.4g} a step, and its readings to "
            f"{read:,.4g}. Both must be in one unit: on days, give --daily sum.",
            stacklevel=5,
        )


def _has_sun(rows: Array) -> Any:
    return ~np.isnan(rows[:, SUN_MEASURED + SUN_FORECASTS]).all(axis=1)
