"""The test for convergence, against NumPy."""

import numpy as np
import pytest

from fastde_kernels.operators.collapse import has_collapsed
from fastde_kernels.state.keys import key_of

XTOL = 1e-9


def _twin(members, values, first_value, box):
    low, high = box.T
    gaps, size = np.abs(members - members[0]), np.abs(members[0])
    is_close = gaps <= np.maximum(XTOL * np.minimum(size, high - low), 2.0**-52 * size)
    is_tiny = (low <= 0) & (high >= 0) & (gaps <= XTOL * 1e-18 * np.minimum(high - low, 1))
    has_settled = np.ptp(values) <= XTOL * (first_value - values[0])
    return (is_close | (is_tiny & has_settled)).all()


@pytest.mark.parametrize(
    ("ends", "centre"),
    [((-3, 5), 2), ((1e6, 1e6 + 1), 1e6), ((1e12, 1e12 + 1), 1e12), ((0, 1e-4), 0), ((-9, 9), 0)],
)
def test_it_equals_numpys(started, ends, centre):
    box = np.array([(1.0, 2.0)] * 8 + [ends])
    state = started(bounds=box.tolist(), size=6, batches=1).state
    population, rng = state.population, np.random.default_rng(0)
    order = population.order[: population.size]
    state.record.witness_keys[0] = key_of(1.0, 0.0)
    verdicts = set()
    for _ in range(400):
        members = np.full((len(order), 9), 1.5)
        members[:, 8] = centre + rng.random(len(order)) * 10 ** rng.uniform(-36, 0)
        values = np.sort(rng.random(len(order))) * 10 ** rng.uniform(-12, -6)
        population.rows[order, :9] = members
        population.keys[order] = [key_of(value, 0.0) for value in values]
        expected = _twin(members, values, 1.0, box)
        assert has_collapsed(state, XTOL) == expected
        verdicts.add(expected)
    assert verdicts == {True, False}
