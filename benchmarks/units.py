"""Whether the units of a problem decide if it is solved. They must not.

    python benchmarks/units.py --samples 20

Each problem is set in the unit cube. A sample restates it, with each variable and each constraint
rescaled by up to 1e9 either way, and each variable's box moved by up to 1e9 of its widths.
"""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastde

Array = NDArray[np.float64]

DIM, ROWS = 3, 2
DECADES = 9
TOLERANCE = 1e-3  # of the value, which spans about 1 over the cube
FEASIBLE = 1e-5  # a box 1e9 widths from zero has only seven digits of its own

SOLUTION = np.array([0.3, 0.4, 0.6])
NORMALS = np.array([[1.0, 1.0, 1.0], [1.0, -2.0, 0.5]])


class Units(NamedTuple):
    variables: Array  # the widths of the box
    constraints: Array
    shifts: Array  # in widths


PLAIN = Units(np.ones(DIM), np.ones(ROWS), np.zeros(DIM))


def planes(u: Array) -> Array:
    return NORMALS @ (u - SOLUTION)


def bowls(u: Array) -> Array:
    step = u - SOLUTION
    return NORMALS @ step + 0.5 * (step @ step)


class Kind(NamedTuple):
    """Both rows are 0 at the solution, and both hold it back from the objective's centre."""

    rows: Callable[[Array], Array] | None
    budget: int
    low: float = -np.inf

    @property
    def centre(self) -> Array:
        return SOLUTION if self.rows is None else SOLUTION + np.array([0.1, 0.05]) @ NORMALS


KINDS = {
    "box": Kind(None, 3_000),
    "linear inequalities": Kind(planes, 10_000),
    "nonlinear inequalities": Kind(bowls, 6_000),
    "linear equalities": Kind(planes, 3_000, 0.0),
    "nonlinear equalities": Kind(bowls, 600, 0.0),
}


def _constraints(kind: Kind, units: Units, low: Array) -> Any:
    rows = kind.rows
    if rows is None:
        return ()
    if rows is planes:
        matrix = units.constraints[:, None] * NORMALS / units.variables
        limits = matrix @ (low + SOLUTION * units.variables)
        return LinearConstraint(matrix, limits + kind.low, limits)
    return NonlinearConstraint(
        lambda x: units.constraints * rows((x - low) / units.variables), kind.low, 0.0
    )


def error(kind: Kind, units: Units, variant: str, seed: int, **settings: Any) -> float:
    """How far the result's value is from the least; inf unless it is feasible and a success."""
    low, centre = units.shifts * units.variables, kind.centre
    result = fastde.minimize(
        lambda points: (((points - low) / units.variables - centre) ** 2).sum(1),
        np.column_stack([low, low + units.variables]),
        constraints=_constraints(kind, units, low),
        **{"batch": True, "variant": variant, "seed": seed, "max_evals": kind.budget} | settings,
    )
    rows = kind.rows((result.x - low) / units.variables) if kind.rows else np.zeros(1)
    is_feasible = kind.low - FEASIBLE <= rows.min() and rows.max() <= FEASIBLE
    least = ((SOLUTION - centre) ** 2).sum()
    return float(abs(result.fun - least)) if result.success and is_feasible else np.inf


def random_units(rng: np.random.Generator) -> Units:
    """Equally often: moved, rescaled, both, or rescaled with the solution at the origin."""
    variables, constraints = (10 ** rng.uniform(-DECADES, DECADES, n) for n in (DIM, ROWS))
    shifts = rng.choice([-1, 1], DIM) * 10 ** rng.uniform(0, DECADES, DIM)
    rescaled = [Units(variables, constraints, each) for each in (PLAIN.shifts, shifts, -SOLUTION)]
    return [PLAIN._replace(shifts=shifts), *rescaled][rng.integers(4)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("variants", nargs="*", default=list(fastde.variants()))
    parser.add_argument("--samples", type=int, default=5, help="for each variant and kind")
    parser.add_argument("--xtol", type=float, default=1e-12)
    options = parser.parse_args()
    print("| problem | runs | solved as set | solved in other units |\n|---|---|---|---|")
    for name, kind in KINDS.items():
        rng = np.random.default_rng(0)
        runs = [(each, seed) for each in options.variants for seed in range(options.samples)]
        plain = [error(kind, PLAIN, *run, xtol=options.xtol) for run in runs]
        other = [error(kind, random_units(rng), *run, xtol=options.xtol) for run in runs]
        solved = (np.sum(np.less(errors, TOLERANCE)) for errors in (plain, other))
        print(f"| {name} | {len(runs)} |", *(f"{count} |" for count in solved), flush=True)


if __name__ == "__main__":
    main()
