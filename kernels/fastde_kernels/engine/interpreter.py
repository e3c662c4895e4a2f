"""Calling a Python objective or constraint from inside the loop, which then holds the GIL.

Python objects are known here by their addresses. A function gets the same array again and again,
unless it has kept that array or changed more than its numbers.
"""

import math

from fastde_kernels.machine.calls import (
    call_c,
    call_c_for_float,
    floats_at,
    leave_for_python,
    word_at,
)
from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.structs import Floats, Ints, Matrix, Struct, struct
from fastde_kernels.maths.padded_arrays import copy_exactly

# Where things lie in an object, in bytes. After its header, an ndarray has the pointer to its data,
# its ndim, the pointers to its shape and strides, and then its base, dtype, flags and weakrefs.
_HEADER = object.__basicsize__
_TYPE, _DATA, _SHAPE, _STRIDES = _HEADER - 8, _HEADER, _HEADER + 16, _HEADER + 24
_ARRAY_WORDS = _HEADER // 8 + 8
LIKENESS_WORDS = _ARRAY_WORDS + 2


@struct
class Interpreter(Struct):
    """CPython's functions, and some objects."""

    PyObject_Vectorcall: int
    PyObject_CallNoArgs: int
    PyFloat_AsDouble: int
    PySequence_Size: int
    PySequence_GetItem: int
    PyList_SetItem: int
    PyErr_CheckSignals: int
    Py_DecRef: int
    float_type: int
    float64_type: int
    list_type: int
    tuple_type: int
    perf_counter: int


@struct
class PythonFunction(Struct):
    python: Interpreter
    function: int
    arguments: Ints  # the point's array, or 0 as yet; and the args
    first_argument: int  # the address of that
    dim: int
    new_array: int  # a callable
    owner: int  # a list, whose one item is the point's array
    likeness: Ints  # of that array, when it was new
    takes_sequences: bool
    convert: int  # a callable, which checks any other result and writes it into `converted`
    unconverted: Ints  # one word: its argument
    place_of_unconverted: int
    converted: Floats
    deadline: float  # by perf_counter; after it no further point is started
    unfinished: int  # the row at which an error or the deadline ended a call, or -1


@inline
def _checked(result: int) -> int:
    if result == 0:
        leave_for_python()
    return result


@inline
def _is_like_new(own: PythonFunction, array: int) -> bool:
    likeness, differences = own.likeness, 0
    for k in range(_ARRAY_WORDS):
        differences |= likeness[k] ^ word_at(array + 8 * k)
    if differences:
        return False
    length, stride = word_at(word_at(array + _SHAPE)), word_at(word_at(array + _STRIDES))
    return length == likeness[_ARRAY_WORDS] and stride == likeness[_ARRAY_WORDS + 1]


@inline
def _renew_array(own: PythonFunction) -> None:
    array = _checked(call_c(own.python.PyObject_CallNoArgs, (own.new_array,)))
    call_c(own.python.PyList_SetItem, (own.owner, 0, array))
    own.arguments[0] = array
    for k in range(_ARRAY_WORDS):
        own.likeness[k] = word_at(array + 8 * k)
    own.likeness[_ARRAY_WORDS], own.likeness[_ARRAY_WORDS + 1] = own.dim, 8


@inline
def _is_float(python: Interpreter, thing: int) -> bool:
    kind = word_at(thing + _TYPE)
    return kind == python.float64_type or kind == python.float_type


@inline
def _read_sequence(python: Interpreter, result: int, row: Floats) -> bool:
    """Whether it is a list or a tuple of just these many floats."""
    kind = word_at(result + _TYPE)
    if kind != python.list_type and kind != python.tuple_type:
        return False
    if call_c(python.PySequence_Size, (result,)) != len(row):
        return False
    for k in range(len(row)):
        item = call_c(python.PySequence_GetItem, (result, k))
        is_float = _is_float(python, item)
        if is_float:
            row[k] = call_c_for_float(python.PyFloat_AsDouble, (item,))
        call_c(python.Py_DecRef, (item,))
        if not is_float:
            return False
    return True


@inline
def _read_result(own: PythonFunction, result: int, row: Floats) -> None:
    """And release it."""
    python, answer = own.python, 1
    if len(row) == 1 and _is_float(python, result):
        row[0] = call_c_for_float(python.PyFloat_AsDouble, (result,))
    elif not (own.takes_sequences and _read_sequence(python, result, row)):
        own.unconverted[0] = result
        answer = call_c(python.PyObject_Vectorcall, (own.convert, own.place_of_unconverted, 1, 0))
        call_c(python.Py_DecRef, (answer,))  # which allows for NULL
        for k in range(len(row)):
            row[k] = own.converted[k]
    call_c(python.Py_DecRef, (result,))
    _checked(answer)


@entry
def row_from_python(own: PythonFunction, point: Floats, row: Floats) -> None:
    python = own.python
    if call_c(python.PyErr_CheckSignals, ()) & 1:  # a function written in C would not look
        leave_for_python()
    if own.arguments[0] == 0 or not _is_like_new(own, own.arguments[0]):
        _renew_array(own)
    x = floats_at(word_at(own.arguments[0] + _DATA), own.dim)
    copy_exactly(x, point)
    arguments = (own.function, own.first_argument, len(own.arguments), 0)
    _read_result(own, _checked(call_c(python.PyObject_Vectorcall, arguments)), row)


@kernel
def _is_late(own: PythonFunction) -> bool:
    python = own.python
    now = _checked(call_c(python.PyObject_CallNoArgs, (python.perf_counter,)))
    seconds = call_c_for_float(python.PyFloat_AsDouble, (now,))
    call_c(python.Py_DecRef, (now,))
    return seconds > own.deadline


@entry
def evaluate_in_python(
    own: PythonFunction,
    points: Matrix,
    values: Floats,
    first: int,
    last: int,
    scratch: Matrix,
    noise: int,
) -> None:
    for i in range(first, last):
        own.unfinished = i
        row_from_python(own, points[i], values[i : i + 1])
        own.unfinished = i + 1
        if own.deadline < math.inf and _is_late(own):
            leave_for_python()
    own.unfinished = -1
