"""How numba compiles the kernels, and keeps their machine code."""

import contextlib
import functools
import os
import pickle
import platform
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from . import cache

TRIED_NUMBA = (0, 68)  # With a later one, `simd` is checked at each start, and `linking` unused.

# A full disk stops numba from saving, or leaves a file cut short, which it fails to load.
_CUT_SHORT = OSError, EOFError, pickle.UnpicklingError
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
    teach = overload(called, jit_options=KERNEL_OPTIONS | options, inline=inline, strict=False)
    teach(lambda *arguments, **keywords: source)


@functools.cache
def _build() -> str:
    """It tells apart all that machine code depends on, so another's cache counts as absent."""
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    if (features := numba.config.CPU_FEATURES) is None:
        features = numba.core.codegen.get_host_cpu_features()
    system = sys.implementation.cache_tag, sys.platform, platform.machine(), cpu, features
    return cache.digest_of(repr((cache.source_digest(), numba.__version__, SIMD, system)))


class CacheLocator:
    """numba's own locators pass over a read-only cache, and distrust one that has been copied."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def from_function(cls, function: Any, file: str) -> "CacheLocator | None":
        return cls(folder) if (folder := cache.folder_for(function.__qualname__)) else None

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _build()

    def get_disambiguator(self) -> str:
        return "0"


class _NotCached(Exception):
    pass


class _Refusal(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        raise _NotCached

    def on_end(self, _: Any) -> None:
        pass


class MachineCode:
    """An entry point's compiled forms, of which each signature has one."""

    def __init__(self, function: Any) -> None:
        function.__qualname__ += f"_{_build()}"
        self.name, usual = function.__qualname__, numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"
        try:
            self.dispatcher = numba.njit(cache=True, error_model="numpy")(function)
            self.folder: Path | None = Path(self.dispatcher.stats.cache_path)
        except RuntimeError:  # No folder holds the code, and none can be written.
            self.dispatcher, self.folder = numba.njit(error_model="numpy")(function), None
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
        self._load_or_compile: Callable[[Any], Any] = self.dispatcher.compile

    def cached(self, signature: Any) -> Any:
        """The compiled function if it can be loaded, and else None."""
        if self.folder and cache.holds(self.folder, self.name):
            with (
                global_compiler_lock,
                event.install_listener("numba:compile", _Refusal()),
                contextlib.suppress(_NotCached, *_CUT_SHORT),
            ):
                return self._load_or_compile(signature)
        return None

    def compiled(self, signature: Any) -> Any:
        """If another process is compiling it, wait for that one's code."""
        with self._turn(blocking=True):
            with contextlib.suppress(*_CUT_SHORT):
                return self._load_or_compile(signature)
            for file in self.folder.glob(f"*.{self.name}-*") if self.folder else ():
                with contextlib.suppress(OSError):
                    file.unlink()
            with contextlib.suppress(OSError):
                return self._load_or_compile(signature)
            return self._load_or_compile(signature)  # Only the saving failed, so it is in memory.

    def is_being_compiled(self) -> bool:
        try:
            with self._turn(blocking=False):
                return False
        except TimeoutError:
            return True

    def can_be_cached(self) -> bool:
        return self.folder is not None and cache.is_writable(self.folder)

    @contextlib.contextmanager
    def _turn(self, blocking: bool) -> Iterator[None]:
        """Processes that share a cache take turns, if it can be written."""
        import filelock  # It is slow to import, and a warm cache needs none.

        if self.folder and self.can_be_cached():
            with filelock.FileLock(self.folder / f"{self.name}.lock", blocking=blocking):
                yield
        else:
            yield
