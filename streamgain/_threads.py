"""Counting the cores, and keeping BLAS to one thread.

Our matrices are small, so more threads gain nothing. They wait for one another by spinning, which
on a busy machine costs ten times the work itself. This module must not import numpy.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

_VARIABLES = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
# The limit is the whole process's. A second block would take the first's limit for the caller's
# own setting, and might be the last to put that back.
_limited = threading.Lock()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def start_none() -> None:
    """For a process that is ours alone. BLAS starts its threads when numpy is imported."""
    for name in _VARIABLES:
        os.environ.setdefault(name, "1")


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """For work in a caller's process, whose own setting holds again afterwards."""
    with contextlib.ExitStack() as stack:
        if _limited.acquire(blocking=False):
            stack.callback(_limited.release)
            stack.enter_context(_libraries().limit(limits=1))
        yield


@functools.cache
def _libraries() -> Any:
    """Finding them takes milliseconds. numpy and scipy each bring one, and are imported by now."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
