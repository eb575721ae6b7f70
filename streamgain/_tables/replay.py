"""Running a backtest, on several cores if it is large."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.paths import Paths
from .._forecaster.engine import Engine, Engines
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import History, filled, with_load
from .._forecaster.inputs.schema import DAY, INPUTS, LOAD, TICK
from .._forecaster.prices import Prices
from .._forecaster.priors.choice import Census, chosen
from .._forecaster.priors.fitting import SeriesFit, fit_series
from .._forecaster.priors.pool import Panel, say_unfit
from .._forecaster.records import Forecasts
from .._forecaster.year.far import NEAR
from .._text import listing
from . import baselines as peers
from .columns import Columns, checked_rows, columns_of, joined, rival_columns, taken, unit_warnings
from .cores import TASKS, mapper
from .description import describe, of_sites, weather_counts, weather_used
from .gate import Gate
from .periods import Periods, Row
from .plan import Window, check_names, default_start, lends_too_little
from .portfolio import totals
from .portfolio.members import Portfolio, portfolio_of
from .request import Request


class Backtest(NamedTuple):
    """`forecasts` has a row for each series and step, with every model's forecast."""

    forecasts: pd.DataFrame
    description: str
    grid: Grid
    horizon: int = 1
    rival: str | None = None  # The name that the user knows the column `rival` by.
    unit: str | None = None
    gate: Gate | None = None
    prices: Prices | None = None
    periods: pd.DataFrame | None = None  # The rows of sums or peaks, if those were asked for.
    ours: str | None = None  # Who made the column `forecast`, if streamgain did not.


