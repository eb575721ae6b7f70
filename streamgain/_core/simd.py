"""Eight numbers at a time, in compiled code.

LLVM vectorises a loop only once it is a few dozen numbers long, and ours are mostly shorter. So the
hot loops step through their arrays by `WIDTH`, and do ordinary arithmetic on what they load. From
Python the same functions work on numpy slices.

numba promises none of the interfaces used here. `compiler` falls back on `lanes`' plain functions
where they fail, at the cost that docs/speed.md gives.
"""

import itertools
import math
import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 8
Lanes = Any


def load(array: Any, start: int) -> Lanes:
    """array[start : start + WIDTH] of a contiguous array, with zeros past its end."""
    part, lanes = array[start : start + WIDTH], np.zeros(WIDTH)
    lanes[: len(part)] = part
    return lanes


def load_whole(array: Any, start: Any) -> Lanes:
    """As `load`, or at a span, but twice as fast. Past the end it reads whatever memory follows."""
    return array[start] if isinstance(start, slice) else load(array, start)


def store(array: Any, start: int, values: Lanes) -> None:
    """The reverse of `load`. Nothing is written past the array's end."""
    array[start : start + WIDTH] = values[: len(array) - start]


def spans(start: int, end: int) -> Any:
    """Indices for an array's last axis, which together take in a range. Python needs only one.

    Past the range's end, compiled code reads NaN and writes nothing. So sums are of `known` values.
    """
    return [slice(start, end)] if start < end else []


def spread(value: float) -> Lanes:
    return np.full(WIDTH, value)


def total(values: Lanes) -> float:
    return float(np.add.reduce(values, axis=None))


def where(condition: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(condition, then, otherwise)


def sqrt(values: Lanes) -> Lanes:
    return np.sqrt(values)


def exponent_of(values: Lanes) -> Lanes:
    """The whole part of the logarithm to base 2, of positive numbers."""
    return np.frexp(values)[1] - 1.0


def two_to(wholes: Lanes) -> Lanes:
    return np.exp2(wholes)


# The rest tells numba how to compile those functions, and the operators.

_INDEX, _WHOLE = ir.IntType(32), ir.IntType(64)
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_WHOLE, WIDTH)
_ENDS = ir.LiteralStructType([_WHOLE, _WHOLE])
_BIAS = 2.0**52 + 1023  # Added to a whole number, it leaves a float's exponent in the lowest bits.


class _LanesType(types.Type):  # type: ignore[misc]
    def unify(self, context: Any, other: Any) -> Any:
        """So a sum can start as 0.0."""
        return self if other == types.float64 else None


class _SpanType(types.Type):  # type: ignore[misc]
    pass


class _SpansType(types.SimpleIteratorType):  # type: ignore[misc]
    pass


_LANES, _SPAN = _LanesType("streamgain.Lanes"), _SpanType("streamgain.Span")
_SPANS = _SpansType("streamgain.Spans", _SPAN)
for _kind, _form in ((_LanesType, _VECTOR), (_SpanType, _ENDS), (_SpansType, _ENDS.as_pointer())):
    register_model(_kind)(lambda owner, kind, form=_form: models.PrimitiveModel(owner, kind, form))


def _repeated(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    vector = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(None))


lower_cast(types.Float, _LanesType)(lambda context, builder, _, __, x: _repeated(builder, x))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    """The address of array[start], array[span] or array[row, span], and how many lanes it has."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = arguments[1]
    data, start, end = array.data, index, array.nitems
    if signature.args[0].ndim == 2:
        row, index = cgutils.unpack_tuple(builder, index, 2)
        data = builder.gep(data, [builder.mul(row, builder.extract_value(array.shape, 1))])
    if index.type == _ENDS:
        start, end = cgutils.unpack_tuple(builder, index, 2)
    kind = ir.VectorType(data.type.pointee, WIDTH).as_pointer()
    return builder.bitcast(builder.gep(data, [start]), kind), builder.sub(end, start)


def _within(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", _BITS(list(range(WIDTH))), _repeated(builder, count))


def _loading(past_the_end: float) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, count = _place(context, builder, signature, arguments)
        kind, bits = address.type.pointee, signature.args[0].dtype.bitwidth
        rest = _INDEX(bits // 8), _within(builder, count), kind([past_the_end] * WIDTH)
        values = _call(builder, f"llvm.masked.load.v8f{bits}.p0", kind, address, *rest)
        return builder.fpext(values, _VECTOR)

    return lower


def _load_whole(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = builder.load(_place(context, builder, signature, arguments)[0], align=4)
    return builder.fpext(values, _VECTOR)  # It leaves doubles as they are.


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """On AMD's processors, a masked store is many times slower than a whole one."""
    address, count = _place(context, builder, signature, arguments)
    values = _repeated(builder, arguments[2])
    with builder.if_else(builder.icmp_signed(">=", count, _WHOLE(WIDTH)), True) as (whole, part):
        with whole:
            builder.store(values, address, align=8)
        with part:
            rest = address, _INDEX(8), _within(builder, count)
            _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), values, *rest)
    return context.get_dummy_value()


def _spans(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, cgutils.pack_struct(builder, arguments))


