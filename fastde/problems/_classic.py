"""The classic suite."""

from fastde._settings.checks import LARGEST_DIM, unknown_name, whole_number
from fastde.problems._problem import Problem
from fastde_kernels.machine.structs import padded
from fastde_kernels.problems import classic as kernels

# In the order of their numbers: the name, and each variable's bounds.
BOXES = {
    "camel": (-5.0, 5.0),
    "sphere": (-100.0, 100.0),
    "ackley": (-32.0, 32.0),
    "quartic": (-1.28, 1.28),
    "penalized1": (-50.0, 50.0),
    "penalized2": (-50.0, 50.0),
    "griewank": (-600.0, 600.0),
    "rastrigin": (-5.12, 5.12),
    "rosenbrock": (-5.0, 10.0),
    "schwefel-2.22": (-100.0, 100.0),
    "schwefel-2.21": (-100.0, 100.0),
}
_CAMEL_OPTIMUM = -1.0316284534898774
_PAPER_DIM = 30


def classic_number(function: str | int) -> int:
    if isinstance(function, str):
        if function.lower() not in BOXES:
            raise unknown_name("classic function", function, BOXES)
        return list(BOXES).index(function.lower())
    number = whole_number("function", function, 0)
    if number >= len(BOXES):
        raise ValueError(f"the classic suite has functions 0 to {len(BOXES) - 1}, not {number}")
    return number


def classic(function: str | int, dim: int | None = None) -> Problem:
    """A classic function, by name or by number, at dim 30 unless given. The camel has dim 2.

    0 camel, 1 sphere, 2 ackley, 3 quartic, 4 penalized1, 5 penalized2, 6 griewank, 7 rastrigin,
    8 rosenbrock, 9 schwefel-2.22, 10 schwefel-2.21. The quartic adds uniform noise from [0, 1],
    which inside `minimize` comes from the run's seed.
    """
    number = classic_number(function)
    name, is_camel = list(BOXES)[number], number == kernels.CAMEL
    if dim is None:
        dim = 2 if is_camel else _PAPER_DIM
    dim = whole_number("dim", dim, 2 if number == kernels.ROSENBROCK else 1, LARGEST_DIM)
    if is_camel and dim != 2:
        raise ValueError(f"the six-hump camel back has dim 2, not {dim}")
    return Problem(
        f"classic:{name} D={dim}",
        [BOXES[name]] * dim,
        _CAMEL_OPTIMUM if is_camel else 0.0,
        kernel=kernels.evaluate,
        data=kernels.Classic(number=number, dim=dim),
        scratch_rows=padded(dim),
        recipe=(classic, (number, dim)),
    )
