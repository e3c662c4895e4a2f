"""Every variant keeps to the box, the integers and the constraints."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from fastde import Optimizer, minimize
from helpers import BOX, KINDS, Spy, as_kind, assert_same, bumpy, jitted_sphere, sphere

WEDGE = LinearConstraint([[1, 1], [1, -1]], [1, -1], [2, 1])


@numba.njit
def off_centre(x):
    return abs(x[0] - 1e-3)


@pytest.mark.parametrize("bounds", [[(1, 5), (3, 3)], [(3, 3)]])
def test_a_fixed_variable_is_exact(variant, bounds):
    spy = Spy()
    assert minimize(spy, bounds, variant=variant, max_evals=2_000, polish=True).success
    assert {x[-1] for x in spy.points} == {3.0}


def test_a_huge_box_keeps_small_digits(variant):
    result = minimize(off_centre, [(-1e15, 1e15)], variant=variant, max_evals=40_000, seed=1)
    assert result.x[0] == pytest.approx(1e-3, rel=1e-6)


def test_the_widest_box(variant):
    spy = Spy(lambda x: -abs(x[0]))
    minimize(spy, [(-1e300, 1e300)] * 2, variant=variant, max_evals=2_000, seed=1)
    assert np.abs(spy.points).max() <= 1e300


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(0, 1e3)), min_size=1, max_size=19),
    st.integers(1, 3_000),
    st.integers(0, 2**63),
)
def test_no_call_leaves_the_box_or_the_budget(variant, spans, budget, seed):
    box = np.cumsum(spans, axis=1)
    seen = []
    slope = lambda rows: seen.append(rows) or rows @ (-1.0) ** np.arange(len(box))
    result = minimize(slope, box, variant=variant, max_evals=budget, seed=seed, batch=True)
    points = np.vstack(seen)
    assert np.all((box[:, 0] <= points) & (points <= box[:, 1]))
    assert result.nfev == len(points) <= budget


def test_polish_stays_in_the_box(variant):
    spy = Spy(lambda x: np.sqrt(x[0]))
    result = minimize(spy, [(0, 1)], variant=variant, max_evals=300, polish=True, seed=1)
    assert 0 <= np.min(spy.points) <= np.max(spy.points) <= 1
    assert result.nfev == len(spy.points) <= 300
    assert result.x[0] == 0


def test_x0_is_evaluated_as_given(variant):
    spy, x0 = Spy(), np.array([[0.1], [0.17]])
    result = minimize(spy, [(0.1, 0.2)], x0=x0, variant=variant, max_evals=200)
    assert np.ravel(spy.points[:2]).tolist() == [0.1, 0.17] == x0.ravel().tolist()
    assert result.fun == sphere(x0[0])


@pytest.mark.parametrize("kind", KINDS)
def test_linear_constraints(variant, kind):
    objective = as_kind(jitted_sphere, kind)
    result = minimize(**objective, bounds=BOX, constraints=WEDGE, variant=variant, seed=1)
    assert (result.success, result.maxcv) == (True, 0)
    assert result.fun == pytest.approx(0.5, abs=0.3 if "fcr" in variant else 1e-4)


def test_the_objective_sees_only_feasible_points(variant):
    spy, ring = Spy(), NonlinearConstraint(sphere, 1, 4)
    limits = {"constraints": [WEDGE, ring], "max_evals": 3_000, "polish": True}
    result = minimize(spy, BOX, variant=variant, seed=1, **limits)
    assert all(1 <= sphere(x) <= 4 and 1 <= x.sum() <= 2 for x in spy.points)
    assert result.nfev == len(spy.points) < 3_000
    assert result.fun == pytest.approx(1, abs=1e-5)


def test_equalities(variant):
    plane = LinearConstraint([[1, 2, 3]], 14, 14)
    result = minimize(jitted_sphere, [(-5, 5)] * 3, constraints=plane, variant=variant, seed=1)
    assert result.maxcv < 1e-7
    assert result.fun == pytest.approx(14, abs=0.1 if "fcr" in variant else 1e-4)


def test_an_impossible_constraint(variant):
    spy, beyond = Spy(), LinearConstraint([[1, 1]], 12, np.inf)
    result = minimize(spy, BOX, constraints=beyond, variant=variant, polish=True, seed=1)
    assert (result.success, result.nfev, spy.points) == (False, 0, [])
    assert "No feasible point" in result.message
    assert result.maxcv == pytest.approx(12 - result.x.sum()) == pytest.approx(2, abs=0.5)


def test_the_callers_own_violations(variant):
    optimizer = Optimizer(BOX, variant=variant, max_evals=6_000, seed=1)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.tell((points * points).sum(1), violations=1 - points[:, 0])
    assert optimizer.result.maxcv == 0
    assert 1 <= optimizer.result.fun < (1.2 if "fcr" in variant else 1.01)


def test_integers(variant):
    spy = Spy(lambda x: -x[0] + (x[1] - 0.3) ** 2)
    box, flags = [(0.5, 3.5), (0, 1)], [True, False]
    settings = {"variant": variant, "max_evals": 2_000, "polish": True, "seed": 1}
    result = minimize(spy, box, integrality=flags, **settings)
    assert {x[0] for x in spy.points} <= {1, 2, 3}
    assert result.x.tolist() == pytest.approx([3, 0.3], abs=1e-5)
    assert np.all(result.population[:, 0] % 1 == 0)


def test_an_integer_run_starts_afresh_before_it_stops(variant):
    spy, box = Spy(lambda x: sphere(x - 7)), [(-1_000, 1_000)] * 2
    result = minimize(spy, box, integrality=True, variant=variant, max_evals=8_000 * 4, seed=1)
    assert result.x.tolist() == [7, 7]
    assert np.abs(spy.points[spy.values.index(0) :]).max() > 900


def test_every_kind_of_objective_gives_the_same_bits_under_constraints(variant):
    limits = [
        LinearConstraint([[1, 1, 1]], 1, 9),
        NonlinearConstraint(lambda x: x[0] * x[1], -9, 2),
    ]
    problem = {"bounds": [(-5, 5)] * 3, "constraints": limits, "integrality": [0, 0, 1]}
    problem |= {"variant": variant, "max_evals": 900, "seed": 1}
    first, *others = (minimize(**as_kind(bumpy, kind), **problem) for kind in KINDS)
    for other in others:
        assert_same(first, other)
