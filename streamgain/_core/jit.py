"""Marking the per-step code, which runs as Python until it has been compiled."""

import operator
import os
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from . import compiler, starting

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

EPS = float(np.finfo(np.float64).eps)

COMPILED = os.environ.get("NUMBA_DISABLE_JIT", "0") in ("0", "")
SIMD = COMPILED and compiler.SIMD


def kernel(function: F, inline: str = "never", **options: Any) -> F:
    """Compile a function into the entry points that call it. From Python it runs as written."""
    if COMPILED:
        compiler.register(function, function, inline, options)
    return function


def inline_kernel(function: F) -> F:
    """A kernel that returns views, or records in a tuple, which it can only do if it is inlined.

    numba prunes a caller of such a kernel, and may take a write to one of the returned arrays for
    dead code. So a caller must only hand those views on, and leave the writing to other kernels.
    """
    return kernel(function, inline="always")


def compiled_for(in_numpy: Callable[..., Any]) -> Callable[[F], F]:
    """Mark the loops that compiled code runs in place of a function that is written in numpy."""

    def register(loops: F) -> F:
        if COMPILED:
            compiler.register(in_numpy, loops, "never", {})
        return loops

    return register


change_over_if_ready = starting.change_over_if_ready


@compiled_for(change_over_if_ready)
def _go_on() -> None:
    """Compiled code has nothing to change to."""


def entry_point(function: F) -> F:
    """Mark a function that Python calls. It runs as Python until its machine code is ready."""
    if COMPILED:
        return cast(F, starting.Starter(function).code.dispatcher)
    return np.errstate(all="ignore")(function)  # Compiled code divides by zero without a word.


def wait_for_compiler(*entry_points: Any) -> None:
    """From now on, these never run as Python, whose last digits differ."""
    for function in entry_points if COMPILED else ():
        function.compile.waits = True


def record_type(**fields: type | np.dtype[Any]) -> np.dtype[Any]:
    """Named scalars of 8 bytes each, or further records, to be viewed in a flat buffer."""
    return np.dtype((_quick_record(*fields), list(fields.items())))


def _quick_record(*names: str) -> type:
    """`np.record` takes twenty times as long as this to reach a field by its name."""

    def field(name: str) -> property:
        return property(operator.itemgetter(name), lambda self, x: self.__setitem__(name, x))

    return type("record", (np.void,), {name: field(name) for name in names})


def floats(names: str) -> np.dtype[Any]:
    """A record of floats, by their names."""
    return record_type(**dict.fromkeys(names.split(), np.float64))


class Record:
    """Declares a record by annotating its fields as `float` or `int`, so that mypy checks them.

    It is never instantiated. A buffer is viewed as its `dtype`.
    """

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        kinds = {float: np.float64, int: np.int64}
        cls.dtype = record_type(**{name: kinds[kind] for name, kind in cls.__annotations__.items()})


R_co = TypeVar("R_co", bound=Record, covariant=True)


class Records(Protocol[R_co]):
    """An array of records."""

    def __len__(self) -> int: ...

    def __getitem__(self, place: int, /) -> R_co: ...

    def __iter__(self) -> Iterator[R_co]: ...
