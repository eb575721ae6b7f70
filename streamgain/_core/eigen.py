"""The eigendecomposition of Λ + zzᵀ from that of Λ, by the secular equation.

Deflation and roots follow Bunch, Nielsen and Sorensen; the vectors follow Gu and Eisenstat.
Tolerances apply to √λ, so small eigenvalues come out as well as an SVD of the rows would give them.
"""

import math

from .jit import (
    EPS,
    Array,
    dot,
    kernel,
    matrix_product,
    set_multiple,
    simd_kernel,
    take,
    take_matrix,
)


@kernel
def scratch_size(dimension: int) -> int:
    return 3 * dimension * (dimension + 1) + 4 * dimension


@kernel
def rank_one_update(values: Array, vectors: Array, z: Array, y: float, scratch: Array) -> None:
    """Add a row, whose coordinates in the present basis are `z`, in place.

    `values` ascend. Row i of `vectors` is an eigenvector followed by one more number, XᵀY's
    coordinate along it, which turns with the basis. `z` is overwritten.
    """
    dimension = len(values)
    scale = values[-1] + dot(z, z)
    count = _deflate(values, vectors, z, 2 * EPS * math.sqrt(scale))
    if count == 0:
        return
    poles, scratch = take(scratch, count)
    weights, scratch = take(scratch, count)
    roots, scratch = take(scratch, count)
    exact_z, scratch = take(scratch, count)
    rotation, scratch = take_matrix(scratch, count, count)
    before, scratch = take_matrix(scratch, count, dimension + 1)
    after, scratch = take_matrix(scratch, count, dimension + 1)

    j = 0
    for i in range(dimension):
        if z[i] != 0:
            poles[j], weights[j] = values[i] / scale, z[i] ** 2 / scale
            vectors[i, dimension] += z[i] * y
            set_multiple(before[j], math.copysign(1.0, z[i]), vectors[i])
            j += 1
    for j in range(count):
        roots[j] = _root(poles, weights, j, rotation[j])
    _eigenvectors(poles, rotation, exact_z)
    matrix_product(after, rotation, before)
    j = 0
    for i in range(dimension):
        if z[i] != 0:
            values[i] = roots[j] * scale
            set_multiple(vectors[i], 1.0, after[j])
            j += 1
    _sort(values, vectors)


@kernel
def _deflate(values: Array, vectors: Array, z: Array, negligible: float) -> int:
    """Zero z along every eigenpair that the row leaves alone, and count the others."""
    count, previous = 0, -1
    for i in range(len(z)):
        if abs(z[i]) <= negligible:
            z[i] = 0.0
            continue
        if previous >= 0 and values[i] - values[previous] <= 8 * EPS * values[i]:
            # Any basis of a repeated eigenvalue will do: turn it so that one vector takes all of z.
            length = math.hypot(z[previous], z[i])
            _turn(vectors[previous], vectors[i], z[i] / length, z[previous] / length)
            z[previous], z[i] = 0.0, length
        else:
            count += 1
        previous = i
    return count


@kernel
def _turn(a: Array, b: Array, cosine: float, sine: float) -> None:
    for i in range(len(a)):
        a[i], b[i] = cosine * a[i] - sine * b[i], sine * a[i] + cosine * b[i]


@kernel
def _root(poles: Array, weights: Array, j: int, gaps: Array) -> float:
    """The root of 1 + Σ wᵢ/(dᵢ − μ) just above pole j. Writes each dᵢ − μ to `gaps`.

    μ is held as an offset from its nearer pole, which keeps the smallest gap's digits.
    """
    last = j == len(poles) - 1
    width = 2.0 if last else poles[j + 1] - poles[j]  # The weights sum to at most 1.
    origin, below, above = poles[j], 0.0, width
    low, high = 0.0, width
    offset = min(weights[j], width / 2)
    for _ in range(200):
        left, left_slope, right, right_slope = _secular_sums(poles, weights, origin, offset)
        value = 1 + left + right
        if abs(value) <= 2 * EPS * (1 - left + right):
            break
        low, high = (offset, high) if value < 0 else (low, offset)
        guess = _two_pole_root(value, left_slope, right_slope, below, above, offset)
        settled = abs(guess - offset) <= 1e-8 * abs(offset)  # The next step would be its square.
        offset = guess if settled or low < guess < high else (low + high) / 2
        if settled:
            break
        if not last and abs(offset) > 0.6 * width:
            origin, shift = (poles[j + 1], width) if offset > 0 else (poles[j], -width)
            offset, low, high = offset - shift, low - shift, high - shift
            below, above = below - shift, above - shift
    for i in range(len(poles)):
        gaps[i] = (poles[i] - origin) - offset
    return float(origin + offset)


@kernel
def _inverse_gap(pole: float, origin: float, offset: float) -> float:
    """Apart from its caller, whose freedom to reorder sums must not reach this difference."""
    return 1 / ((pole - origin) - offset)


@simd_kernel
def _secular_sums(
    poles: Array, weights: Array, origin: float, offset: float
) -> tuple[float, float, float, float]:
    """Σ wᵢ/(dᵢ − μ) and its derivative, over the poles left of μ and then those right of it."""
    left = left_slope = right = right_slope = 0.0
    for i in range(len(poles)):
        inverse = _inverse_gap(poles[i], origin, offset)
        negative = inverse if inverse < 0 else 0.0
        positive = inverse if inverse > 0 else 0.0
        left += weights[i] * negative
        left_slope += weights[i] * negative * negative
        right += weights[i] * positive
        right_slope += weights[i] * positive * positive
    return left, left_slope, right, right_slope


@kernel
def _two_pole_root(
    value: float, left_slope: float, right_slope: float, below: float, above: float, offset: float
) -> float:
    """The root of c + s/(below − t) + r/(above − t), fitted at `offset`. One pole is at 0."""
    s, r = (below - offset) ** 2 * left_slope, (above - offset) ** 2 * right_slope
    c = value - (below - offset) * left_slope - (above - offset) * right_slope
    linear, constant = c * (below + above) + s + r, s * above + r * below
    root = math.sqrt(abs(linear * linear - 4 * constant * c))
    return 2 * constant / (linear + root) if linear > 0 else (linear - root) / (2 * c)


@kernel
def _eigenvectors(poles: Array, gaps: Array, exact_z: Array) -> None:
    """Turn each row of gaps into the eigenvector ẑᵢ/(dᵢ − μ), of unit length.

    ẑ is the row for which the computed roots are exact. With z itself the vectors of close
    eigenvalues would not be orthogonal.
    """
    count = len(poles)
    set_multiple(exact_z, -1.0, gaps[count - 1])
    for j in range(count - 1):
        row, lower, upper = gaps[j], poles[j], poles[j + 1]
        for i in range(count):
            exact_z[i] *= row[i] / (poles[i] - (upper if i <= j else lower))
    for i in range(count):
        exact_z[i] = math.sqrt(exact_z[i])
    for j in range(count):
        row = gaps[j]
        for i in range(count):
            row[i] = exact_z[i] / row[i]
        norm = 1 / math.sqrt(dot(row, row))
        for i in range(count):
            row[i] *= norm


@kernel
def _sort(values: Array, vectors: Array) -> None:
    """Insertion sort: a root can only have passed deflated eigenvalues."""
    for start in range(1, len(values)):
        i = start
        while i > 0 and values[i - 1] > values[i]:
            values[i - 1], values[i] = values[i], values[i - 1]
            _turn(vectors[i - 1], vectors[i], 0.0, 1.0)
            i -= 1
