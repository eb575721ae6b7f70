"""How numba compiles the kernels, and keeps their machine code."""

import contextlib
import functools
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import overload

from .._compiling import cache_folder, source_digest

TRIED_NUMBA = (0, 68)  # With a later one, `simd` is checked at each start, and `linking` unused.

_TRIED = tuple(map(int, numba.__version__.split(".")[:2])) <= TRIED_NUMBA
_PLAIN = bool(os.environ.get("STREAMGAIN_PLAIN"))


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


def register(called: Any, source: Any, inline: str, options: dict[str, Any]) -> None:
    """Compile `source` wherever compiled code calls `called`."""

    def implementation(*arguments: Any, **keywords: Any) -> Any:
        _announce()
        return source

    overload(called, jit_options=KERNEL_OPTIONS | options, inline=inline, strict=False)(
        implementation
    )


@functools.cache
def _announce() -> None:
    notice = "streamgain: compiling, for about a minute. The result is cached if it can be."
    print(notice, file=sys.stderr)


class CacheLocator:
    """numba's own locators pass over a read-only cache, and distrust one that has been copied."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def from_function(cls, function: Any, file: str) -> "CacheLocator | None":
        return cls(folder) if (folder := cache_folder(function.__qualname__)) else None

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return source_digest()

    def get_disambiguator(self) -> str:
        return "simd" if SIMD else "plain"


def compiled(function: Any) -> Any:
    function.__qualname__ += f"_{source_digest()}"
    usual = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"
    try:
        found = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No folder holds the code, and none can be written.
        return numba.njit(error_model="numpy")(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual
    found.compile = functools.partial(_despite_the_cache, found.compile, found)
    return found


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
