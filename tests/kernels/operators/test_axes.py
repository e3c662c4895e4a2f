"""Principal axes, and crossing along them."""

import numpy as np
import pytest

from fastde_kernels.operators import axes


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


@pytest.mark.parametrize("members", [2, 6, 30])
def test_a_basis_has_the_members_axes_and_spans_the_rest(started, members):
    search, chosen = started("jde-eig"), np.arange(36, 36 - members, -1)
    axes.find_axes_of(search.state, chosen, found := axes.new_axes(11, 37, is_basis=True))
    basis = found.rows[:, :11]
    np.testing.assert_allclose(basis @ basis.T, np.eye(11), atol=1e-6)
    turned = basis @ np.cov(search.state.population.rows[chosen, :11].T) @ basis.T
    np.testing.assert_allclose(turned, np.diag(np.diag(turned)), atol=1e-5)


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
