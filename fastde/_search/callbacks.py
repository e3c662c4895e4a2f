"""A user's function in the form in which kernels call it."""

import ctypes
import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from fastde._settings.constraints import Array
from fastde_kernels.engine.interpreter import LIKENESS_WORDS, Interpreter, PythonFunction
from fastde_kernels.engine.jitted import Jitted
from fastde_kernels.machine.structs import Ints, data_address, ints, matrix


def _address_in_python(name: str) -> int | None:
    if name == "PyObject_Vectorcall" and not hasattr(ctypes.pythonapi, name):
        name = "PyObject_VectorcallDict"  # Python 3.10 has only this, the same without keywords
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value


@functools.cache
def _interpreter() -> Interpreter:
    names = [name for name in Interpreter.kinds if name.startswith("Py")]
    return Interpreter(
        **{name: _address_in_python(name) for name in names},
        float_type=id(float),
        float64_type=id(np.float64),
        list_type=id(list),
        tuple_type=id(tuple),
        perf_counter=id(_CLOCK),
    )


_CLOCK = time.perf_counter


def python_function(
    func: Callable[..., Any],
    args: tuple[Any, ...],
    dim: int,
    read: Callable[[Any], Any],
    count: int | None = None,
) -> PythonFunction:
    """`read` checks a result that is no plain float. Only a constraint has a `count` of values."""
    converted: Array = np.zeros(1 if count is None else count)

    def convert(result: Any) -> None:
        converted[:] = read(result)

    objects = {
        "function": func,
        "new_array": np.zeros(dim).copy,
        "owner": [None],
        "convert": convert,
    }
    arguments = np.array([0, *map(id, args)], np.int64)
    unconverted = ints(1)
    return PythonFunction(
        **{name: id(each) for name, each in objects.items()},
        keeps_alive=(objects, args),
        python=_interpreter(),
        arguments=arguments,
        first_argument=data_address(arguments),
        dim=dim,
        likeness=ints(LIKENESS_WORDS),
        takes_sequences=count is not None,
        unconverted=unconverted,
        place_of_unconverted=data_address(unconverted),
        converted=converted,
        deadline=math.inf,
        unfinished=-1,
    )


def jitted_function(link: Any, dim: int, place_of_args: Ints | None = None) -> Jitted:
    return Jitted(
        function=link.address,
        keeps_alive=link,
        dim=dim,
        unfinished=-1,
        room=matrix(1, dim)[0],
        place_of_args=ints(1) if place_of_args is None else place_of_args,
    )
