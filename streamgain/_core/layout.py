"""Declaring a flat buffer once. Its size, its views and its stored names follow from that.

A layout is a NamedTuple whose fields say what they hold:

    class Example(NamedTuple):
        totals: Totals                              # One `Record`.
        steps: Annotated[Records[Step], "slots"]    # An array of records.
        settings: Annotated[Any, SETTINGS]          # A record that is given by its dtype.
        means: Annotated[Array, 2, "width + 1"]     # An array of floats, by its shape.
        filters: ErrorFilters                       # Another layout.

The names in a shape are attributes of `sizes`, which may be a record or any other object.
`size_of` and `take_view` work in Python, and in kernels once `compiled_layout` is imported.
`_archive.fields` stores a view under the names of its fields.
"""

import functools
import re
import typing
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .jit import Array, Record, Records, kernel

View = TypeVar("View")


def size_of(layout: type, sizes: Any) -> int:
    """How many numbers a buffer of this layout holds."""
    return int(slicer(layout).size_of(layout, sizes))


def take_view(layout: type[View], buffer: Array, sizes: Any) -> tuple[View, Array]:
    """The views of a layout at the start of a buffer, and the rest of that buffer."""
    *arrays, rest = slicer(typing.cast(type, layout)).slices(buffer, sizes)
    view = assembled(layout, iter(arrays), lambda array: array[0], lambda kind, v: kind(*v))
    return view, rest


def size_formula(layout: type) -> str:
    """A layout's size in terms of its sizes' names, to serve as a shape in another layout."""
    return " + ".join(field.length for field in _fields(layout))


def numbers_in(record: np.dtype[Any]) -> int:
    return record.itemsize // 8


class _Field(NamedTuple):
    """One array of a layout. Each of its axes is a formula in the names of the sizes."""

    record: np.dtype[Any] | None
    axes: list[str]

    @property
    def length(self) -> str:
        return " * ".join([*self.axes, str(1 if self.record is None else numbers_in(self.record))])


@functools.cache
def _parts(layout: type) -> list[Any]:
    """A `_Field` for each array that a layout declares, and the class of each nested layout."""
    return list(map(_part, typing.get_type_hints(layout, include_extras=True).values()))


def _part(hint: Any) -> Any:
    if typing.get_origin(hint) is not typing.Annotated:
        return _Field(hint.dtype, []) if issubclass(hint, Record) else hint
    kind, *shape = typing.get_args(hint)
    record = shape.pop(0) if isinstance(shape[0], np.dtype) else None
    if typing.get_origin(kind) is Records:
        record = typing.get_args(kind)[0].dtype
    return _Field(record, [f"({axis})" for axis in shape])


def _fields(layout: type) -> Iterator[_Field]:
    for part in _parts(layout):
        yield from [part] if isinstance(part, _Field) else _fields(part)


def assembled(
    layout: type,
    arrays: Iterator[Any],
    only_record: Callable[[Any], Any],
    make_tuple: Callable[[type, list[Any]], Any],
) -> Any:
    """Nest a layout's arrays in its tuples. A field with no shape is its array's one record."""
    values = []
    for part in _parts(layout):
        if isinstance(part, _Field):
            values.append(next(arrays) if part.axes else only_record(next(arrays)))
        else:
            values.append(assembled(part, arrays, only_record, make_tuple))
    return make_tuple(layout, values)


class _Slicer(NamedTuple):
    size_of: Callable[..., Any]
    slices: Callable[..., Any]  # It gives each field's array, and then the rest of the buffer.


@functools.cache
def slicer(layout: type) -> _Slicer:
    """Write out the slicing of a layout as source code, as `dataclasses` does for a constructor.

    numba cannot loop over fields of different types, but it compiles straight-line code well.
    """

    def code(formula: str) -> str:
        return re.sub("([a-z_]+)", r"sizes.\1", formula)

    names: dict[str, Any] = {}
    lines = ["def size_of(layout, sizes):", f"    return {code(size_formula(layout))}"]
    lines += ["def slices(buffer, sizes):", "    end = 0"]
    fields = list(_fields(layout))
    for i, field in enumerate(fields):
        names[f"record{i}"], array = field.record, "buffer[start:end]"
        array += "" if field.record is None else f".view(record{i})"
        array += f".reshape(({code(', '.join(field.axes))}))" if len(field.axes) > 1 else ""
        lines += [f"    start, end = end, end + {code(field.length)}", f"    array{i} = {array}"]
    lines += [f"    return {''.join(f'array{i}, ' for i in range(len(fields)))}buffer[end:]"]
    exec(compile("\n".join(lines), f"<layout of {layout.__name__}>", "exec"), names)
    return _Slicer(names["size_of"], kernel(names["slices"], forceinline=True))
