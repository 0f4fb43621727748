"""Passes a named tuple of arrays between kernels as one pointer.

Numba copies a tuple into every call, some seven words for each array, and emits code for negative indices and strides
at every access. With the search's state that multiplies the time to compile. Its own `structref` would count
references on every access.

An array reached through a reference must be C-contiguous. It offers `len`, `shape`, and reading and writing single
elements at indices that are not negative. Named tuples within the tuple are references too.
"""

import operator
from typing import Any

from numba.core import cgutils, types
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model
from numba.np.numpy_support import as_dtype

from milkrun_service.jit.tuples import tuple_class_of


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
        self.fields = dict(zip(target.fields, map(_behind_reference, target.types), strict=True))


class _ArrayReference(_Pointer):
    def __init__(self, target: Any) -> None:
        if target.layout != "C":
            raise TypeError(f"an array behind a reference must be C-contiguous, not {target}")
        super().__init__(target, f"array{target._code}")
        self.element = target.dtype
        if isinstance(target.dtype, types.Record) and (tuple_class := tuple_class_of(as_dtype(target.dtype))):
            members = [target.dtype.typeof(field) for field in tuple_class._fields]
            self.element = types.BaseTuple.from_types(members, tuple_class)


def _behind_reference(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return _ArrayReference(kind)
    return _TupleReference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


def operations_of(kind: Any) -> Any:
    """The table of stand-ins that an argument of this type brings along, if any."""
    return getattr(kind.target.instance_class, "operations", {}) if isinstance(kind, _TupleReference) else {}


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
        element, dimensions = args[0].element, args[0].target.ndim
        index = types.intp if dimensions == 1 else types.UniTuple(types.intp, dimensions)
        return signature(element, args[0], index) if len(args) == 2 else signature(types.none, args[0], index, element)


@lower_getattr_generic(_TupleReference)
def _field(context: Any, builder: Any, bundle: _TupleReference, pointer: Any, field: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, bundle.target.fields.index(field))
    return address if isinstance(bundle.fields[field], _Pointer) else builder.load(address)


@lower_getattr_generic(_ArrayReference)
def _member(context: Any, builder: Any, array: _ArrayReference, pointer: Any, member: str, *inside: int) -> Any:
    position = context.data_model_manager[array.target].get_field_position(member)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, position, *inside))


@lower_builtin(len, _ArrayReference)
def _length(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return _member(context, builder, call.args[0], values[0], "shape", 0)


def _address(context: Any, builder: Any, array: _ArrayReference, pointer: Any, index: Any) -> Any:
    offset, *inner = positions = [index] if array.target.ndim == 1 else cgutils.unpack_tuple(builder, index)
    for axis, position in enumerate(positions if context.enable_boundscheck else ()):
        length = _member(context, builder, array, pointer, "shape", axis)
        # Unsigned, so that a negative index fails too.
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", position, length)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    for axis, position in enumerate(inner, 1):
        offset = builder.add(builder.mul(offset, _member(context, builder, array, pointer, "shape", axis)), position)
    address = builder.gep(_member(context, builder, array, pointer, "data"), [offset])
    return builder.bitcast(address, context.get_data_type(array.element).as_pointer())


@lower_builtin(operator.getitem, _ArrayReference, types.Any)
def _read(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.unpack_value(builder, call.return_type, _address(context, builder, call.args[0], *values))


@lower_builtin(operator.setitem, _ArrayReference, types.Any, types.Any)
def _write(context: Any, builder: Any, call: Any, values: Any) -> Any:
    context.pack_value(builder, call.args[2], values[2], _address(context, builder, call.args[0], *values[:2]))
    return context.get_dummy_value()


@intrinsic
def by_reference(typing_context: Any, bundle: Any) -> Any:
    def store(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _TupleReference(bundle)(bundle), store


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    def count(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), count
