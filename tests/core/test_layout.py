from typing import Annotated, Any, NamedTuple

import numba
import numpy as np

from streamgain import _archive
from streamgain._core import compiled_layout  # noqa: F401 (it lets kernels take views)
from streamgain._core.jit import kernel, record_type
from streamgain._core.layout import size_of, take_view

PAIR = record_type(first=np.float64, second=np.float64)


class Sizes(NamedTuple):
    rows: int
    columns: int


class Inner(NamedTuple):
    pair: Annotated[Any, PAIR]
    pairs: Annotated[Any, PAIR, "rows"]


class Outer(NamedTuple):
    vector: Annotated[Any, 2]
    inner: Inner
    matrix: Annotated[Any, "rows", "columns + 1"]


SIZES = Sizes(rows=2, columns=2)


def test_fields_lie_end_to_end_and_are_stored_by_name():
    view, rest = take_view(Outer, np.arange(15.0), SIZES)
    assert (size_of(Outer, SIZES), rest.tolist()) == (14, [14])
    assert {name: value.tolist() for name, value in _archive.fields("x", view).items()} == {
        "x.vector": [0, 1],
        "x.inner.pair.first": 2,
        "x.inner.pair.second": 3,
        "x.inner.pairs.first": [4, 6],
        "x.inner.pairs.second": [5, 7],
        "x.matrix": [[8, 9, 10], [11, 12, 13]],
    }


@kernel
def mark(buffer, sizes):
    view, rest = take_view(Outer, buffer, sizes)
    view.inner.pair.second, view.inner.pairs[1].first = 1.0, 2.0
    for i in range(sizes.rows):
        view.matrix[i, sizes.columns] += 3.0
    rest[0] = size_of(Outer, sizes)


def test_compiled_code_writes_through_the_same_views():
    buffer = np.zeros(15)
    numba.njit(lambda *arguments: mark(*arguments))(buffer, SIZES)
    assert buffer.tolist() == [0, 0, 0, 1, 0, 0, 2, 0, 0, 0, 3, 0, 0, 3, 14]
