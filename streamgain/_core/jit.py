"""How the package compiles its per-step code, and the array helpers that code shares."""

import functools
import hashlib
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
# Counting them would cost more than the arithmetic.
_KERNEL = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function into the entry points that call it. From Python it runs as written."""
    return cast(F, register_jitable(**_KERNEL)(function))


def simd_kernel(function: F) -> F:
    """A kernel whose sums may be taken in any order, so that they can be vectorised."""
    return cast(F, register_jitable(**_KERNEL, fastmath={"reassoc", "contract"})(function))


def inline_kernel(function: F) -> F:
    """A kernel that returns records, which numba can only do by inlining it."""
    return cast(F, register_jitable(**_KERNEL, inline="always")(function))


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and cache its machine code where that is possible."""
    # numba checks only the entry point's own file for changes, not those of its kernels.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(F, numba.njit(error_model="numpy")(function))


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parent.parent
    files = sorted([*package.glob("_core/*.py"), *package.glob("_forecaster/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("streamgain."):
            self.said = True
            print("streamgain: compiling for this machine; later runs reuse it.", file=sys.stderr)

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


@simd_kernel
def dot(a: Array, b: Array) -> float:
    """Σ aᵢbᵢ over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@simd_kernel
def add_multiple(out: Array, factor: float, a: Array) -> None:
    for i in range(len(out)):
        out[i] += factor * a[i]


@kernel
def set_multiple(out: Array, factor: float, a: Array) -> None:
    for i in range(len(out)):
        out[i] = factor * a[i]


@kernel
def fill(out: Array, value: float) -> None:
    for i in range(len(out)):
        out[i] = value


@kernel
def multiply(out: Array, matrix: Array, vector: Array) -> None:
    """out = matrix · vector, over the matrix's first len(vector) columns."""
    for i in range(len(out)):
        out[i] = dot(vector, matrix[i])


@kernel
def combine(out: Array, weights: Array, matrix: Array) -> None:
    """out = weights · matrix, over the matrix's first len(out) columns."""
    fill(out, 0.0)
    for i in range(len(weights)):
        add_multiple(out, weights[i], matrix[i])


# numba's call into BLAS asks for reference counting.
@register_jitable(_nrt=True)  # type: ignore[untyped-decorator]
def matrix_product(out: Array, a: Array, b: Array) -> None:
    np.dot(a, b, out)


def record_type(**fields: type) -> np.dtype[Any]:
    """Named scalars of 8 bytes each, to sit at the head of a buffer."""
    return np.dtype((np.record, list(fields.items())))
