"""Running a backtest, on several cores if it is large."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import History, with_load
from .._forecaster.inputs.schema import DAY, LOAD
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.fitting import fit_series
from .._forecaster.priors.interface import SeriesFit
from .._forecaster.priors.pool import Panel
from .._text import listing
from . import baselines as peers
from .columns import joined, replayed
from .cores import TASKS, mapper
from .plan import Window, as_issued, check_names, default_start, uses_weather_forecasts


class Backtest(NamedTuple):
    """`forecasts` has a row for each series and step, with every model's forecast."""

    forecasts: pd.DataFrame
    description: str
    grid: Grid
    horizon: int = 1


def backtest(
    history: History,
    *,
    target: str | None = None,
    sources: Sequence[str] = (),
    start: int | None = None,
    days: int | None = None,
    horizon: int = 1,
    fahrenheit: bool | None = None,
    options: Options = Options(),  # noqa: B008 (it is frozen)
    baselines: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    """Replay `target`, or every series in turn, with `sources` or all the others to borrow from."""
    series = history.series
    check_names([*sources, *([] if target is None else [target])], series)
    window = Window(start or _start(history, target), days, horizon)
    targets = [name for name in series if target in (None, name)]
    own_past = window.before(series[targets[0]])
    lone = None if sources else pretrained.for_lone_series(history, own_past, fahrenheit)
    if lone and start is None:  # No day is needed to fit the sources on.
        window = Window(int(with_load(series[targets[0]])[0, DAY]), days, horizon)
    job = Job(series, window, history.grid, baselines)
    parts: dict[str, dict[str, Any]] = {}
    with mapper(job, sum(len(series[name]) for name in targets), history.grid) as run:
        chunks = [] if lone else _chunks(list(dict.fromkeys(sources or series)))
        fits = [fit for chunk in run(Job.fit, chunks) for fit in chunk]
        try:
            panel = lone[0] if lone else Panel(fits, history.country, history.extras, history.grid)
        except ValueError as error:
            raise window.no_source(error) from None
        chunks = _chunks(targets)
        for done, (part, notes) in enumerate(
            run(functools.partial(Job.replay, engines=Engines(panel, options)), chunks), 1
        ):
            for note in notes:
                warnings.warn(note, stacklevel=2)
            parts |= part
            progress(done, len(chunks))
    if not parts:
        raise window.nothing_to_replay()
    named = f"a pool of {listing(dict.fromkeys(sources))} as the source" if sources[1:] else None
    description = describe(len(parts), next(iter(parts)), panel, window, lone[1] if lone else named)
    if any(uses_weather_forecasts(window.within(series[name])) for name in parts):
        description += " Forecasts use temperature_forecast, and not the temperature that came."
    return Backtest(joined(parts, history.grid), description, history.grid, horizon)


class Job(NamedTuple):
    """What every worker holds, so that a task is only a list of names."""

    series: dict[str, Array]
    window: Window
    grid: Grid
    baselines: bool

    def fit(self, names: list[str]) -> list[SeriesFit | None]:
        return [
            fit_series(name, self.window.before(self.series[name]), self.grid) for name in names
        ]

    def replay(
        self, names: list[str], engines: Engines
    ) -> tuple[dict[str, dict[str, Any]], list[str]]:
        parts, notes, horizon = {}, [], self.window.horizon
        for name in names:
            rows = self.window.within(self.series[name])
            read, engine = with_load(rows), engines.of(name)
            if not len(read) or read[-1, DAY] - read[0, DAY] < horizon:
                continue
            # A day ahead on days, the forecast that is made while learning is the one wanted.
            plain = self.grid.daily and horizon == 1 and not uses_weather_forecasts(rows)
            rows, asked = (read, slice(None)) if plain else as_issued(rows, horizon)
            parts[name], remarks = replayed(name, engine, rows, asked)
            parts[name]["load"] = read[:, LOAD].copy()
            notes += remarks
            if self.baselines:
                parts[name]["control"] = engine.control.replay(rows).records["prediction"][asked]
                parts[name] |= peers.of(engine, read, horizon)
        return parts, notes


def _start(history: History, target: str | None) -> int:
    known = {name: rows[:, DAY][~np.isnan(rows[:, LOAD])] for name, rows in history.series.items()}
    spans = np.array([days[[0, -1]] for days in known.values() if len(days)])
    if not len(spans):
        raise ValueError("The data has no load at all.")
    start = default_start(spans.min(), spans.max())
    return start if target is None or not len(known[target]) else max(start, int(known[target][0]))


def describe(
    count: int, first: str | None, panel: Panel, window: Window, source: str | None = None
) -> str:
    """What was replayed, for `count` targets of which `first` is the first."""
    who = first if count == 1 and first else f"Each of {count:,} series"
    source = source or _source(count, first, panel)
    issued = "" if panel.grid.daily else " Each day's forecasts are issued at the midnight before."
    if window.horizon > 1:
        issued = f" Each day is forecast from the readings up to {window.horizon} days before it."
    return f"{who} is new on {calendar.date_of(window.start)}, with {source}.{issued}"


def _source(count: int, first: str | None, panel: Panel) -> str:
    others = [fit.name for fit in panel.fits if (fit.name, 1) != (first, count)]
    if not others:
        return "its own past as the source, for there is no other series to borrow from"
    if len(others) > 1:
        return "a pool of the other series as the source"
    return f"{others[0]} as the source" + " (its own past, for that series)" * (
        count > 1 or not first
    )


def _chunks(names: list[str]) -> list[list[str]]:
    size = len(names) // TASKS + 1
    return [names[i : i + size] for i in range(0, len(names), size)]
