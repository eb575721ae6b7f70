"""What the hot loops are written in: `WIDTH` numbers at a time, which in plain code is one.

A loop over `spans` reads as numpy does, and from Python it is one pass of numpy.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .jit import SIMD, Array, compiled_for, kernel

__all__ = [
    "WIDTH",
    "Lanes",
    "Span",
    "load",
    "load_whole",
    "spans",
    "spread",
    "sqrt",
    "store",
    "total",
    "where",
]

Lanes = Any
Span = Any

if SIMD and not TYPE_CHECKING:
    from .simd import (
        WIDTH,
        exponent_of,
        load,
        load_whole,
        spans,
        spread,
        sqrt,
        store,
        total,
        two_to,
        where,
    )
else:
    WIDTH = 1

    @kernel
    def load(array: Array, start: int) -> Lanes:
        return array[start] if start < len(array) else 0.0

    load_whole = load

    @kernel
    def store(array: Array, start: int, values: Lanes) -> None:
        array[start] = values

    @kernel
    def spans(start: int, end: int) -> range:
        return range(start, end)

    @kernel
    def spread(value: float) -> Lanes:
        return value

    @kernel
    def total(values: Lanes) -> float:
        return float(values)

    @kernel
    def where(condition: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
        return then if condition else otherwise

    @kernel
    def sqrt(values: Lanes) -> Lanes:
        return np.sqrt(values)

    @kernel
    def exponent_of(values: Lanes) -> Lanes:
        return np.floor(np.log2(values))

    @kernel
    def two_to(wholes: Lanes) -> Lanes:
        return np.exp2(wholes)


_LOG_TWO = math.log(2)
_ATANH_SERIES = tuple(2 / n for n in range(19, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))


@kernel
def is_known(values: Lanes) -> Lanes:
    return values == values


@kernel
def known(values: Lanes) -> Lanes:
    """It is 0 in place of NaN."""
    return where(values == values, values, 0.0)


@kernel
def at_most(values: Lanes, limit: float) -> Lanes:
    """A NaN stays one, as it does in `clipped`."""
    return where(values > limit, limit, values)


@kernel
def clipped(values: Lanes, limit: float) -> Lanes:
    return at_most(where(values < -limit, -limit, values), limit)


def log(values: Lanes) -> Lanes:
    """Of positive numbers."""
    return np.log(values)


@compiled_for(log)
def _log(values: Lanes) -> Lanes:
    """The C library would take the lanes one by one. This agrees with it to 15 digits."""
    exponent = exponent_of(values * math.sqrt(2))
    near_one = values * two_to(0.0 - exponent)
    z, series = (near_one - 1.0) / (near_one + 1.0), spread(0.0)
    for factor in _ATANH_SERIES:
        series = series * (z * z) + factor
    return exponent * _LOG_TWO + z * series


def exp(values: Lanes) -> Lanes:
    """Of numbers within ±700."""
    return np.exp(values)


@compiled_for(exp)
def _exp(values: Lanes) -> Lanes:
    shifted = values / _LOG_TWO + 0.5
    exponent = shifted - shifted % 1.0
    near_zero, series = values - exponent * _LOG_TWO, spread(0.0)
    for factor in _EXP_SERIES:
        series = series * near_zero + factor
    return series * two_to(exponent)
