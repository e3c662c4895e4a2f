"""Trials are moved onto equalities."""

import numpy as np
from scipy.optimize import NonlinearConstraint

from fastde import minimize
from helpers import BOX, Spy, sphere


def test_a_nonlinear_equality():
    spy, circle = Spy(np.sum), NonlinearConstraint(sphere, 2, 2)
    result = minimize(spy, BOX, constraints=circle, max_evals=2_000, seed=1)
    assert result.success
    np.testing.assert_allclose(result.x, -1, atol=1e-3)
    np.testing.assert_allclose([*map(sphere, spy.points)], 2, atol=2.1e-8)
