"""Spreading a backtest's tasks over the machine's cores."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any

from .._core.starting import WAIT
from .._threads import usable_cores

PARALLEL_ROWS = 100_000  # With fewer rows, starting processes costs more than it saves.
TASKS = 24  # A backtest's series are cut into about so many.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"  # Elsewhere a fork is unsafe.
_shared: Any = None


@contextlib.contextmanager
def mapper(shared: Any, rows: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """Gives a `map(function, tasks)` that calls `function(shared, task)`, in order."""
    cores = usable_cores()
    if cores == 1 or rows < PARALLEL_ROWS:
        yield lambda function, tasks: (function(shared, task) for task in tasks)
        return
    context = multiprocessing.get_context(START_METHOD)
    pool = concurrent.futures.ProcessPoolExecutor(
        min(cores, TASKS), context, _start_worker, (shared,)
    )
    try:
        yield functools.partial(_map, pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _map(pool: concurrent.futures.Executor, function: Any, tasks: Any) -> Iterator[Any]:
    """Workers start here. A spawned one must not run the user's script again."""
    script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        return pool.map(functools.partial(_call, function), tasks)
    finally:
        sys.modules["__main__"] = script


def _start_worker(shared: Any) -> None:
    global _shared
    _shared, os.environ[WAIT] = shared, "1"  # So large a job would be slower without the compiler.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker that outlived a killed parent would wait for ever, and hold its drafts open."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(function: Callable[[Any, Any], Any], task: Any) -> Any:
    return function(_shared, task)