def backtest(
    history: History,
    request: Request,
    baselines: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    """Replay the target, or every series in turn, with the sources or all the others to lend."""
    series, target, sources, gate = history.series, request.target, request.sources, request.gate
    portfolio = portfolio_of(history, request.sites, request.totals, target, warn=request.totals)
    periods = request.periods and request.periods.of_portfolio(portfolio, series)
    check_names([*sources, *([] if target is None else [target])], series)
    targets, usual_start = [n for n in series if target in (None, n)], _start(history, target, gate)
    window = request.window(request.start or usual_start)
    census = Census.of(series.values(), window.sources_end)
    if request.start is None and not sources and lends_too_little(history, census):
        firsts = [day for name in targets for day in with_load(series[name])[:1, DAY]]
        window = request.window(min(firsts, default=usual_start))
        census = Census.of(series.values(), window.sources_end)
    if portfolio.joiners_after(window.start):
        portfolio = portfolio.with_sizes(history)
    theirs = {
        key: {name: columns[:, i] for name, columns in (history.rivals or {}).items()}
        for i, key in enumerate(rival_columns(request.rivals))
    }
    job = Job(series, window, history.grid, baselines and not periods, portfolio, theirs, periods)
    of_periods: list[Row] = []
    parts: dict[str, Columns] = {}
    sums: list[pd.DataFrame] = []
    with mapper(job, sum(len(series[name]) for name in targets)) as run:
        chunks = _chunks(list(dict.fromkeys(sources or series)))
        fits = [fit for chunk in run(Job.fit, chunks) for fit in chunk]
        try:
            if sources:
                panel = Panel(fits, history.country, history.extras, history.grid)
            else:
                panel = chosen(fits, history, census, request.fahrenheit)
        except ValueError as error:
            raise window.no_source(error) from None
        chunks = _chunks(targets)
        replay = functools.partial(Job.replay, engines=Engines(panel, request.options))
        for done, (part, notes, more, rows) in enumerate(run(replay, chunks), 1):
            for note in notes:
                warnings.warn(note, stacklevel=2)
            parts |= part
            of_periods += rows
            sums = [totals.added(sums + more)] if more else sums
            progress(done, len(chunks))
    if not any(part["informed"].any() for part in parts.values()):
        raise window.nothing_to_replay()
    names, last = (*targets, *portfolio.unseen), portfolio.last_day
    counted = (name for name in names if window.meets(portfolio.site(name), last))
    if left_out := [name for name in counted if name not in parts]:
        warnings.warn(f"No forecast for {listing(left_out)}: {window.too_short()}.", stacklevel=2)
    fitted = [name for name, fit in zip(dict.fromkeys(sources), fits, strict=False) if fit]
    if unfit := [name for name in sources if name not in fitted]:
        warnings.warn(
            f"Not borrowed from: {listing(unfit)}. A source needs a week of load that is not "
            "constant, before the start.",
            stacklevel=2,
        )
    if not sources and not panel.is_pretrained:
        failed = [n for n, fit in zip(series, fits, strict=False) if not fit and n != target]
        say_unfit({name: window.before(series[name]) for name in failed}, targets=True)
    named = f"a pool of {listing(fitted)} as the source" if fitted[1:] else None
    weather = weather_counts(parts.values())
    description = describe(len(parts), next(iter(parts)), panel, window, weather, named)
    description += of_sites(portfolio, window)
    if sums:
        found = totals.totals_of(sums[0], portfolio, history.grid, job.known_to)
        for name, total in found.items():
            parts[name] = total.columns()
            rows = periods.rows(name, parts[name], history.grid, total.paths) if periods else []
            informed = parts[name]["date"][parts[name]["informed"]]
            of_periods += [row for row in rows if row["date"] in informed]
    if prices := request.prices:
        prices.added_to(parts)
    result = Backtest(joined(parts, history.grid), description, history.grid, gate.horizon)
    return result._replace(
        rival=next(iter(request.rivals), None),
        gate=gate,
        prices=prices and Prices(prices.short, prices.long),
        periods=periods.table(of_periods, history.grid, past=True) if periods else None,
    )


class Replayed(NamedTuple):
    """Some series' columns, any warnings, the sums that their totals need, and any periods."""

    parts: dict[str, Columns]
    notes: list[str]
    sums: list[pd.DataFrame]
    periods: list[Row]


class Job(NamedTuple):
    """What every worker holds, so that a task is only a list of names."""

    series: dict[str, Array]
    window: Window
    grid: Grid
    baselines: bool
    portfolio: Portfolio
    rivals: dict[str, dict[str, Array]] | None = None  # By column and series.
    periods: Periods | None = None

    def opens(self, days: Array) -> Array:
        """The days at whose gates some days are forecast."""
        first = self.window.start + self.window.warm_up
        return self.periods.opens(days, first) if self.periods else days

    def known_to(self, days: Array) -> Array:
        return self.opens(days) - self.window.gate.days_back

    def fit(self, names: list[str]) -> list[SeriesFit | None]:
        return [
            fit_series(name, self.window.before(self.series[name]), self.grid) for name in names
        ]

    def replay(self, names: list[str], engines: Engines) -> Replayed:
        parts, notes, periods = {}, [], []
        for name in names:
            if found := self.columns(name, engines.of(name)):
                parts[name] = found[0]
                notes += found[1]
                periods += found[2]
        sums = [totals.sums_of(parts, self.portfolio)] if self.portfolio.totals and parts else []
        return Replayed(parts, notes, sums, periods)

    def columns(self, name: str, shared: Engine) -> tuple[Columns, list[str], list[Row]] | None:
        """A series' columns, warnings and periods, or None if it has nothing to score or add."""
        gate, start, portfolio = self.window.gate, self.portfolio.site(name).start, self.portfolio
        known_to = start - gate.days_back if start > self.window.start else math.nan
        engine, guess = portfolio.engine_for(name, shared, known_to)
        rows = checked_rows(name, engine, self._rows(name, engine))
        has_load = ~np.isnan(rows[:, LOAD])
        shown = rows[:, DAY] >= self.window.start + self.window.warm_up
        shown &= has_load | portfolio.totals | bool(self.periods)
        read = rows[has_load]
        informed = gate.arrived(read, self.opens(rows[shown, DAY]), self.grid) > 0
        if not (informed.any() or (portfolio.totals and shown.any())):
            return None
        forecasts, paths = self._forecasts(engine, rows, shown, intervals=True)
        columns = columns_of(forecasts, rows[shown], informed, guess if portfolio.sites else None)
        first = (read if len(read) else rows)[0, DAY]
        columns["day"] = (rows[shown, DAY] - first + 1).clip(1).astype(np.int32)
        columns["weather_used"] = weather_used(rows[shown])
        for key, theirs in (self.rivals or {}).items():
            columns[key] = _moved(theirs[name], self.series[name][:, TICK], columns["tick"])
        if self.baselines:
            control = portfolio.engine_for(name, shared.control, known_to)[0]
            controls = self._forecasts(control, rows, shown, intervals=False)[0]
            columns["control"] = controls.records["prediction"]
            for key, values in peers.of(engine, read, gate).items():
                columns[key] = _moved(values, read[:, TICK], columns["tick"])
        periods = []
        if self.periods and informed.any():
            firsts = columns["tick"][informed]
            periods = self.periods.rows(
                name, taken(columns, informed), self.grid, lambda some: paths[firsts[some][0]]
            )
        return columns, unit_warnings(name, engine, forecasts.other_unit), periods

    def _rows(self, name: str, engine: Engine) -> Array:
        """A series' rows within the window and its own days. A total needs every step of those.

        A meter that has no start counts from its first load.
        """
        rows, site = self.series[name], self.portfolio.site(name)
        rows = rows[self.window.holds(rows) & self.portfolio.within_days(name, rows)]
        if not self.portfolio.totals:
            return rows
        first_load = min(with_load(rows)[:1, DAY], default=math.inf)
        first = max(site.start if site.start > -math.inf else first_load, self.window.start)
        last = min(site.end, self.portfolio.last_day, self.window.end - 1)
        if not first <= last:
            return rows[:0]
        ticks = _ticks_of(self.grid, int(first), int(last))
        return filled(rows, ticks, engine.sources.country, self.grid)

    def _forecasts(
        self, engine: Engine, rows: Array, shown: Any, intervals: bool
    ) -> tuple[Forecasts, dict[float, Paths]]:
        """The forecasts of the rows that are `shown`, each made at its gate.

        With them comes each period's joint distribution, by its first tick.
        """
        gate, state, paths = self.window.gate, engine.new_state(), {}
        opens = self.opens(rows[:, DAY]) if self.periods else None
        batches: Any = gate.schedule(rows, shown, self.grid, opens)
        at_midnight = self.grid.daily and gate.lead == 0 and not self.periods
        longest_gap = np.diff(with_load(rows)[:, DAY], append=rows[-1, DAY]).max(initial=0)
        has_forecasts = not np.isnan(rows[:, INPUTS + 1 :: 2]).all()
        if each := bool(at_midnight and longest_gap <= NEAR and not has_forecasts):
            run = shown | ~np.isnan(rows[:, LOAD])
            batches = [(rows[run], shown[run])]  # A day's forecast is made as it is learned.
        records, other_unit = [], False
        for batch, places in batches:
            forecasts = engine.run_array(state, batch, each=each, intervals=intervals)
            records.append(forecasts.records[places])
            other_unit |= forecasts.other_unit
            if self.periods:
                steps = forecasts.distribution.taken(places)
                paths[batch[places[0], TICK]] = engine.paths(state, batch[places], steps)
        return Forecasts(np.concatenate(records), other_unit), paths


@functools.lru_cache(maxsize=8)
def _ticks_of(grid: Grid, first: int, last: int) -> Array:
    """Most meters have the same days."""
    return grid.of_days(first, last)


def _moved(values: Array, ticks: Array, wanted: Array) -> Array:
    """The values at the wanted ticks, with NaN where there is none."""
    places = ticks.searchsorted(wanted)
    return np.where(np.append(ticks, 0)[places] == wanted, np.append(values, 0)[places], np.nan)


def _start(history: History, target: str | None, gate: Gate) -> int:
    """The default start. This also refuses a gate that is further ahead than the data is long."""
    known = {name: rows[:, DAY][~np.isnan(rows[:, LOAD])] for name, rows in history.series.items()}
    spans = np.array([days[[0, -1]] for days in known.values() if len(days)])
    if not len(spans):
        raise ValueError("The data has no load at all.")
    start = default_start(spans.min(), spans.max(), gate)
    return start if target is None or not len(known[target]) else max(start, int(known[target][0]))


def _chunks(names: list[str]) -> list[list[str]]:
    size = len(names) // TASKS + 1
    return [names[i : i + size] for i in range(0, len(names), size)]
