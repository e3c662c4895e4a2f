"""Linear constraints in the kernels, against NumPy."""

import numpy as np
from scipy.optimize import LinearConstraint

from fastde import Optimizer
from fastde._search.search import Search
from fastde._settings.settings import read_settings
from fastde._settings.violations import measure_linear
from fastde_kernels.engine import space

SIZES = np.array([1e-7, 1.0, 1e8, 1e3])
ROWS = np.array([[1, 2, -1, 0], [0, 1e-9, 1e-9, 0], [0, 0, 0, 1e6]]) / SIZES


def test_violations_equal_numpys():
    inside = np.array([0.3, 0.4, 0.5, 0.25]) * SIZES
    values = ROWS @ inside
    rows = LinearConstraint(ROWS, values - [0, np.inf, 0], values)
    settings = read_settings(
        [(0, size) for size in SIZES], constraints=rows, integrality=SIZES == 1e3
    )
    limits = Search(settings).state.space
    rng = np.random.default_rng(0)
    points = inside * (1 + rng.normal(size=(500, 4)) * 10 ** rng.uniform(-17, -6, (500, 4)))
    expected = measure_linear(settings.constraints, points)
    totals, largest = np.transpose([space.measure_linear(limits, point) for point in points])
    assert 10 < np.count_nonzero(totals) < 490
    np.testing.assert_array_equal(totals > 0, expected.violations.any(1))
    np.testing.assert_allclose(totals, expected.violations @ limits.linear.weights, atol=1e-15)
    np.testing.assert_allclose(largest, expected.largest, atol=1e-15)


def test_a_trial_moves_the_shortest_way_in_shares_of_the_ranges():
    box = np.outer(SIZES, [-1, 1])
    first_points = lambda **limits: Optimizer(box, seed=1, **limits).ask() / SIZES
    drawn = first_points()
    moved = first_points(constraints=LinearConstraint(ROWS[:2], 0, 0))
    normals = np.array([[1, 2, -1, 0], [0, 1, 1, 0]])
    expected = drawn - drawn @ np.linalg.pinv(normals) @ normals
    is_inside = np.abs(expected).max(1) < 1
    assert is_inside.sum() > 50
    np.testing.assert_allclose(moved[is_inside], expected[is_inside], atol=1e-14)
