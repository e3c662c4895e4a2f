"""Numba's types for the annotations of structs.py, and the code that reaches a struct's fields."""

import functools
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)
from numba.np.arrayobj import populate_array

from fastde_kernels.machine.structs import ArrayKind, Kind

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


class StructType(types.Type):
    def __init__(self, cls: Any) -> None:
        self.fields = {
            name: (word, numba_type_of(kind)) for name, (word, kind) in cls.kinds.items()
        }
        super().__init__(f"{cls.__module__}.{cls.__qualname__}")


@functools.cache
def numba_type_of(kind: Kind) -> types.Type:
    if isinstance(kind, ArrayKind):
        return types.Array(getattr(types, kind.dtype.name), kind.ndim, "C")
    return _SCALARS.get(kind) or StructType(kind)


def array_at(context: Any, builder: Any, array_type: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array that owns nothing. The address is an integer or a pointer."""
    view = context.make_array(array_type)(context, builder)
    strides = [builder.mul(length, _WORD(8)) for length in shape[1:]] + [_WORD(8)]
    populate_array(
        view,
        data=builder.inttoptr(address, view.data.type) if address.type == _WORD else address,
        shape=cgutils.pack_array(builder, shape),
        strides=cgutils.pack_array(builder, strides),
        itemsize=_WORD(8),
        meminfo=None,
    )
    return view._getvalue()


@register_model(StructType)
class _Model(models.PrimitiveModel):
    """An address held as an integer, so a caller that knows no types can pass any struct on."""

    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, _WORD)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:
        return struct_type.fields[name][1] if name in struct_type.fields else None


def _word_pointer(builder: Any, address: Any, word: int, held: Any) -> Any:
    start = builder.inttoptr(address, _WORD.as_pointer())
    return builder.bitcast(builder.gep(start, [_WORD(word)]), held.as_pointer())


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct_type: StructType, address: Any, name: str) -> Any:
    word, field_type = struct_type.fields[name]

    def read(offset: int, held: Any) -> Any:
        loaded = builder.load(_word_pointer(builder, address, word + offset, held))
        if not isinstance(field_type, types.Number):
            # Only Python attaches arrays and structs, between calls, so no store can change them.
            loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if not isinstance(field_type, types.Array):
        return read(0, context.get_value_type(field_type))
    shape = [read(1 + axis, _WORD) for axis in range(field_type.ndim)]
    data = read(0, context.get_value_type(field_type.dtype).as_pointer())
    return array_at(context, builder, field_type, data, shape)


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    word, field_type = signature.args[0].fields[name]
    if not isinstance(field_type, types.Number):
        raise TypeError(f"a kernel can assign only numbers, not {name}")
    value = context.cast(builder, values[1], signature.args[1], field_type)
    builder.store(value, _word_pointer(builder, values[0], word, value.type))
