"""Numba types for what `storage.Packed` holds: named fields behind one pointer, and bare contiguous arrays.

A tuple of NumPy arrays would be passed as hundreds of machine words, at a cost to every call and to the compiler.
"""

import hashlib
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import NativeValue, intrinsic, lower_builtin, models, register_model, type_callable, unbox

from dctsym.fast.kernels.lanes import Number
from dctsym.fast.storage import Kind

_WORD = ir.IntType(64)


class Span(types.Type):
    """An address and a shape. Indices are neither checked nor wrapped around, and too few give a smaller span."""

    def __init__(self, item: Any, ndim: int) -> None:
        self.item, self.ndim = item, ndim
        super().__init__(f"Span{ndim}{item}")


class Fields(types.Type):
    """The address of words that never change: one for a scalar, and the address and shape for a span."""

    def __init__(self, kinds: tuple[tuple[str, Kind], ...]) -> None:
        self.members, self.words = {}, 0
        for name, (item, ndim) in kinds:
            self.members[name] = self.words, Span(_item_type(item), ndim) if ndim else _item_type(item)
            self.words += 1 + ndim
        super().__init__("Fields" + hashlib.sha256(repr(kinds).encode()).hexdigest()[:10])


def _item_type(item: Any) -> Any:
    if isinstance(item, str):
        return getattr(types, item)
    return Number(*item) if isinstance(item[0], int) else Fields(tuple((name, ("int64", 0)) for name in item))


@register_model(Span)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Span) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([cgutils.voidptr_t, *[_WORD] * kind.ndim]))


@register_model(Fields)
class _FieldsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Fields) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(Fields)
def _unbox(kind: Fields, packed: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(packed, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Fields

    def generic_resolve(self, fields: Fields, name: str) -> Any:
        return fields.members[name][1] if name in fields.members else None


@lower_getattr_generic(Fields)
def _field(context: Any, builder: Any, fields: Fields, pointer: Any, name: str) -> Any:
    first, kind = fields.members[name]

    def word(index: int, as_type: Any) -> Any:
        value = builder.load(builder.bitcast(builder.gep(pointer, [_WORD(first + index)]), as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    model = context.get_value_type(kind)
    if isinstance(kind, Span):
        return cgutils.pack_struct(builder, [word(*member) for member in enumerate(model.elements)])
    return word(0, model)


def _indexed(span: Any, index: Any) -> Any:
    """The type of span[index], or None."""
    count = len(index) if isinstance(index, types.BaseTuple) else 1
    if not isinstance(span, Span) or count > span.ndim:
        return None
    return span.item if count == span.ndim else Span(span.item, span.ndim - count)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        kind = _indexed(*args)
        return None if kind is None else kind(*args)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        kind = _indexed(*args[:2])
        return None if kind is None else types.none(*args[:2], kind)


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, list[Any]]:
    """The pointer to the first item of span[index], and the shape that is left."""
    span, kinds = signature.args[:2]
    data, *shape = cgutils.unpack_tuple(builder, arguments[0], 1 + span.ndim)
    several = isinstance(kinds, types.BaseTuple)
    given = zip(cgutils.unpack_tuple(builder, arguments[1]), kinds) if several else [(arguments[1], kinds)]
    offset, *indices = (context.cast(builder, *index, types.int64) for index in given)
    for axis, length in enumerate(shape[1:]):
        offset = builder.mul(offset, length)
        if axis < len(indices):
            offset = builder.add(offset, indices[axis])
    item = ir.ArrayType(_WORD, span.item.words) if isinstance(span.item, Fields) else context.get_value_type(span.item)
    return builder.gep(builder.bitcast(data, item.as_pointer()), [offset], inbounds=True), shape[1 + len(indices) :]


@lower_builtin(operator.getitem, Span, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, shape = _locate(context, builder, signature, arguments)
    if shape:
        return cgutils.pack_struct(builder, [builder.bitcast(pointer, cgutils.voidptr_t), *shape])
    if isinstance(signature.return_type, Fields):
        return builder.bitcast(pointer, _WORD.as_pointer())
    return builder.load(pointer)


@lower_builtin(operator.setitem, Span, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _locate(context, builder, signature, arguments)[0])
    return context.get_dummy_value()


@intrinsic
def after(typing: Any, span: Any, count: Any) -> Any:
    """span[count:] of a span with one dimension."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(_locate(context, builder, signature, arguments)[0], cgutils.voidptr_t)
        return cgutils.pack_struct(
            builder, [pointer, builder.sub(builder.extract_value(arguments[0], 1), arguments[1])]
        )

    return span(span, types.int64), generate


type_callable(len)(lambda context: lambda span: types.int64 if isinstance(span, Span) else None)
lower_builtin(len, Span)(lambda context, builder, signature, arguments: builder.extract_value(arguments[0], 1))
