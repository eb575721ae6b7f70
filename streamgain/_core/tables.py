"""Small tables that have a column for each day, in which a NaN is a missing value.

As in `vectors`, each function is given in numpy and as the loops that compiled code runs.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, compiled_for
from .lanes import Lanes, Span, is_known, known, load_whole, spread


class Gaps(NamedTuple):
    """By column, the means of the differences that are known. They are NaN if none is."""

    mean: Lanes
    size: Lanes


def gaps(table: Array, other: Array, columns: Span) -> Gaps:
    """`other` is a table of as many rows, or a vector with which each column is compared."""
    found = table[:, columns].T - (other if other.ndim == 1 else other[:, columns].T)
    count, found = np.add.reduce(found == found, -1), np.where(found == found, found, 0.0)
    return Gaps(np.add.reduce(found, -1) / count, np.add.reduce(abs(found), -1) / count)


@compiled_for(gaps)
def _gaps(table: Array, other: Array, columns: Span) -> Gaps:
    sums = sizes = count = spread(0.0)
    for row in range(len(table)):
        if other.ndim == 1:
            gap = table[row, columns] - other[row]
        else:
            gap = table[row, columns] - other[row, columns]
        sums, sizes, count = sums + known(gap), sizes + abs(known(gap)), count + is_known(gap)
    return Gaps(sums / count, sizes / count)


def copy(out: Array, table: Array) -> None:
    """The table may be smaller than `out`, and may be transposed."""
    out[: len(table), : table.shape[1]] = table


@compiled_for(copy)
def _copy(out: Array, table: Array) -> None:
    for row in range(len(table)):
        for column in range(table.shape[1]):
            out[row, column] = table[row, column]


def take(out: Array, table: Array, places: Array) -> None:
    """Fill the first columns of `out` from those of the table at some places."""
    out[:, : len(places)] = table[:, places.astype(int)]


@compiled_for(take)
def _take(out: Array, table: Array, places: Array) -> None:
    for row in range(len(out)):
        target, source = out[row], table[row]
        for column in range(len(places)):
            target[column] = source[np.uint32(places[column])]


def shift(table: Array) -> None:
    """Move each column one place on. The first stays as it was."""
    table[:, 1:] = table[:, :-1]


@compiled_for(shift)
def _shift(table: Array) -> None:
    for row in range(len(table)):
        before = table[row, 0]
        for column in range(1, table.shape[1]):
            table[row, column], before = before, table[row, column]


def apply_layer(out: Array, weights: Array, table: Array, columns: Span) -> None:
    """`weights` has a row for each of the table's first rows, and a multiple of four columns.

    The table must not lie at the very end of its buffer.
    """
    out[:, columns] = weights.T @ table[: len(weights), columns]


@compiled_for(apply_layer)
def _apply_layer(out: Array, weights: Array, table: Array, columns: Span) -> None:
    for i in range(0, len(out), 4):
        sum0 = sum1 = sum2 = sum3 = spread(0.0)
        for m in range(len(weights)):
            values, row = load_whole(table[m], columns), weights[m, i:]
            sum0, sum1 = sum0 + row[0] * values, sum1 + row[1] * values
            sum2, sum3 = sum2 + row[2] * values, sum3 + row[3] * values
        out[i, columns], out[i + 1, columns] = sum0, sum1
        out[i + 2, columns], out[i + 3, columns] = sum2, sum3
