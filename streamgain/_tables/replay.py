"""Running a backtest, on several cores if it is large."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.engine import Engine, Engines
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import History, with_load
from .._forecaster.inputs.schema import DAY, INPUTS, LOAD
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.fitting import fit_series
from .._forecaster.priors.interface import SeriesFit
from .._forecaster.priors.pool import Panel, say_unfit
from .._forecaster.records import Forecasts
from .._text import listing
from . import baselines as peers
from .columns import checked_rows, columns_of, joined, unit_warnings
from .cores import TASKS, mapper
from .description import describe, weather_counts, weather_used
from .gate import Gate
from .plan import Window, check_names, default_start


class Backtest(NamedTuple):
    """`forecasts` has a row for each series and step, with every model's forecast."""

    forecasts: pd.DataFrame
    description: str
    grid: Grid
    horizon: int = 1
    rival: str | None = None  # The name that the user knows the column `rival` by.
    unit: str | None = None


def backtest(
    history: History,
    *,
    target: str | None = None,
    sources: Sequence[str] = (),
    start: int | None = None,
    days: int | None = None,
    gate: Gate = Gate(),  # noqa: B008 (it is frozen)
    warm_up: int = 0,
    fahrenheit: bool | None = None,
    options: Options = Options(),  # noqa: B008 (it is frozen)
    baselines: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    """Replay `target`, or every series in turn, with `sources` or all the others to borrow from."""
    series = history.series
    check_names([*sources, *([] if target is None else [target])], series)
    usual_start = _start(history, target, gate)
    window = Window(start or usual_start, days, gate, warm_up)
    targets = [name for name in series if target in (None, name)]
    fallback = None if sources else pretrained.as_fallback(history, fahrenheit, window.before)
    if fallback and start is None:  # No day is needed to fit the sources on.
        firsts = [day for name in targets for day in with_load(series[name])[:1, DAY]]
        window = Window(int(min(firsts, default=usual_start)), days, gate, warm_up)
    job = Job(series, window, history.grid, baselines, history.rival)
    parts: dict[str, dict[str, Any]] = {}
    with mapper(job, sum(len(series[name]) for name in targets), history.grid) as run:
        chunks = [] if fallback else _chunks(list(dict.fromkeys(sources or series)))
        fits = [fit for chunk in run(Job.fit, chunks) for fit in chunk]
        try:
            panel = (
                fallback[0]
                if fallback
                else Panel(fits, history.country, history.extras, history.grid)
            )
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
    if left_out := [name for name in targets if name not in parts]:
        warnings.warn(f"No forecast for {listing(left_out)}: {window.too_short()}.", stacklevel=2)
    fitted = [name for name, fit in zip(dict.fromkeys(sources), fits, strict=False) if fit]
    if unfit := [name for name in sources if name not in fitted]:
        warnings.warn(
            f"Not borrowed from: {listing(unfit)}. A source needs a week of load that is not "
            "constant, before the start.",
            stacklevel=2,
        )
    if not sources:
        failed = [
            name for name, fit in zip(series, fits, strict=False) if not fit and name != target
        ]
        say_unfit({name: window.before(series[name]) for name in failed}, targets=True)
    named = f"a pool of {listing(fitted)} as the source" if fitted[1:] else None
    forecasts = joined(parts, history.grid)
    weather, source = weather_counts(forecasts), fallback[1] if fallback else named
    description = describe(len(parts), next(iter(parts)), panel, window, weather, source)
    return Backtest(forecasts, description, history.grid, gate.horizon)


class Job(NamedTuple):
    """What every worker holds, so that a task is only a list of names."""

    series: dict[str, Array]
    window: Window
    grid: Grid
    baselines: bool
    rival: dict[str, Array] | None = None

    def fit(self, names: list[str]) -> list[SeriesFit | None]:
        return [
            fit_series(name, self.window.before(self.series[name]), self.grid) for name in names
        ]

    def replay(
        self, names: list[str], engines: Engines
    ) -> tuple[dict[str, dict[str, Any]], list[str]]:
        """Each series' columns, and any warnings. One with nothing to score is left out."""
        parts, notes, gate = {}, [], self.window.gate
        for name in names:
            within, engine = self.window.holds(self.series[name]), engines.of(name)
            rows = checked_rows(name, engine, self.series[name][within])
            read = with_load(rows)
            shown = read[:, DAY] >= self.window.start + self.window.warm_up
            informed = gate.arrived(read, read[shown, DAY], self.grid) > 0
            if not informed.any():
                continue
            forecasts = self._forecasts(engine, rows, shown)
            parts[name] = columns_of(forecasts, read[shown]) | {
                "day": (read[shown, DAY] - read[0, DAY] + 1).astype(np.int32),
                "informed": informed,
                "weather": weather_used(read[shown]),
            }
            notes += unit_warnings(name, engine, forecasts)
            if self.rival is not None:
                parts[name]["rival"] = self.rival[name][within][~np.isnan(rows[:, LOAD])][shown]
            if self.baselines:
                control = self._forecasts(engine.control, rows, shown)
                parts[name]["control"] = control.records["prediction"]
                parts[name] |= {key: v[shown] for key, v in peers.of(engine, read, gate).items()}
        return parts, notes

    def _forecasts(self, engine: Engine, rows: Array, shown: Any) -> Forecasts:
        """The forecasts of those rows with a load that are `shown`, each made at its gate."""
        gate, state = self.window.gate, engine.new_state()
        batches: Any = gate.schedule(rows, self.window.start + self.window.warm_up, self.grid)
        if self.grid.daily and gate.lead == 0 and np.isnan(rows[:, INPUTS + 1 :: 2]).all():
            batches = [(with_load(rows), shown)]  # A day's forecast is made as it is learned.
        records, other_unit = [], False
        for batch, places in batches:
            forecasts = engine.run_array(state, batch)
            records.append(forecasts.records[places])
            other_unit |= forecasts.other_unit
        return Forecasts(np.concatenate(records), other_unit)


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
