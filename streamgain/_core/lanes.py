"""What the hot loops are written in: `WIDTH` numbers at a time, which in plain code is one."""

from typing import TYPE_CHECKING, Any

from .jit import SIMD, Array, kernel

__all__ = ["WIDTH", "Lanes", "if_below", "load", "spread", "store", "total"]

Lanes = Any

if SIMD and not TYPE_CHECKING:
    from .simd import WIDTH, if_below, load, spread, store, total
else:
    WIDTH = 1

    @kernel
    def load(array: Array, start: int) -> Lanes:
        return array[start] if start < len(array) else 0.0

    @kernel
    def store(array: Array, start: int, values: Lanes) -> None:
        array[start] = values

    @kernel
    def spread(value: float) -> Lanes:
        return value

    @kernel
    def total(values: Lanes) -> float:
        return values

    @kernel
    def if_below(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
        return then if a < b else otherwise
