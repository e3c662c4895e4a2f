"""Principal axes and the descent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastde
from fastde_kernels.machine.structs import matrix
from fastde_kernels.maths import matrices
from fastde_kernels.operators import axes


def padded_copy(array):
    copy = matrix(*array.shape)
    copy[:, : array.shape[1]] = array
    return copy


@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 20))
def test_multiply(rows, inner, columns):
    rng, result = np.random.default_rng(0), matrix(rows, columns)
    left, right = rng.normal(size=(rows, inner)), rng.normal(size=(inner, columns))
    matrices.multiply(result, padded_copy(left), padded_copy(right), rows, inner)
    np.testing.assert_allclose(result[:, :columns], left @ right, atol=1e-13)


@pytest.mark.parametrize("size", [6, 40])
def test_axes_are_the_eigenvectors_in_units_of_the_box(started, size):
    widths = np.logspace(-6, 0, 11)
    search = started("jde-eig", size=size, bounds=[(0, width) for width in widths])
    axes.find_axes(search.state, found := axes.new_axes(11, size))
    _, vectors = np.linalg.eigh(np.cov((search.state.population.rows[:size, :11] / widths).T))
    spanned = vectors[:, -min(size - 1, 11) :]
    overlaps = np.abs((found.rows[:, :11] / widths) @ spanned)
    np.testing.assert_allclose(overlaps.max(0), 1, atol=1e-6)
    np.testing.assert_allclose(
        found.columns[:, : len(found.rows)].T * widths**2, found.rows[:, :11]
    )


def test_crossing_along_axes_keeps_or_drops_whole_coefficients(started):
    search = started("jde-eig", batches=60, eigen_share=1)
    rows, plan = search.state.population.rows[:, :11], search.state.plan
    gaps = rows[plan.plus[0, :37]] - rows[plan.minus[0, :37]]
    mutants = rows[plan.base[:37]] + plan.scale[:37, None] * gaps
    vectors = np.linalg.eigh(np.cov(rows[:37].T))[1]
    full, taken = ((x - rows[:37]) @ vectors for x in (mutants, search.waiting_points(99)))
    is_kept, is_dropped = np.isclose(taken, full, 0, 1e-6), np.isclose(taken, 0, 0, 1e-6)
    assert np.all(is_kept | is_dropped)
    assert np.any(is_kept & ~is_dropped)
    assert np.any(is_dropped & ~is_kept)


def test_the_descent_solves_an_ill_conditioned_bowl_on_a_small_budget():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
    bowl = lambda rows: ((rows - 1) @ rotation) ** 2 @ np.logspace(0, 4, 10)
    settings = {"variant": "auto", "max_evals": 1_500, "batch": True, "seed": 1}
    assert fastde.minimize(bowl, [(-5, 5)] * 10, **settings).fun < 1e-8
    assert (
        fastde.minimize(bowl, [(-5, 5)] * 10, options={"local_search": False}, **settings).fun > 1
    )
