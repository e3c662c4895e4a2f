import pytest

from applications import APPLICATIONS, final_value


@pytest.mark.parametrize(
    ("name", "best"),
    [("fit of two decays", 0), ("Lennard-Jones, 8 atoms", -19.8215), ("bowl beside NaN", 0)],
)
def test_auto_solves_problems_unlike_the_suites(name, best):
    assert final_value("auto", APPLICATIONS[name], 10_000, seed=1) == pytest.approx(best, abs=1e-4)
