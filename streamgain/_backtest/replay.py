"""Running a backtest, on several cores if it is large."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from river import linear_model

from .._core.jit import Array
from .._forecaster import calendar
from .._forecaster.features import DAY, LOAD
from .._forecaster.forecaster import LoadForecaster
from .._forecaster.history import History, with_load
from .._forecaster.sources import LoadSources, Panel, SeriesFit, design, fit_series
from .._forecaster.table import forecast_columns
from .plan import Window, check_names, default_start

Chunk = list[tuple[str, Array]]
PARALLEL_DAYS = 50_000  # With fewer series-days, starting processes costs more than it saves.


class Backtest(NamedTuple):
    """`forecasts` has a row for each series and day, with every model's forecast."""

    forecasts: pd.DataFrame
    description: str


def backtest(
    history: History,
    *,
    target: str | None = None,
    sources: Sequence[str] = (),
    start: int | None = None,
    days: int | None = None,
    baselines: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    """Replay `target`, or every series in turn, with `sources` or all the others to borrow from."""
    series = history.series
    check_names([*sources, *([] if target is None else [target])], series)
    window = Window(start or _start(history, target), days)
    pasts = [(name, window.before(series[name])) for name in dict.fromkeys(sources or series)]
    targets = [
        (name, window.within(series[name])) for name in (series if target is None else [target])
    ]
    targets = [(name, rows) for name, rows in targets if len(rows) > 1]
    if not targets:
        raise window.nothing_to_replay()

    parts = []
    with _mapper(sum(len(rows) for _, rows in targets)) as run:
        try:
            fits = (fit for chunk in run(_fit_chunk, _chunks(pasts)) for fit in chunk)
            panel = Panel(fits, history.country, history.extras)
        except ValueError as error:
            raise window.no_source(error) from None
        for chunk, notes in run(
            functools.partial(_replay_chunk, panel, baselines), _chunks(targets)
        ):
            for note in notes:
                warnings.warn(note, stacklevel=2)
            parts += chunk
            progress(len(parts), len(targets))
    names = [name for name, _ in targets]
    table = pd.DataFrame({key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
    table.insert(0, "series", pd.Index(names).repeat([len(rows) for _, rows in targets]))
    return Backtest(table, _describe(names, panel, window))


def _start(history: History, target: str | None) -> int:
    known = {name: with_load(rows)[:, DAY] for name, rows in history.series.items()}
    spans = np.array([days[[0, -1]] for days in known.values() if len(days)])
    if not len(spans):
        raise ValueError("The data has no load at all.")
    start = default_start(spans.min(), spans.max())
    return start if target is None or not len(known[target]) else max(start, int(known[target][0]))


def _describe(targets: list[str], panel: Panel, window: Window) -> str:
    who = targets[0] if len(targets) == 1 else f"Each of {len(targets)} series"
    names = [fit.name for fit in panel.fits]
    others = [name for name in names if [name] != targets]
    if not others:
        source = "its own past as the source, for there is no other series to borrow from"
    elif len(others) == 1:
        own = " (its own past, for that series)" if others[0] in targets else ""
        source = f"{others[0]} as the source{own}"
    else:
        source = "a pool of the other series as the source"
    return f"{who} is new on {calendar.date_of(window.start)}, with {source}."


def _chunks(series: Chunk) -> list[Chunk]:
    size = len(series) // 32 + 1
    return [series[i : i + size] for i in range(0, len(series), size)]


@contextlib.contextmanager
def _mapper(series_days: int) -> Iterator[Callable[..., Iterator[Any]]]:
    linux = sys.platform == "linux"
    cores = len(os.sched_getaffinity(0)) if linux else min(os.cpu_count() or 1, 32)
    if cores == 1 or series_days < PARALLEL_DAYS:
        yield map
        return
    _load_compiled_code()
    context = multiprocessing.get_context("fork" if linux else "spawn")
    pool = concurrent.futures.ProcessPoolExecutor(min(cores, 32), context)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def _load_compiled_code() -> None:
    """So that the workers do not each compile it."""
    dates = pd.date_range("2001-01-01", periods=10)
    model = LoadForecaster.from_history(pd.DataFrame({"date": dates, "load": range(1, 11)}))
    model.predict_one({"date": dates[0]})


def _fit_chunk(chunk: Chunk) -> list[SeriesFit | None]:
    return [fit_series(name, rows) for name, rows in chunk]


def _replay_chunk(
    panel: Panel, baselines: bool, chunk: Chunk
) -> tuple[list[dict[str, Any]], list[str]]:
    parts, notes = [], []
    for name, rows in chunk:
        sources = panel.sources(without=name)
        columns, remarks = forecast_columns(name, LoadForecaster(sources), rows)
        if baselines:
            columns["yesterday"] = np.append(np.nan, rows[:-1, LOAD])
            columns["river"] = _river_forecasts(sources, rows)
        parts.append(columns)
        notes += remarks
    return parts, notes


def _river_forecasts(sources: LoadSources, rows: Array) -> Array:
    """river's BayesianLinearRegression on our features, and the load over its first value."""
    loads = rows[:, LOAD]
    first = loads[np.argmax(loads != 0)] or 1.0
    model, forecasts = linear_model.BayesianLinearRegression(), np.zeros(len(rows))
    live = False
    for i, (*features, load) in enumerate(design(sources._scales, rows)[0].tolist()):
        x: dict[Any, float] = dict(enumerate(features))
        if live:
            forecasts[i] = first * (1 + model.predict_one(x))
        if live := live or load != 0:
            model.learn_one(x, load / first - 1)
    return forecasts
