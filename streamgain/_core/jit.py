"""How the package compiles its per-step code, and lays out that code's buffers."""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

EPS = float(np.finfo(np.float64).eps)

# A kernel cannot allocate, so numba need not count references to the views that it is passed.
# Counting them would cost more than the arithmetic. An entry point does count them, so it must
# never receive a view from a kernel: that memory would be freed twice.
_KERNEL = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function into the entry points that call it. From Python it runs as written."""
    return cast(F, register_jitable(**_KERNEL)(function))


def inline_kernel(function: F) -> F:
    """A kernel that returns records, which numba can only do by inlining it."""
    return cast(F, register_jitable(**_KERNEL, inline="always")(function))


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and cache its machine code where that is possible."""
    # numba checks only the entry point's own file for changes, not those of its kernels.
    function.__qualname__ += f"_{source_digest()}"
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(F, numba.njit(error_model="numpy")(function))
    if hasattr(compiled, "compile"):  # It is still the function under NUMBA_DISABLE_JIT.
        compiled.compile = functools.partial(_despite_the_cache, compiled.compile, compiled)
    return cast(F, compiled)


def _despite_the_cache(load_or_compile: Callable[[Any], Any], compiled: Any, signature: Any) -> Any:
    """A full disk stops numba from saving, or leaves a file cut short, which it fails to load."""
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        return load_or_compile(signature)
    for file in Path(compiled.stats.cache_path).glob(f"*{compiled.__qualname__}*"):
        with contextlib.suppress(OSError):
            file.unlink()
    with contextlib.suppress(OSError):
        return load_or_compile(signature)
    return load_or_compile(signature)  # Only the saving failed, so it is in memory by now.


@functools.cache
def source_digest() -> str:
    package = Path(__file__).parent.parent
    files = sorted([*package.glob("_core/*.py"), *package.glob("_forecaster/**/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("streamgain."):
            self.said = True
            notice = "streamgain: compiling, for up to a minute. The result is cached if it can be."
            print(notice, file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


@kernel
def take(buffer: Array, length: int) -> tuple[Array, Array]:
    """Split off the first `length` numbers of a buffer, as a view."""
    return buffer[:length], buffer[length:]


@kernel
def take_matrix(buffer: Array, rows: int, columns: int) -> tuple[Array, Array]:
    return buffer[: rows * columns].reshape((rows, columns)), buffer[rows * columns :]


def record_type(**fields: type) -> np.dtype[Any]:
    """Named scalars of 8 bytes each, to sit at the head of a buffer."""
    return np.dtype((np.record, list(fields.items())))
