"""The last local search."""

import numpy as np

from fastde import minimize


def test_polish_helps_on_a_small_budget():
    bowl = lambda x: (x - 1) ** 2 @ np.arange(1, 9)
    plain, polished = (
        minimize(bowl, [(-5, 5)] * 8, max_evals=1_500, polish=p, seed=1) for p in (False, True)
    )
    assert polished.fun < 1e-3 * plain.fun
