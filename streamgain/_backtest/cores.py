"""Spreading a backtest's tasks over the machine's cores."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from .._forecaster.forecaster import LoadForecaster

PARALLEL_DAYS = 100_000  # With fewer series-days, starting processes costs more than it saves.
_shared: Any = None


@contextlib.contextmanager
def mapper(shared: Any, series_days: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """Gives a `map(function, tasks)` that calls `function(shared, task)`, in order."""
    if sys.platform == "linux":
        cores, method = len(os.sched_getaffinity(0)), "fork"
    else:
        cores, method = os.cpu_count() or 1, "spawn"
    if cores == 1 or series_days < PARALLEL_DAYS:
        yield lambda function, tasks: (function(shared, task) for task in tasks)
        return
    _load_compiled_code()
    context = multiprocessing.get_context(method)
    pool = concurrent.futures.ProcessPoolExecutor(min(cores, 24), context, _start_worker, (shared,))
    try:
        yield lambda function, tasks: pool.map(functools.partial(_call, function), tasks)
    finally:
        pool.shutdown(cancel_futures=True)


def _load_compiled_code() -> None:
    """So that the workers do not each compile it."""
    dates = pd.date_range("2001-01-01", periods=10)
    model = LoadForecaster.from_history(pd.DataFrame({"date": dates, "load": range(1, 11)}))
    model.predict_one({"date": dates[0]})


def _start_worker(shared: Any) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.


def _call(function: Callable[[Any, Any], Any], task: Any) -> Any:
    return function(_shared, task)
