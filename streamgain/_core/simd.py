"""Eight numbers at a time, in compiled code.

LLVM vectorises a loop only once it is a few dozen numbers long, and ours are mostly shorter. So the
hot loops step through their arrays by `WIDTH`, and do ordinary arithmetic on what `load` returns.
From Python the same functions work on numpy slices.

numba promises none of the interfaces used here. `compiler` falls back on `lanes`' plain functions
where they fail, at the cost that docs/speed.md gives.
"""

import itertools
import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

WIDTH = 8
Lanes = Any


def load(array: Any, start: int) -> Lanes:
    """array[start : start + WIDTH] of a contiguous array, with zeros past its end."""
    part, lanes = array[start : start + WIDTH], np.zeros(WIDTH)
    lanes[: len(part)] = part
    return lanes


def store(array: Any, start: int, values: Lanes) -> None:
    """The reverse of `load`. Nothing is written past the array's end."""
    array[start : start + WIDTH] = values[: len(array) - start]


def spread(value: float) -> Lanes:
    return np.full(WIDTH, value)


def total(values: Lanes) -> float:
    return float(values.sum())


def if_below(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a < b, then, otherwise)


# The rest tells numba how to compile those functions, and + − × ÷.

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("streamgain.Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _repeated(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    vector = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(None))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """The address of array[start], its alignment, and which lanes lie within the array."""
    array, start = (
        context.make_array(signature.args[0])(context, builder, arguments[0]),
        arguments[1],
    )
    left = _repeated(builder, builder.sub(array.nitems, start))
    within = builder.icmp_signed("<", left.type(list(range(WIDTH))), left)
    address = builder.bitcast(builder.gep(array.data, [start]), _VECTOR.as_pointer())
    return address, _INDEX(8), within


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    place = _place(context, builder, signature, arguments)
    return _call(builder, "llvm.masked.load.v8f64.p0", _VECTOR, *place, _VECTOR(None))


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    place = _place(context, builder, signature, arguments)
    _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), arguments[2], *place)
    return context.get_dummy_value()


def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _repeated(builder, arguments[0])


def _total(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = arguments[0]
    for half in (4, 2, 1):
        swapped = ir.VectorType(_INDEX, WIDTH)([lane ^ half for lane in range(WIDTH)])
        vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, swapped))
    return builder.extract_element(vector, _INDEX(0))


def _if_below(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    a, b, then, otherwise = (_repeated(builder, argument) for argument in arguments)
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _arithmetic(instruction: str) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (_repeated(builder, argument) for argument in arguments)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    return lower


def _teach(function: Any, lower: Any, result: Any, *options: tuple[Any, ...]) -> None:
    """Compile calls to `function` by `lower`, where the arguments' types are among `options`."""

    class Template(templates.ConcreteTemplate):  # type: ignore[misc]
        key = function
        unsafe_casting = False
        cases = tuple(result(*kinds) for kinds in options)

    templates.infer_global(function)(Template)
    for kinds in options:
        lower_builtin(function, *(type(k) if isinstance(k, types.Array) else k for k in kinds))(
            lower
        )


_FLOAT, _ARRAY = types.float64, types.float64[::1]
_teach(load, _load, _LANES, (_ARRAY.copy(readonly=True), types.intp))
_teach(store, _store, types.none, (_ARRAY, types.intp, _LANES))
_teach(spread, _spread, _LANES, (_FLOAT,))
_teach(total, _total, _FLOAT, (_LANES,))
_teach(if_below, _if_below, _LANES, *itertools.product([_LANES], *[[_LANES, _FLOAT]] * 3))
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _pairs = (_LANES, _LANES), (_LANES, _FLOAT), (_FLOAT, _LANES)
        _teach(_operator, _arithmetic(_instruction), _LANES, *_pairs)


def works() -> bool:
    """Compile all of the above, and check it on a case. It may also raise."""

    def halved(values: Any) -> float:
        lanes = (load(values, 1) + spread(1.0) - 1.0) * 2.0 / 4.0
        store(values, 1, if_below(lanes, 1.5, 0.0, lanes))
        return total(lanes)

    values = np.array([1.0, 2.0, 4.0, 8.0])
    found = numba.njit(halved)(values[:3])
    return bool(found == 3.0 and values.tolist() == [1.0, 0.0, 2.0, 8.0])
