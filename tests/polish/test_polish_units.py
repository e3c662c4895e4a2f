"""Whether a polish reaches the minimum does not depend on the user's units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from fastde import differential_evolution, minimize


class Task(NamedTuple):
    """In the box (-2, 2)^3. Each start is feasible, and far from the minimum."""

    func: Callable
    start: list
    least: float
    linear: tuple | None = None  # a row and its limits
    nonlinear: tuple | None = None  # a function and its limits


def towards(*goal):
    return lambda y: (y - goal) @ (y - goal)


def square(y):
    return y @ y


ONES = np.ones(3)
TASKS = {
    "bowl": Task(lambda y: (y - 0.7) ** 2 @ [1, 5, 25] + 3, [-1, 1.5, 0], 3),
    "bowl at zero": Task(lambda y: y**2 @ [1, 5, 25], [-1, 1.5, 0.5], 0),
    "valley": Task(rosen, [-0.5, 1.5, 0], 0),
    "wall": Task(towards(1, 1, 1), [-1, 0.5, -1], 3, linear=(ONES, -np.inf, 0)),
    "plane": Task(towards(0, 0, 0), [1.5, -1, 1], 0.75, linear=(ONES, 1.5, 1.5)),
    "ball": Task(np.sum, [0.5, 1, -0.5], -3, nonlinear=(square, -np.inf, 3)),
    "shell": Task(towards(1, 2, 2), [-1, -1, 0.5], 2.25, nonlinear=(lambda y: y @ y - 2.25, 0, 0)),
    "cut shell": Task(
        towards(1, 2, 2), [-1, 0, 0], 10 - 32**0.5, (np.eye(3)[0], -np.inf, 0), (square, 1, 1)
    ),
}


class Units(NamedTuple):
    """The user's x is `origin + size * y`."""

    origin: np.ndarray
    size: np.ndarray
    objective: float = 1.0
    linear: float = 1.0
    nonlinear: float = 1.0
    reach: float = 2.0  # of the box, in y

    @property
    def box(self):
        return self.origin[:, None] + np.outer(self.size, [-self.reach, self.reach])

    def y(self, x):
        return (x - self.origin) / self.size

    @property
    def grain(self):
        """The spacing of the y that floats can stand for."""
        return (np.spacing(abs(self.origin) + 2 * self.size) / self.size).max()

    @property
    def blur(self):
        """What rounding and the tolerance of an equality can do to a value, in y."""
        scale = min(abs(self.origin / self.size).max() + 2, 2 * self.reach)
        return 30 * (self.grain + 1e-9 * scale)


def constraints_of(task, units):
    constraints = []
    if task.linear:
        row, *limits = task.linear
        row = row / units.size
        limits = units.linear * (limits + row @ units.origin)
        constraints.append(LinearConstraint(units.linear * row, *limits))
    if task.nonlinear:
        function, *limits = task.nonlinear
        scaled = lambda x: units.nonlinear * function(units.y(x))
        constraints.append(NonlinearConstraint(scaled, *np.multiply(units.nonlinear, limits)))
    return constraints


def by_minimize(func, box, starts, constraints, polish):
    """Members that are all alike have converged, so nothing but the polish can move them."""
    limits = {"constraints": constraints, "pop_size": len(starts), "variant": "de"}
    return minimize(func, box, x0=starts, polish=polish, seed=1, **limits)


def by_drop_in(func, box, starts, constraints, polish):
    limits = {"constraints": constraints, "maxiter": 0}
    return differential_evolution(func, box, init=starts, polish=polish, rng=1, **limits)


def assert_polishes(solve, task, units):
    box, constraints, points = units.box, constraints_of(task, units), []

    def func(x):
        points.append(x)
        return units.objective * task.func(units.y(x))

    starts = np.tile(units.origin + units.size * task.start, (5, 1))
    before, after = (solve(func, box, starts, constraints, polish) for polish in (False, True))
    assert task.least + 1 < before.fun / units.objective < np.inf
    assert after.fun == func(after.x)
    assert after.fun / units.objective == pytest.approx(task.least, abs=units.blur)

    assert ((box[:, 0] <= points) & (points <= box[:, 1])).all()
    for constraint in constraints:
        is_linear = isinstance(constraint, LinearConstraint)
        values = np.array([constraint.A @ x if is_linear else constraint.fun(x) for x in points])
        if constraint.lb == constraint.ub:
            unit = units.linear if is_linear else units.nonlinear
            assert abs(values - constraint.lb).max() / unit < units.blur
        else:  # a dense product may round otherwise than the sparse one
            assert values.max() <= constraint.ub + is_linear * units.linear * units.blur


every_task = pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
both_interfaces = pytest.mark.parametrize("solve", [by_minimize, by_drop_in])
factors = (st.integers(-9, 9) | st.floats(-9, 9)).map(lambda exponent: 10.0**exponent)
distances = st.just(0.0) | st.builds(
    lambda sign, exponent: sign * 10**exponent, st.sampled_from([-1, 1]), st.floats(0, 12)
)


@st.composite
def any_units(draw):
    size = np.array([draw(factors) for _ in range(3)])
    origin = size * [draw(distances) for _ in range(3)]
    return Units(origin, size, draw(factors), draw(factors), draw(factors))


@both_interfaces
@every_task
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(units=any_units())
def test_in_any_units(solve, task, units):
    assert_polishes(solve, task, units)


KNOWN_UNITS = {
    "hertz": Units(ONES * (4.29e14 + 200), ONES * 100),
    "one in hertz": Units(np.array([4.29e14 + 200, 0, 0]), np.array([100, 1e-9, 1])),
    "julian day": Units(ONES * 2_460_001.0, ONES / 4),
    "no bounds": Units(ONES * 0, ONES, reach=1e15),
    "no bounds, off zero": Units(ONES * 1e4, ONES, reach=1e15),
}


@both_interfaces
@every_task
@pytest.mark.parametrize("units", KNOWN_UNITS.values(), ids=KNOWN_UNITS)
def test_in_boxes_that_people_write(solve, task, units):
    assert_polishes(solve, task, units)
