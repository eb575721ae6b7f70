"""Products and sums of small, contiguous vectors and matrices.

Each is given in numpy, and as the loops that compiled code runs, which do not allocate.
"""

from typing import cast

from .jit import Array, compiled_for
from .lanes import WIDTH, load, spread, store, total


def dot(a: Array, b: Array) -> float:
    """Σ aᵢbᵢ, over the length of `a`. If `b` is longer, the rest of it must be finite."""
    return cast(float, a @ b[: len(a)])  # A float would raise on division by zero.


@compiled_for(dot)
def _dot(a: Array, b: Array) -> float:
    sums = spread(0.0)
    for i in range(0, len(a), WIDTH):
        sums += load(a, i) * load(b, i)
    return total(sums)


def add_multiple(out: Array, factor: float, a: Array) -> None:
    out += factor * a[: len(out)]


@compiled_for(add_multiple)
def _add_multiple(out: Array, factor: float, a: Array) -> None:
    for i in range(0, len(out), WIDTH):
        store(out, i, load(out, i) + factor * load(a, i))


def set_multiple(out: Array, factor: float, a: Array) -> None:
    out[:] = factor * a[: len(out)]


@compiled_for(set_multiple)
def _set_multiple(out: Array, factor: float, a: Array) -> None:
    for i in range(0, len(out), WIDTH):
        store(out, i, factor * load(a, i))


def blend(out: Array, kept: float, factor: float, a: Array) -> None:
    out[:] = kept * out + factor * a[: len(out)]


@compiled_for(blend)
def _blend(out: Array, kept: float, factor: float, a: Array) -> None:
    for i in range(0, len(out), WIDTH):
        store(out, i, kept * load(out, i) + factor * load(a, i))


def fill(out: Array, value: float) -> None:
    out[:] = value


@compiled_for(fill)
def _fill(out: Array, value: float) -> None:
    for i in range(0, len(out), WIDTH):
        store(out, i, spread(value))


def multiply(out: Array, matrix: Array, vector: Array) -> None:
    out[:] = matrix[: len(out), : len(vector)] @ vector


@compiled_for(multiply)
def _multiply(out: Array, matrix: Array, vector: Array) -> None:
    whole = len(out) - len(out) % 4
    for i in range(0, whole, 4):  # Four sums at once, as each must wait for its own last step.
        sum0 = sum1 = sum2 = sum3 = spread(0.0)
        for j in range(0, len(vector), WIDTH):
            part = load(vector, j)
            sum0, sum1 = sum0 + part * load(matrix[i], j), sum1 + part * load(matrix[i + 1], j)
            sum2, sum3 = sum2 + part * load(matrix[i + 2], j), sum3 + part * load(matrix[i + 3], j)
        out[i], out[i + 1] = total(sum0), total(sum1)
        out[i + 2], out[i + 3] = total(sum2), total(sum3)
    for i in range(whole, len(out)):
        out[i] = dot(vector, matrix[i])


def combine(out: Array, weights: Array, matrix: Array) -> None:
    out[:] = weights[: len(matrix)] @ matrix[:, : len(out)]


@compiled_for(combine)
def _combine(out: Array, weights: Array, matrix: Array) -> None:
    for j in range(0, len(out), WIDTH):
        sums = spread(0.0)
        for i in range(len(matrix)):
            sums += weights[i] * load(matrix[i], j)
        store(out, j, sums)


def matrix_product(out: Array, a: Array, b: Array) -> None:
    out[: len(a), : b.shape[1]] = a[:, : len(b)] @ b


@compiled_for(matrix_product)
def _matrix_product(out: Array, a: Array, b: Array) -> None:
    """It takes four rows at a time, so that each load from b serves four sums."""
    whole = len(a) - len(a) % 4
    for i in range(0, whole, 4):
        a0, a1, a2, a3 = a[i], a[i + 1], a[i + 2], a[i + 3]
        for j in range(0, b.shape[1], WIDTH):
            sum0 = sum1 = sum2 = sum3 = spread(0.0)
            for m in range(len(b)):
                row = load(b[m], j)
                sum0, sum1 = sum0 + a0[m] * row, sum1 + a1[m] * row
                sum2, sum3 = sum2 + a2[m] * row, sum3 + a3[m] * row
            store(out[i], j, sum0)
            store(out[i + 1], j, sum1)
            store(out[i + 2], j, sum2)
            store(out[i + 3], j, sum3)
    for i in range(whole, len(a)):
        combine(out[i], a[i], b)


def insert(ordered: Array, count: int, value: float) -> int:
    """Add a value to the first `count`, which are in order, and return their new count."""
    ordered[count] = value
    ordered[: count + 1].sort()
    return count + 1


@compiled_for(insert)
def _insert(ordered: Array, count: int, value: float) -> int:
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place], place = ordered[place - 1], place - 1
    ordered[place] = value
    return count + 1
