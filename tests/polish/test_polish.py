"""The last local search."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from fastde import Optimizer, differential_evolution, minimize
from helpers import Spy, assert_same, sphere

WALL = LinearConstraint([1, 1, 1], -np.inf, 2)
SHELL = NonlinearConstraint(lambda x: x @ x, 2, 2)


def test_polish_helps_on_a_small_budget():
    bowl = lambda x: (x - 1) ** 2 @ np.arange(1, 9)
    plain, polished = (
        minimize(bowl, [(-5, 5)] * 8, max_evals=1_500, polish=p, seed=1) for p in (False, True)
    )
    assert polished.fun < 1e-3 * plain.fun


@pytest.mark.parametrize("constraints", [(), WALL, SHELL], ids=["box", "wall", "shell"])
def test_an_interrupted_polish_ends_with_the_same_bits(constraints):
    settings = {"variant": "de", "max_evals": 600, "seed": 1, "constraints": constraints}
    whole, broken = Spy(rosen), Spy(rosen)
    expected = Optimizer([(-2, 2)] * 3, polish=True, **settings).run(whole)
    stops = {expected.nfev - 20, expected.nfev - 9, expected.nfev - 1}

    def interrupting(x):
        if len(broken.points) in stops:
            stops.remove(len(broken.points))
            raise KeyboardInterrupt
        return broken(x)

    optimizer = Optimizer([(-2, 2)] * 3, polish=True, **settings)
    while stops:
        with pytest.raises(KeyboardInterrupt):
            optimizer.run(interrupting)
    assert_same(optimizer.run(interrupting), expected)
    np.testing.assert_array_equal(broken.points, whole.points)


ROUGH = {
    "nan": lambda x: np.nan if x[0] < 1 else sphere(x),
    "inf": lambda x: np.inf if x[0] < 1 else sphere(x),
    "stairs": lambda x: np.floor(sphere(x - 1)),
    "ripples": lambda x: sphere(x - 1) + np.sin(1e9 * x[0]),
    "enormous": lambda x: 1e300 * sphere(x - 1),
}


@pytest.mark.parametrize("constraints", [(), WALL], ids=["box", "wall"])
@pytest.mark.parametrize("func", ROUGH.values(), ids=ROUGH)
def test_a_rough_objective_is_left_no_worse(func, constraints):
    spy = Spy(func)
    settings = {"bounds": [(-5, 5)] * 3, "constraints": constraints, "maxiter": 2, "rng": 1}
    plain = differential_evolution(func, polish=False, **settings)
    with np.errstate(all="raise"):
        polished = differential_evolution(spy, **settings)
    assert func(polished.x) == polished.fun <= plain.fun
    assert polished.nfev == len(spy.points) > plain.nfev
    assert np.abs(spy.points).max() <= 5


def test_a_constraint_whose_slopes_overflow_across_the_box():
    steep = LinearConstraint([1e9, 1], -np.inf, 2)
    starts = {"x0": np.full((5, 2), -3.0), "pop_size": 5, "variant": "de"}
    distance = lambda x: np.abs(x + 1).sum()
    result = minimize(distance, [(-1e300, 1e300)] * 2, constraints=steep, polish=True, **starts)
    assert result.fun < 1e-5
