"""Records of numbers and arrays that Python and the kernels both read and write by name.

A struct reaches a kernel as one pointer, however many fields it has. A tuple of arrays would be
unpacked on every call from Python, and copied on every call between kernels.
"""

import ctypes
import inspect
from collections.abc import Callable
from struct import Struct as BinaryLayout
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastde_kernels.machine.simd import LANES


class ArrayKind(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int


Floats: TypeAlias = Annotated[NDArray[np.float64], ArrayKind(np.dtype("float64"), 1)]
Ints: TypeAlias = Annotated[NDArray[np.int64], ArrayKind(np.dtype("int64"), 1)]
Matrix: TypeAlias = Annotated[NDArray[np.float64], ArrayKind(np.dtype("float64"), 2)]
IntMatrix: TypeAlias = Annotated[NDArray[np.int64], ArrayKind(np.dtype("int64"), 2)]
# What a kernel can be given: such an array, or int, float, bool or a class of Struct.
Kind: TypeAlias = ArrayKind | type

_T = TypeVar("_T")
# Marks the fields that a checkpoint holds. The others are settings or scratch.
Saved: TypeAlias = Annotated[_T, "saved"]

_CACHE_LINE = 64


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
    return np.ndarray(shape, np.float64, spare, -data_address(spare) % _CACHE_LINE)


def data_address(array: Any) -> int:
    try:  # several times cheaper than array.ctypes
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):  # read-only, empty, or not contiguous
        if not array.flags.c_contiguous:
            raise TypeError("kernels take only contiguous arrays") from None
        return int(array.ctypes.data)


class Struct(ctypes.Structure):
    """Subclass it, annotate the fields, and decorate the class with `struct`.

    Numbers start at 0 and may be assigned. Arrays and inner structs are given to the constructor
    or to `attach`.
    """

    kinds: ClassVar[dict[str, tuple[int, Kind]]] = {}  # by field: its first 8-byte word, its kind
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
                write_words(self, offset, data_address(value), *value.shape)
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


def kind_of(annotation: Any) -> Kind:
    base, *notes = get_args(annotation) or [annotation]
    kind: Kind = notes[0] if notes and isinstance(notes[0], ArrayKind) else base
    return kind


_S = TypeVar("_S", bound=type[Struct])


def struct(cls: _S) -> _S:
    """Lay out a Struct subclass from its annotations."""
    layout: list[tuple[str, Any]] = []
    cls.kinds, cls._arrays, saved = {}, {}, []
    for name, annotation in inspect.get_annotations(cls).items():
        kind, word = kind_of(annotation), len(layout)
        if isinstance(kind, ArrayKind):
            words = BinaryLayout(f"{1 + kind.ndim}q")  # the address, then the shape
            cls._arrays[name] = (8 * word, kind.dtype, words.pack_into)
            layout += [(f"_{name}{k}", ctypes.c_int64) for k in range(1 + kind.ndim)]
        elif issubclass(kind, Struct):
            layout.append((f"_{name}", ctypes.c_int64))
        else:
            layout.append((name, ctypes.c_double if kind is float else ctypes.c_int64))
        cls.kinds[name] = (word, int if kind is bool else kind)
        if "saved" in get_args(annotation):
            saved.append(name)
    cls._fields_ = layout
    cls.saved_fields = tuple(saved)
    return cls
