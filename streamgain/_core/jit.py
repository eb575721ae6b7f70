"""How the package compiles its per-step code."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

EPS = float(np.finfo(np.float64).eps)

TRIED_NUMBA = (0, 68)  # With a later one, `simd` is checked at each start, and `linking` unused.

_TRIED = tuple(map(int, numba.__version__.split(".")[:2])) <= TRIED_NUMBA
_PLAIN = bool(os.environ.get("STREAMGAIN_PLAIN") or numba.config.DISABLE_JIT)


def _simd_is_usable() -> bool:
    try:
        from . import simd

        return _TRIED or simd.works()
    except Exception:  # An interface that was not promised can fail in any way.
        return False


SIMD = not _PLAIN and _simd_is_usable()

# A kernel cannot allocate, so numba need not count references to the views that it is passed.
# Counting them would cost more than the arithmetic, and numba cannot do it for records in tuples.
# An entry point does count them, so it must never receive a view from a kernel: that memory would
# be freed twice.
KERNEL_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
if _TRIED and not _PLAIN:
    with contextlib.suppress(ImportError, AttributeError):
        from .linking import KernelCompiler

        KERNEL_OPTIONS["pipeline_class"] = KernelCompiler


def kernel(function: F, inline: str = "never", **options: Any) -> F:
    """Compile a function into the entry points that call it. From Python it runs as written."""

    def implementation(*arguments: Any, **keywords: Any) -> F:
        _announce()
        return function

    overload(function, jit_options=KERNEL_OPTIONS | options, inline=inline, strict=False)(
        implementation
    )
    return function


def inline_kernel(function: F) -> F:
    """A kernel that returns views, or records in a tuple, which it can only do if it is inlined.

    numba prunes a caller of such a kernel, and may take a write to one of the returned arrays for
    dead code. So a caller must only hand those views on, and leave the writing to other kernels.
    """
    return kernel(function, inline="always")


@functools.cache
def _announce() -> None:
    notice = "streamgain: compiling, for about a minute. The result is cached if it can be."
    print(notice, file=sys.stderr)


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and cache its machine code where that is possible."""
    if numba.config.DISABLE_JIT:  # Compiled code divides by zero without a word.
        return np.errstate(all="ignore")(function)
    # numba checks only the entry point's own file for changes, not those of its kernels.
    function.__qualname__ += f"_{source_digest()}"
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(F, numba.njit(error_model="numpy")(function))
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
    files = sorted([*package.glob("_core/**/*.py"), *package.glob("_forecaster/**/*.py")])
    parts = [bytes([SIMD]), *(file.read_bytes() for file in files)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def record_type(**fields: type | np.dtype[Any]) -> np.dtype[Any]:
    """Named scalars of 8 bytes each, or further records, to be viewed in a flat buffer."""
    return np.dtype((np.record, list(fields.items())))


def floats(names: str) -> np.dtype[Any]:
    """A record of floats, by their names."""
    return record_type(**dict.fromkeys(names.split(), np.float64))
