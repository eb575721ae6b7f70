"""The eigendecomposition of Λ + zzᵀ from that of Λ, by the secular equation.

Deflation and roots follow Bunch, Nielsen and Sorensen; the vectors follow Gu and Eisenstat.
Tolerances apply to √λ, so small eigenvalues come out as well as an SVD of the rows would give them.
"""

import math
from typing import Annotated, NamedTuple

from .jit import EPS, Array, compiled_for, kernel
from .lanes import WIDTH, load, spread, store, total, where
from .layout import size_formula, take_view
from .vectors import dot, matrix_product, set_multiple

ByRoot = Annotated[Array, "roots"]


class Search(NamedTuple):
    """The search for every root μ of 1 + Σ wᵢ/(dᵢ − μ). Root j lies just above pole j.

    A root is held as an offset from its nearer pole, which keeps the smallest gap's digits.
    """

    origin: ByRoot
    offset: ByRoot
    low: ByRoot  # The offset's bracket. It is closed once the root is found.
    high: ByRoot
    left: ByRoot  # The sum over the poles left of the root...
    left_slope: ByRoot  # ...and its derivative.
    right: ByRoot
    right_slope: ByRoot


class _Deflated(NamedTuple):
    """The workspace for the eigenvalues that are left to update after deflation."""

    poles: ByRoot
    weights: ByRoot
    search: Search
    exact_z: ByRoot
    rotation: Annotated[Array, "roots", "roots"]
    before: Annotated[Array, "roots", "dimension + 1"]
    after: Annotated[Array, "roots", "dimension + 1"]


class _DeflatedSizes(NamedTuple):
    roots: int
    dimension: int


# The workspace is largest when nothing deflates.
Scratch = Annotated[Array, size_formula(_Deflated).replace("roots", "dimension")]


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
    deflated = take_view(_Deflated, scratch, _DeflatedSizes(count, dimension))[0]
    poles, weights, roots = deflated.poles, deflated.weights, deflated.search
    before, after, rotation = deflated.before, deflated.after, deflated.rotation

    j = 0
    for i in range(dimension):
        if z[i] != 0:
            poles[j], weights[j] = values[i] / scale, z[i] ** 2 / scale
            vectors[i, dimension] += z[i] * y
            set_multiple(before[j], math.copysign(1.0, z[i]), vectors[i])
            j += 1
    _find_roots(poles, weights, roots)
    _eigenvectors(poles, roots, deflated.exact_z, rotation)
    matrix_product(after, rotation, before)
    j = 0
    for i in range(dimension):
        if z[i] != 0:
            values[i] = (roots.origin[j] + roots.offset[j]) * scale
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


def _turn(a: Array, b: Array, cosine: float, sine: float) -> None:
    a[:], b[:] = cosine * a - sine * b, sine * a + cosine * b


@compiled_for(_turn)
def _turn_in_place(a: Array, b: Array, cosine: float, sine: float) -> None:
    for i in range(len(a)):
        a[i], b[i] = cosine * a[i] - sine * b[i], sine * a[i] + cosine * b[i]


@kernel
def _width(poles: Array, j: int) -> float:
    """From pole j to the next. The weights sum to at most 1, which bounds the last root."""
    return poles[j + 1] - poles[j] if j + 1 < len(poles) else 2.0


@kernel
def _find_roots(poles: Array, weights: Array, roots: Search) -> None:
    for j in range(len(poles)):
        roots.origin[j], roots.low[j], roots.high[j] = poles[j], 0.0, _width(poles, j)
        roots.offset[j] = min(weights[j], roots.high[j] / 2)
    for _ in range(200):
        searching = False
        for start in range(0, len(poles), WIDTH):
            if _any_open(roots, start):
                _secular_sums(poles, weights, roots, start)
                searching = True
        if not searching:
            return
        for j in range(len(poles)):
            if roots.low[j] < roots.high[j]:
                _improve(poles, roots, j)


@kernel
def _any_open(roots: Search, start: int) -> bool:
    return total(load(roots.high, start) - load(roots.low, start)) > 0


@kernel
def _secular_sums(poles: Array, weights: Array, roots: Search, start: int) -> None:
    origin, offset = load(roots.origin, start), load(roots.offset, start)
    left = left_slope = right = right_slope = spread(0.0)
    for i in range(len(poles)):
        inverse = 1.0 / ((poles[i] - origin) - offset)
        term = weights[i] * inverse
        negative, positive = where(term < 0.0, term, 0.0), where(term < 0.0, 0.0, term)
        left, left_slope = left + negative, left_slope + negative * inverse
        right, right_slope = right + positive, right_slope + positive * inverse
    store(roots.left, start, left)
    store(roots.left_slope, start, left_slope)
    store(roots.right, start, right)
    store(roots.right_slope, start, right_slope)


@kernel
def _improve(poles: Array, roots: Search, j: int) -> None:
    """One step toward root j: by a rational model, or by bisection if that leaves the bracket."""
    offset, left, right, width = roots.offset[j], roots.left[j], roots.right[j], _width(poles, j)
    value = 1 + left + right
    low, high = (offset, roots.high[j]) if value < 0 else (roots.low[j], offset)
    below = 0.0 if offset > 0 else -width
    guess = _two_pole_root(
        value, roots.left_slope[j], roots.right_slope[j], below, below + width, offset
    )
    if abs(guess - offset) <= 1e-8 * abs(offset):  # The next step would be this one's square.
        offset = low = high = guess
    elif abs(value) <= 2 * EPS * (1 - left + right):
        low = high = offset
    else:
        offset = guess if low < guess < high else (low + high) / 2
        if abs(offset) > 0.6 * width and j + 1 < len(poles):
            roots.origin[j], shift = (poles[j + 1], width) if offset > 0 else (poles[j], -width)
            offset, low, high = offset - shift, low - shift, high - shift
    roots.offset[j], roots.low[j], roots.high[j] = offset, low, high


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
def _eigenvectors(poles: Array, roots: Search, exact_z: Array, out: Array) -> None:
    """Row j of `out` becomes root j's eigenvector, ẑᵢ/(dᵢ − μ) at unit length.

    ẑ is the row for which the computed roots are exact. With z itself the vectors of close
    eigenvalues would not be orthogonal.
    """
    count = len(poles)
    for i in range(0, count, WIDTH):
        pole = load(poles, i)
        square = roots.offset[-1] - (pole - roots.origin[-1])
        for j in range(count - 1):
            other = where(pole < poles[j + 1], poles[j + 1], poles[j])
            square *= ((pole - roots.origin[j]) - roots.offset[j]) / (pole - other)
        store(exact_z, i, square)
    for i in range(count):
        exact_z[i] = math.sqrt(exact_z[i])
    for j in range(count):
        for i in range(0, count, WIDTH):
            gap = (load(poles, i) - roots.origin[j]) - roots.offset[j]
            store(out[j], i, load(exact_z, i) / gap)
    for j in range(count):
        set_multiple(out[j], 1 / math.sqrt(dot(out[j], out[j])), out[j])


@kernel
def _sort(values: Array, vectors: Array) -> None:
    """Insertion sort: a root can only have passed deflated eigenvalues."""
    for start in range(1, len(values)):
        i = start
        while i > 0 and values[i - 1] > values[i]:
            values[i - 1], values[i] = values[i], values[i - 1]
            _turn(vectors[i - 1], vectors[i], 0.0, 1.0)
            i -= 1
