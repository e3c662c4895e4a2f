"""Keys put points in their order of merit."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastde_kernels.state import keys


@given(st.floats(), st.floats())
def test_keys_order_values_and_hold_them_exactly(a, b):
    coded, back = np.array([keys.key_of(a, 0.0), keys.key_of(b, 0.0)]), np.empty(2)
    keys.decode_values(coded, back)
    np.testing.assert_array_equal(back, [a, b])
    assert (coded[0] < coded[1]) == (a < b or (math.isnan(b) and not math.isnan(a)))


@given(st.floats(), st.floats(1e-300, 1e300))
def test_feasible_beats_infeasible(value, violation):
    ranked = [(value, 0.0), (0.0, violation), (-1.0, 2 * violation), (-math.inf, math.nan)]
    coded = [keys.key_of(*pair) for pair in ranked]
    assert coded == sorted(set(coded))
    assert coded[-1] < keys.UNEVALUATED
