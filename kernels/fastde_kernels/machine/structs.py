"""Records of numbers and arrays that Python and the kernels both read and write by name.

A struct reaches a kernel as one pointer, however many fields it has. A tuple of arrays would be
unpacked on every call from Python, and copied on every call between kernels.
"""

import ctypes
import inspect
from collections.abc import Callable
from struct import Struct as BinaryLayout
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar, get_args

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import ArrayLike, NDArray

from fastde_kernels.machine.simd import LANES

Floats: TypeAlias = Annotated[NDArray[np.float64], types.float64[::1]]
Ints: TypeAlias = Annotated[NDArray[np.int64], types.int64[::1]]
Matrix: TypeAlias = Annotated[NDArray[np.float64], types.float64[:, ::1]]
IntMatrix: TypeAlias = Annotated[NDArray[np.int64], types.int64[:, ::1]]

_T = TypeVar("_T")
# Marks the fields that a checkpoint holds. The others are settings or scratch.
Saved: TypeAlias = Annotated[_T, "saved"]

_SCALARS = {int: types.int64, float: types.float64, bool: types.int64}
_CACHE_LINE = 64
_WORD = ir.IntType(64)


def padded(length: int) -> int:
    """The next whole number of vectors."""
    return -(-length // LANES) * LANES


def floats(length: int) -> Floats:
    """Zeros, with room for a whole last vector."""
    return np.zeros(padded(length))


def ints(length: int) -> Ints:
    return np.zeros(padded(length), np.int64)


def matrix(rows: int, columns: int) -> Matrix:
    """Zeros whose rows are whole vectors and start on cache lines."""
    shape = (rows, padded(columns))
    spare = np.zeros(rows * shape[1] + _CACHE_LINE // 8)
    return np.ndarray(shape, np.float64, spare, -_data_address(spare) % _CACHE_LINE)


def _data_address(array: Any) -> int:
    try:  # several times cheaper than array.ctypes
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):  # read-only, empty, or not contiguous
        if not array.flags.c_contiguous:
            raise TypeError("a struct holds only contiguous arrays") from None
        return int(array.ctypes.data)


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[int, types.Type]]) -> None:
        self.fields = fields  # name: (first 8-byte word, type)
        super().__init__(name)


class Struct(ctypes.Structure):
    """Subclass it, annotate the fields, and decorate the class with `struct`.

    Numbers start at 0 and may be assigned. Arrays and inner structs are given to the constructor
    or to `attach`.
    """

    numba_type: ClassVar[StructType]
    saved_fields: ClassVar[tuple[str, ...]]
    _arrays: ClassVar[dict[str, tuple[int, np.dtype[Any], Callable[..., None]]]]

    def __init__(self, **fields: Any) -> None:
        self.address = ctypes.addressof(self)
        self.attach(**fields)

    def attach(self, **fields: Any) -> None:
        arrays = self._arrays
        for name, value in fields.items():
            if name in arrays:
                offset, dtype, write_words = arrays[name]
                if value.dtype != dtype:
                    raise TypeError(f"{name} must be an array of {dtype}")
                write_words(self, offset, _data_address(value), *value.shape)
            elif isinstance(value, Struct):
                setattr(self, f"_{name}", value.address)
            setattr(self, name, value)

    def is_sound(self, state: Any) -> bool:
        """Whether kernels can trust the saved fields, given that no counter is negative.

        A struct overrides this if it saves an index, or a number that a redraw loop depends on.
        """
        return True


def within(numbers: Any, low: ArrayLike, high: ArrayLike) -> bool:
    return bool(np.all((low <= numbers) & (numbers <= high)))


def numba_type_of(kind: Any) -> types.Type:
    """Of an argument annotated as int, bool, Floats, a Struct or the like."""
    if isinstance(kind, types.Type):
        return kind
    if kind is bool:
        return types.boolean
    if kind in _SCALARS:
        return _SCALARS[kind]
    return kind.numba_type if hasattr(kind, "numba_type") else get_args(kind)[1]


_S = TypeVar("_S", bound=type[Struct])


def struct(cls: _S) -> _S:
    """Lay out a Struct subclass from its annotations."""
    layout: list[tuple[str, Any]] = []
    fields, arrays, saved = {}, {}, []
    for name, annotation in inspect.get_annotations(cls).items():
        base, *notes = get_args(annotation) or [annotation]
        word = len(layout)
        if base in _SCALARS:
            field_type = _SCALARS[base]
            layout.append((name, ctypes.c_double if base is float else ctypes.c_int64))
        elif hasattr(base, "numba_type"):
            field_type = base.numba_type
            layout.append((f"_{name}", ctypes.c_int64))
        else:
            field_type = notes[0]
            words = BinaryLayout(f"{1 + field_type.ndim}q")  # the address, then the shape
            arrays[name] = (8 * word, np.dtype(field_type.dtype.name), words.pack_into)
            layout += [(f"_{name}{k}", ctypes.c_int64) for k in range(1 + field_type.ndim)]
        fields[name] = (word, field_type)
        if "saved" in notes:
            saved.append(name)
    cls._fields_ = layout
    cls._arrays, cls.saved_fields = arrays, tuple(saved)
    cls.numba_type = StructType(f"{cls.__module__}.{cls.__qualname__}", fields)
    return cls


@typeof_impl.register(Struct)
def _typeof(value: Struct, _: Any) -> StructType:
    return value.numba_type


@register_model(StructType)
class _Model(models.PrimitiveModel):
    """An address held as an integer, so a caller that knows no types can pass any struct on."""

    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, _WORD)


@unbox(StructType)
def _unbox(struct_type: StructType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "address")
    value = c.pyapi.long_as_longlong(address)
    c.pyapi.decref(address)
    return NativeValue(value)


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
        return builder.load(_word_pointer(builder, address, word + offset, held))

    if not isinstance(field_type, types.Array):
        return read(0, context.get_value_type(field_type))
    view = context.make_array(field_type)(context, builder)
    shape = [read(1 + axis, _WORD) for axis in range(field_type.ndim)]
    strides = [builder.mul(length, _WORD(8)) for length in shape[1:]] + [_WORD(8)]
    populate_array(
        view,
        data=read(0, view.data.type),
        shape=cgutils.pack_array(builder, shape),
        strides=cgutils.pack_array(builder, strides),
        itemsize=_WORD(8),
        meminfo=None,
    )
    return view._getvalue()


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    word, field_type = signature.args[0].fields[name]
    if not isinstance(field_type, types.Number):
        raise TypeError(f"a kernel can assign only numbers, not {name}")
    value = context.cast(builder, values[1], signature.args[1], field_type)
    builder.store(value, _word_pointer(builder, values[0], word, value.type))
