"""How kernels take a layout's views, through numba's extension API.

numba passes a tuple of arrays as hundreds of separate numbers, which is slow both to compile and to
run. So in a kernel, a view is a pointer to its fields, which lie on the stack of the kernel that
took it. A view can thus be handed to other kernels, but only an `inline_kernel` may return one. Its
fields are read by name, and it cannot be unpacked.

The regressor's own views stay plain tuples. They are small, and its innermost loops would otherwise
read each field from memory again after every write.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    overload,
    register_model,
    type_callable,
)

from .compiler import KERNEL_OPTIONS
from .layout import assembled, size_of, slicer, take_view


class _ViewType(types.Type):  # type: ignore[misc]
    def __init__(self, layout: Any, members: list[Any]) -> None:
        self.layout, self.members = layout, types.Tuple(members)
        super().__init__(f"View({layout.__module__}.{layout.__name__})")

    @property
    def key(self) -> Any:
        return self.layout, self.members


register_model(_ViewType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _ViewType

    def generic_resolve(self, view: _ViewType, name: str) -> Any:
        fields = view.layout._fields
        return view.members[fields.index(name)] if name in fields else None


@lower_getattr_generic(_ViewType)  # type: ignore[untyped-decorator]
def _lower_field(context: Any, builder: Any, view: _ViewType, pointer: Any, name: str) -> Any:
    members = builder.bitcast(pointer, context.get_value_type(view.members).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, members, 0, view.layout._fields.index(name)))


@overload(size_of, jit_options=KERNEL_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
def _compiled_size_of(layout: Any, sizes: Any) -> Any:
    return slicer(layout.instance_class).size_of


def _view_type(layout: type, members: list[Any]) -> Any:
    if layout.__module__.startswith(f"{__package__}."):
        return types.BaseTuple.from_types(members, layout)
    return _ViewType(layout, members)


def _slicing(typing_context: Any, layout: Any, *arguments: Any) -> tuple[Any, Any]:
    """numba's type of a layout's slicing kernel, and its signature for these arguments."""
    slices = slicer(layout.instance_class).slices
    typing_context.refresh()
    function = typing_context.resolve_value_type(slices)
    return function, function.get_call_type(typing_context, arguments, {})


@type_callable(take_view)  # type: ignore[untyped-decorator]
def _type_take_view(context: Any) -> Any:
    def typer(layout: Any, buffer: Any, sizes: Any) -> Any:
        *arrays, rest = _slicing(context, layout, buffer, sizes)[1].return_type
        view = assembled(layout.instance_class, iter(arrays), lambda array: array.dtype, _view_type)
        return types.Tuple([view, rest])

    return typer


@lower_builtin(take_view, types.NamedTupleClass, types.Array, types.Any)  # type: ignore[untyped-decorator]
def _lower_take_view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Here each value is paired with its type."""

    def only_record(pair: Any) -> Any:
        kind, array = pair[0].dtype, context.make_array(pair[0])(context, builder, pair[1])
        return kind, builder.bitcast(array.data, context.get_value_type(kind))

    def make_view(layout: type, pairs: list[Any]) -> Any:
        kind = _view_type(layout, [kind for kind, _ in pairs])
        values = [value for _, value in pairs]
        if not isinstance(kind, _ViewType):
            return kind, context.make_tuple(builder, kind, values)
        members = context.make_tuple(builder, kind.members, values)
        pointer = cgutils.alloca_once(builder, members.type)
        builder.store(members, pointer)
        return kind, builder.bitcast(pointer, context.get_value_type(kind))

    function, slicing = _slicing(context.typing_context, *signature.args)
    sliced = context.get_function(function, slicing)(builder, arguments[1:])
    kinds = enumerate(slicing.return_type)
    *arrays, rest = [(kind, builder.extract_value(sliced, i)) for i, kind in kinds]
    view = assembled(signature.args[0].instance_class, iter(arrays), only_record, make_view)
    return context.make_tuple(builder, signature.return_type, [view[1], rest[1]])