@lower_builtin("iternext", _SpansType)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next_span(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    span = builder.load(arguments[0])
    start, end = cgutils.unpack_tuple(builder, span, 2)
    result.set_valid(builder.icmp_signed("<", start, end))
    result.yield_(span)
    builder.store(builder.insert_value(span, builder.add(start, _WHOLE(WIDTH)), 0), arguments[0])


def _lone_root(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _call(builder, "llvm.sqrt.f64", ir.DoubleType(), *arguments)


def _total(builder: Any, vector: Any) -> Any:
    for half in (4, 2, 1):
        swapped = ir.VectorType(_INDEX, WIDTH)([lane ^ half for lane in range(WIDTH)])
        vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, swapped))
    return builder.extract_element(vector, _INDEX(0))


def _where(builder: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("!=", condition, _all(0.0)), then, otherwise)


def _remainder(builder: Any, a: Any, b: Any) -> Any:
    wholes = _call(builder, "llvm.floor.v8f64", _VECTOR, builder.fdiv(a, b))
    return builder.fsub(a, builder.fmul(wholes, b))


def _exponent_of(builder: Any, values: Any) -> Any:
    exponents = builder.lshr(builder.bitcast(values, _BITS), _BITS([52] * WIDTH))
    biased = builder.or_(exponents, builder.bitcast(_all(2.0**52), _BITS))
    return builder.fsub(builder.bitcast(biased, _VECTOR), _all(_BIAS))


def _two_to(builder: Any, wholes: Any) -> Any:
    biased = builder.bitcast(builder.fadd(wholes, _all(_BIAS)), _BITS)
    return builder.bitcast(builder.shl(biased, _BITS([52] * WIDTH)), _VECTOR)


def _all(value: float) -> Any:
    return _VECTOR([value] * WIDTH)


def _instruction(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(sign: str) -> Any:
    """Its lanes are 1 or 0, so that they can be added and multiplied as numpy's can."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), _all(1), _all(0))


def _intrinsic(name: str) -> Any:
    return lambda builder, values: _call(builder, f"llvm.{name}.v8f64", _VECTOR, values)


def _teach(function: Any, lower: Any, result: Any, *options: tuple[Any, ...]) -> None:
    """Compile calls to `function` by `lower`, where the arguments' types are among `options`."""

    class Template(templates.ConcreteTemplate):  # type: ignore[misc]
        key = function
        unsafe_casting = False
        cases = tuple(result(*kinds) for kinds in options)

    templates.infer_global(function)(Template)
    for kinds in {tuple(type(k) if isinstance(k, types.Array) else k for k in o) for o in options}:
        lower_builtin(function, *kinds)(lower)


def _teach_lanes(function: Any, build: Any, count: int, result: Any = _LANES) -> None:
    """Teach a function of so many lanes. Of several, all but one may be lone floats."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *(_repeated(builder, argument) for argument in arguments))

    options = itertools.product([_LANES, _FLOAT], repeat=count)
    _teach(function, lower, result, *(kinds for kinds in options if _LANES in kinds))


_FLOAT, _ARRAY, _TABLE = types.float64, types.float64[::1], types.float64[:, ::1]
_SINGLES = types.float32[::1]
_ROW_SPAN, _GIVEN = types.Tuple([types.intp, _SPAN]), _ARRAY.copy(readonly=True)
_teach(load, _loading(0.0), _LANES, (_GIVEN, types.intp), (_SINGLES, types.intp))
_teach(load_whole, _load_whole, _LANES, (_GIVEN, _SPAN), (_SINGLES, types.intp))
_teach(store, _store, types.none, (_ARRAY, types.intp, _LANES))
_teach(spans, _spans, _SPANS, (types.intp, types.intp))
_teach(operator.getitem, _loading(math.nan), _LANES, (_GIVEN, _SPAN), (_TABLE, _ROW_SPAN))
for _value in (_LANES, _FLOAT):
    _teach(
        operator.setitem, _store, types.none, (_ARRAY, _SPAN, _value), (_TABLE, _ROW_SPAN, _value)
    )
_teach(spread, lambda context, builder, _, values: _repeated(builder, *values), _LANES, (_FLOAT,))
_teach(sqrt, _lone_root, _FLOAT, (_FLOAT,))
_teach_lanes(total, _total, 1, _FLOAT)
_teach_lanes(where, _where, 3)
_teach_lanes(sqrt, _intrinsic("sqrt"), 1)
_teach_lanes(abs, _intrinsic("fabs"), 1)
_teach_lanes(exponent_of, _exponent_of, 1)
_teach_lanes(two_to, _two_to, 1)
_teach_lanes(operator.mod, _remainder, 2)
for _name, _does in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _teach_lanes(_operator, _instruction(_does), 2)
for _name, _sign in (("lt", "<"), ("le", "<="), ("eq", "=="), ("ge", ">="), ("gt", ">")):
    _teach_lanes(getattr(operator, _name), _comparison(_sign), 2)


def works() -> bool:
    """Compile all of the above, and check it on a case. It may also raise."""

    def halved(values: Any) -> float:
        store(values, 1, (load(values, 1) + spread(1.0) - 1.0) * 2.0 / 4.0)
        sums = 0.0
        for span in spans(1, 3):
            values[span] = two_to(exponent_of(abs(values[span]) + 1.0)) * sqrt(4.0) % 5.0
            sums += where(values[span] > 0.0, sqrt(values[span]), 0.0)
        return total(sums)

    values = np.array([1.0, 2.0, 4.0, 8.0])
    found = numba.njit(halved)(values[:3])
    return bool(found == 4.0 and values.tolist() == [1.0, 4.0, 4.0, 8.0])
