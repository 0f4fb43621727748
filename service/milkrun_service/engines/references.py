"""Passes a named tuple of arrays between kernels as one pointer.

Numba copies a tuple into every call, some seven words for each array, and emits code for negative indices and strides
at every access. With the search's state that multiplies the time to compile. Its own `structref` would count
references on every access.

An array reached through a reference must be C-contiguous. It offers `len`, `shape`, and reading and writing single
elements at indices that are not negative.
"""

import operator
from typing import TYPE_CHECKING, Any, TypeVar

from numba.core import cgutils, types
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model

_Bundle = TypeVar("_Bundle", bound=tuple[Any, ...])


class _Pointer(types.Type):
    def __init__(self, target: Any, name: str) -> None:
        self.target = target
        super().__init__(name=f"{name}*")

    @property
    def key(self) -> Any:
        return self.target


class _TupleReference(_Pointer):
    def __init__(self, target: Any) -> None:
        super().__init__(target, target.instance_class.__name__)
        self.fields = {
            name: _ArrayReference(kind) if isinstance(kind, types.Array) else kind
            for name, kind in zip(target.fields, target.types, strict=True)
        }


class _ArrayReference(_Pointer):
    def __init__(self, target: Any) -> None:
        if target.layout != "C":
            raise TypeError(f"an array behind a reference must be C-contiguous, not {target}")
        super().__init__(target, f"array{target._code}")


@register_model(_TupleReference)
@register_model(_ArrayReference)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: _Pointer) -> None:
        super().__init__(manager, pointer, manager.lookup(pointer.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _TupleReference

    def generic_resolve(self, bundle: _TupleReference, field: str) -> Any:  # type: ignore[override]
        return bundle.fields.get(field)


@infer_getattr
class _ShapeType(AttributeTemplate):
    key = _ArrayReference

    def resolve_shape(self, array: _ArrayReference) -> Any:
        return types.UniTuple(types.intp, array.target.ndim)


@infer_global(len)
class _LengthType(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(types.intp, *args) if isinstance(args[0], _ArrayReference) else None


@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _ElementTypes(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if not isinstance(args[0], _ArrayReference):
            return None
        element, dimensions = args[0].target.dtype, args[0].target.ndim
        index = types.intp if dimensions == 1 else types.UniTuple(types.intp, dimensions)
        return signature(element, args[0], index) if len(args) == 2 else signature(types.none, args[0], index, element)


@lower_getattr_generic(_TupleReference)
def _field(context: Any, builder: Any, bundle: _TupleReference, pointer: Any, field: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, bundle.target.fields.index(field))
    return address if isinstance(bundle.fields[field], _ArrayReference) else builder.load(address)


@lower_getattr_generic(_ArrayReference)
def _member(context: Any, builder: Any, array: _ArrayReference, pointer: Any, member: str, *inside: int) -> Any:
    position = context.data_model_manager[array.target].get_field_position(member)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, position, *inside))


@lower_builtin(len, _ArrayReference)
def _length(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return _member(context, builder, call.args[0], values[0], "shape", 0)


def _address(context: Any, builder: Any, array: _ArrayReference, pointer: Any, index: Any) -> Any:
    offset, *inner = [index] if array.target.ndim == 1 else cgutils.unpack_tuple(builder, index)
    for axis, position in enumerate(inner, 1):
        offset = builder.add(builder.mul(offset, _member(context, builder, array, pointer, "shape", axis)), position)
    return builder.gep(_member(context, builder, array, pointer, "data"), [offset])


@lower_builtin(operator.getitem, _ArrayReference, types.Any)
def _read(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.unpack_value(builder, call.return_type, _address(context, builder, call.args[0], *values))


@lower_builtin(operator.setitem, _ArrayReference, types.Any, types.Any)
def _write(context: Any, builder: Any, call: Any, values: Any) -> Any:
    context.pack_value(builder, call.args[2], values[2], _address(context, builder, call.args[0], *values[:2]))
    return context.get_dummy_value()


if TYPE_CHECKING:

    def by_reference(bundle: _Bundle) -> _Bundle:
        """Reads like the tuple, until the calling kernel returns."""
        return bundle
else:

    @intrinsic
    def by_reference(typing_context, bundle):
        def store(context, builder, call, values):
            return cgutils.alloca_once_value(builder, values[0])

        return _TupleReference(bundle)(bundle), store
