"""Dense algebra, against NumPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastde_kernels.machine.structs import matrix
from fastde_kernels.maths import matrices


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
