"""For every variant, no unit and no origin decides whether a problem is solved."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fastde import minimize
from units import KINDS, TOLERANCE, error, random_units

EXAMPLES = {"nonlinear inequalities": 2, "nonlinear equalities": 1}  # Python screens their trials


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_is_solved_in_any_units(variant, kind):
    tolerance = 0.05 if "fcr" in variant else TOLERANCE  # these often stall, in any units

    # Hypothesis begins with 0, so the names make each case draw units of its own.
    @settings(max_examples=EXAMPLES.get(kind, 6), phases=[Phase.generate])
    @given(st.integers(0, 2**32), st.sampled_from([1e-6, 1e-12]))
    def check(seed, xtol):
        units = random_units(np.random.default_rng([seed, *(variant + kind).encode()]))
        assert error(KINDS[kind], units, variant, seed, xtol=xtol) < tolerance, units

    check()


@pytest.mark.parametrize(
    ("start", "width", "xtol"),
    [(4.29e14, 400, 1e-12), (2_460_000.5, 1, 1e-6), (1.7e18, 1e6, 1e-12)],
    ids=["hertz", "julian days", "epoch nanoseconds"],
)
def test_a_box_far_from_zero_is_searched_to_its_last_digits(variant, start, width, xtol):
    best = start + 0.3075 * width
    squares = lambda rows: (rows[:, 0] - best) ** 2
    box = [(start, start + width)]
    result = minimize(squares, box, variant=variant, xtol=xtol, batch=True, seed=1)
    assert abs(result.x[0] - best) <= max(xtol * width, 2 * np.spacing(best))


log_scales = pytest.mark.parametrize(("low", "exponent"), [(1e-30, -22), (0, -22), (0, -40)])


def _decades_off(low, exponent, **settings):
    decades = lambda rows: np.abs(np.log10(rows[:, 0] + 1e-300) - exponent)
    return minimize(decades, [(low, 1)], batch=True, seed=1, **settings).fun


@log_scales
def test_a_minimum_on_a_log_scale_is_found(low, exponent):
    assert _decades_off(low, exponent) < 1e-9


@log_scales
def test_a_tiny_variable_is_not_taken_for_converged(variant, low, exponent):
    """Some variants stall on so many decades. None may be stopped while it is on its way."""
    unstopped = _decades_off(low, exponent, variant=variant, xtol=0)
    assert _decades_off(low, exponent, variant=variant) < unstopped + 1e-6
