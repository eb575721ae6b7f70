"""SciPy's F distribution, callable from compiled code."""

import ctypes
from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special


def _from_scipy(name: str) -> Any:
    """Link by symbol: numba cannot cache code that holds a ctypes address."""
    describe = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    # Some SciPy versions export one variant for each float type, under a prefixed name.
    exported = next(
        key
        for key, capsule in vars(cython_special)["__pyx_capi__"].items()
        if key.endswith(name)
        and key.removesuffix(name).rstrip("0123456789") in ("", "__pyx_fuse_")
        and describe(capsule).startswith(b"double (double, double, double")
    )
    symbol = f"streamgain_{name}"
    binding.add_symbol(symbol, get_cython_function_address(cython_special.__name__, exported))
    # The last argument is Cython's "skip dispatch" flag.
    number = types.float64
    return types.ExternalFunction(symbol, number(number, number, number, types.intc))


upper_tail = _from_scipy("fdtrc")
quantile = _from_scipy("fdtri")
