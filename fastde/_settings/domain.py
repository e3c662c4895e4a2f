"""Reading `bounds` in all its forms, and the form in which files hold the variables."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._settings.box import read_bounds, read_integrality
from fastde._settings.checks import is_number
from fastde._settings.variables import ByName, Choice, Integer, Real, Variables, is_plain, label_of
from fastde_kernels.machine.users_functions import is_native

_KINDS = (Real, Integer, Choice)


class Domain(NamedTuple):
    box: NDArray[np.float64]
    integers: NDArray[np.int64]
    variables: Variables | None  # None if those two say everything

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.variables.names if self.variables else None

    @property
    def free_variables(self) -> NDArray[np.int64]:
        """Those that are continuous and not fixed."""
        is_free = self.box[:, 0] < self.box[:, 1]
        is_free[self.integers] = False
        return np.flatnonzero(is_free)


def has_kinds(bounds: Any) -> bool:
    is_listed = isinstance(bounds, list | tuple)
    return isinstance(bounds, Mapping) or (
        is_listed and any(isinstance(each, _KINDS) for each in bounds)
    )


def _ends_of(name: Any, variable: Any) -> Any:
    if isinstance(variable, Choice):
        return 0, len(variable.options) - 1
    if isinstance(variable, Real | Integer):
        return variable.low, variable.high
    is_pair = isinstance(variable, list | tuple | np.ndarray) and len(variable) == 2
    if not (is_pair and all(map(is_number, variable))):
        raise ValueError(
            f"the variable {name!r} must be (low, high), or a fastde.Real, Integer or Choice, "
            f"not {variable!r}"
        )
    return variable


def read_domain(bounds: Any, integrality: Any = None) -> Domain:
    if isinstance(bounds, Domain):
        return bounds
    if isinstance(bounds, _KINDS):
        raise ValueError(f"bounds must be a list or a dict of variables, such as [{bounds!r}]")
    if not has_kinds(bounds):
        box = read_bounds(bounds)
        return Domain(box, read_integrality(integrality, box), None)
    names = tuple(bounds) if isinstance(bounds, Mapping) else None
    for name in [name for name in names or () if not isinstance(name, str)]:
        raise TypeError(f"a variable's name must be a str, not {name!r}")
    listed = list(bounds.values() if isinstance(bounds, Mapping) else bounds)
    box = read_bounds([*map(_ends_of, names or range(len(listed)), listed)], names)
    is_whole = np.array([isinstance(each, Integer | Choice) for each in listed])
    is_whole[read_integrality(integrality, box, names)] = True
    integers = read_integrality(is_whole, box, names)
    logarithmic = tuple(j for j, each in enumerate(listed) if getattr(each, "log", False))
    choices = {j: each.options for j, each in enumerate(listed) if isinstance(each, Choice)}
    if not (names or logarithmic or choices):
        return Domain(box, integers, None)
    return Domain(box, integers, Variables(names, tuple(integers.tolist()), logarithmic, choices))


def taking_arrays(func: Callable[..., Any], variables: Variables | None) -> Callable[..., Any]:
    """A Python function wants a dict, if the variables have names."""
    if variables is None or not variables.names or not callable(func) or is_native(func):
        return func
    return func if isinstance(func, ByName) else ByName(func, variables)


def variables_as_dict(variables: Variables | None) -> dict[str, Any] | None:
    """As JSON can hold them."""
    if variables is None:
        return None
    return {
        "names": variables.names and list(variables.names),
        "logarithmic": list(variables.logarithmic),
        "choices": [
            {
                "variable": j,
                "labels": [label_of(option, k) for k, option in enumerate(options)],
                "are_the_options": all(map(is_plain, options)),
            }
            for j, options in variables.choices.items()
        ],
    }


def stored_domain(
    box: Any, integers: list[int], stored: Mapping[str, Any] | None, given: Variables | None
) -> Domain:
    """`given` has the options that a file cannot hold."""
    if given is not None and variables_as_dict(given) != stored:
        raise ValueError("it has other variables than those in bounds=")
    is_integer = np.isin(np.arange(len(box)), integers)
    if stored is None:
        return read_domain(box, is_integer)
    listed: list[Any] = [
        (Integer if is_integer[j] and not (low % 1 or high % 1) else Real)(
            low, high, j in stored["logarithmic"]
        )
        for j, (low, high) in enumerate(box)
    ]
    for choice in stored["choices"]:
        if given is None and not choice["are_the_options"]:
            raise ValueError("a checkpoint holds no objects, so give its choices again in bounds=")
        j = choice["variable"]
        listed[j] = Choice(choice["labels"] if given is None else given.choices[j])
    bounds = dict(zip(stored["names"], listed, strict=True)) if stored["names"] else listed
    return read_domain(bounds, is_integer)
