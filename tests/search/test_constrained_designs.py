import pytest

from constrained import DESIGNS, solve


@pytest.mark.parametrize("name", DESIGNS)
def test_the_best_known_value_is_reached(name):
    assert solve(DESIGNS[name], "lshade-epsin", seed=1)
