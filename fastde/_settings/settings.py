"""The checked settings of a run: all that decides its course, apart from the objective."""

import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastde._settings.checks import LARGEST_COUNT, real_number, true_or_false, whole_number
from fastde._settings.constraints import Constraints, read_constraints
from fastde._settings.domain import Domain, read_domain
from fastde._settings.options import checked_options
from fastde._settings.sizing import Shape, population_size, shape_of
from fastde._settings.starts import read_starts
from fastde._settings.variables import Variables
from fastde._settings.variants import LARGE_AUTO, TABLE, algorithm_of, former_rules, variant_name
from fastde.typing import Seed

# The public signatures spell these two out, so that editors and the manual show their values.
DEFAULT_VARIANT = "lshade-epsin"
DEFAULT_XTOL = 1e-12
EVALS_PER_DIM = 10_000
_MOST_VARIABLES_FOR_EPOCHS = 100


@dataclass(frozen=True, eq=False)
class Settings:
    box: NDArray[np.float64]
    variant: str
    algorithm: str  # as algorithm_of takes it
    options: Any
    unchosen_rules: tuple[str, ...]  # options that the caller left open; see former_rules
    pop_size: int
    is_default_size: bool
    max_evals: int | None  # None if time is the budget
    max_time: float | None
    target: float | None
    xtol: float
    x0: NDArray[np.float64]
    x0_values: NDArray[np.float64]  # of its first rows, which are not evaluated again
    seed: int
    constraints: Constraints | None
    integers: NDArray[np.int64]
    variables: Variables | None
    polish: bool
    is_asynchronous: bool

    @property
    def domain(self) -> Domain:
        return Domain(self.box, self.integers, self.variables)

    @property
    def dim(self) -> int:
        return len(self.box)

    @property
    def shape(self) -> Shape:
        return shape_of(self.box, self.integers, len(self.x0))

    @property
    def is_sized_by_time(self) -> bool:
        """Whether pop_size may still fall, as the objective shows its pace."""
        return self.is_default_size and self.max_evals is None

    @property
    def free_variables(self) -> NDArray[np.int64]:
        return self.domain.free_variables


def read_seed(seed: Seed) -> int:
    """An int that replays the run. It draws from a Generator, as any consumer of one would."""
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 1
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if not isinstance(seed, int | np.integer) or isinstance(seed, bool):
        raise TypeError(f"seed must be an int, a SeedSequence or a Generator, not {seed!r}")
    return whole_number("seed", seed, 0)


def _not_asynchronous(name: str) -> ValueError:
    algorithms = {each: algorithm_of(each) for each in TABLE}
    able = [each for each, it in algorithms.items() if it.allows_asynchronous(it.options())]
    if name in able:
        return ValueError(f"asynchronous=True needs {name}'s option updating='deferred'")
    return ValueError(
        f"{name} needs whole generations, so it cannot be asynchronous. These can: "
        + ", ".join(able)
    )


def _is_large(domain: Domain, constraints: Constraints | None, is_asynchronous: bool) -> bool:
    """Whether auto's large-scale searches fit. They move few variables at once, in strict turns."""
    is_wide = len(domain.free_variables) > _MOST_VARIABLES_FOR_EPOCHS
    return is_wide and constraints is None and not is_asynchronous


def read_settings(
    bounds: Any,
    *,
    variant: str = DEFAULT_VARIANT,
    options: Mapping[str, Any] | None = None,
    pop_size: Any = None,
    max_evals: Any = None,
    max_time: Any = None,
    target: Any = None,
    xtol: Any = DEFAULT_XTOL,
    x0: Any = None,
    seed: Seed = None,
    constraints: Any = (),
    integrality: Any = None,
    polish: Any = False,
    asynchronous: Any = False,
) -> Settings:
    domain, name = read_domain(bounds, integrality), variant_name(variant)
    box, integers, variables = domain
    dim, algorithm = len(box), algorithm_of(name)
    own_options = checked_options(name, algorithm.options, options)
    starts = read_starts(x0, domain, pop_size)
    if max_time is not None and real_number("max_time", max_time, 0) == math.inf:
        max_time = None
    if max_evals is not None:
        max_evals = min(whole_number("max_evals", max_evals, 1), LARGEST_COUNT)
    elif max_time is None:
        max_evals = EVALS_PER_DIM * dim
    polish = true_or_false("polish", polish)
    asynchronous = true_or_false("asynchronous", asynchronous)
    if asynchronous and not algorithm.allows_asynchronous(own_options):
        raise _not_asynchronous(name)
    limits, chosen = read_constraints(constraints, domain), name
    if (
        name == "auto"
        and own_options.allows_large_scale
        and _is_large(domain, limits, asynchronous)
    ):
        chosen = LARGE_AUTO
    budget = max_evals or EVALS_PER_DIM * dim
    shape = shape_of(box, integers, len(starts.points))
    return Settings(
        box=box,
        variant=name,
        algorithm=chosen,
        options=own_options,
        unchosen_rules=tuple(former_rules(name, options)),
        pop_size=population_size(name, algorithm_of(chosen), own_options, pop_size, shape, budget),
        is_default_size=pop_size is None,
        max_evals=max_evals,
        max_time=None if max_time is None else float(max_time),
        target=None if target is None else real_number("target", target),
        xtol=real_number("xtol", xtol, 0),
        x0=starts.points,
        x0_values=starts.values,
        constraints=limits,
        integers=integers,
        variables=variables,
        polish=polish,
        is_asynchronous=asynchronous,
        seed=read_seed(seed),
    )
