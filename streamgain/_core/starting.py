"""Starting at once: an entry point runs as Python until a helper process has compiled it.

Both ways work on the same flat arrays, so a model can change over at any step. This module is also
the helper's program.
"""

import atexit
import contextlib
import contextvars
import functools
import importlib
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._text import say
from .._threads import usable_cores
from .compiler import MachineCode

WAIT = "STREAMGAIN_COMPILE"  # If this variable is set, nothing runs as Python and no helper starts.
# When an entry point has run as Python for so many seconds, its helper starts. The helper of the
# others starts at the program's end, so that it takes no core from the work or from that one.
HELP_AFTER = 0.5
SAY_AFTER = 5.0
WAIT_AFTER = 30.0  # With no helper at work, the process then compiles it itself.
LOOK_EVERY = 0.25

_running: contextvars.ContextVar[Callable[[], None]] = contextvars.ContextVar("running")
_wanted: dict[tuple["Starter", Any], None] = {}  # The signatures that no helper has been given.
_started: list[subprocess.Popen[bytes]] = []


class _ChangeOver(Exception):
    """It ends a call that runs as Python, which is then undone, and made again compiled."""


def change_over_if_ready() -> None:
    """A kernel's loop over rows calls this, so that a long call need not end as Python."""
    if look := _running.get(None):
        look()


class Starter:
    """It takes the place of a dispatcher's `compile`, which numba calls if it has no machine code.

    numba then calls what that returns. So once the code is loaded, none of this is in its way.
    """

    def __init__(self, function: Any) -> None:
        self.function, self.code, self.waits = function, MachineCode(function), False
        self.spent = self._next_look = 0.0
        self._helpers: dict[Any, subprocess.Popen[bytes]] = {}
        self.code.dispatcher.compile = self

    def __call__(self, signature: Any) -> Any:
        if self.waits or os.environ.get(WAIT) or self._should_change(signature):
            return self._compiled(signature)
        return functools.partial(self._interpret, signature)

    def _interpret(self, signature: Any, *arguments: Any) -> Any:
        """As with compiled code, a call takes place whole or not at all."""
        arrays = [one for one in arguments if isinstance(one, np.ndarray) and one.flags.writeable]
        copies, counted = [array.copy() for array in arrays], time.monotonic()

        def count() -> None:
            nonlocal counted
            self.spent, counted = self.spent + time.monotonic() - counted, time.monotonic()

        def look() -> None:
            count()
            if self._should_change(signature):
                raise _ChangeOver

        token = _running.set(look)
        try:
            with np.errstate(all="ignore"):  # Compiled code divides by zero without a word.
                return _plain(self.function(*arguments))
        except BaseException as error:  # Python also raises where compiled code goes on with a NaN.
            for array, copy in zip(arrays, copies, strict=True):
                array[...] = copy
            if not isinstance(error, Exception):  # Such as Ctrl-C.
                raise
        finally:
            _running.reset(token)
            count()
        return self._compiled(signature)(*arguments)

    def _should_change(self, signature: Any) -> bool:
        """Whether the machine code is there, or Python has gone on for too long without help."""
        known = signature in self._helpers or (self, signature) in _wanted
        if known and time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + LOOK_EVERY
        if self.code.cached(signature):
            return True
        if signature not in self._helpers:
            _wanted[self, signature] = None
            if self.spent > HELP_AFTER and (helper := _start_helper([(self, signature)])):
                self._helpers[signature] = helper
                _wanted.pop((self, signature), None)
        if self.spent > SAY_AFTER:
            _say_once("streamgain: this run is slow until its code is compiled, in about a minute.")
        return self.spent > WAIT_AFTER and not self._is_helped(signature)

    def _is_helped(self, signature: Any) -> bool:
        """On one core, a helper would only take turns with the work."""
        helper = self._helpers.get(signature)
        at_work = (helper and helper.poll() is None) or self.code.is_being_compiled()
        return usable_cores() > 1 and at_work

    def _compiled(self, signature: Any) -> Any:
        _wanted.pop((self, signature), None)
        if found := self.code.cached(signature):
            return found
        _say_once("streamgain: compiling, for about a minute. The result is cached if it can be.")
        with _progress():
            return self.code.compiled(signature)


def _plain(result: Any) -> Any:
    """Compiled code returns Python's numbers, and not numpy's."""
    if isinstance(result, tuple):
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result


_say_once = functools.cache(say)


def _progress() -> contextlib.AbstractContextManager[Any]:
    if not (sys.stderr and sys.stderr.isatty()):
        return contextlib.nullcontext()
    from rich import console, progress

    columns = progress.BarColumn(), progress.TimeElapsedColumn()
    display = progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    )
    display.add_task("compiling", total=None)
    return display


def _start_helper(wanted: list[tuple[Starter, Any]]) -> subprocess.Popen[bytes] | None:
    """The helper shares no pipe, folder or signal with its starter, and ends when it is done.

    None starts from a program that only embeds Python, since that would run the program again.
    """
    jobs = [
        (starter.function.__module__, starter.function.__name__, signature)
        for starter, signature in wanted
        if starter.code.can_be_cached() and not starter.code.is_being_compiled()
    ]
    if not jobs or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    if folder := env.get("NUMBA_CACHE_DIR"):
        env["NUMBA_CACHE_DIR"] = os.path.abspath(folder)
    try:
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, pickle.dumps(jobs).hex()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=Path(sys.executable).anchor,
            env=env,
            start_new_session=True,
        )
    except OSError:
        return None
    _started.append(helper)
    return helper


@atexit.register
def _leave_the_cache_warm() -> None:
    _start_helper(list(_wanted))
    for helper in _started:
        helper.returncode = 0  # Python would else warn that it is still running.


if __name__ == "__main__":
    for module, name, types in pickle.loads(bytes.fromhex(sys.argv[1])):
        getattr(importlib.import_module(module), name).compile.code.compiled(types)
