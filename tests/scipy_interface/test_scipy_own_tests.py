"""The installed SciPy's own tests of differential_evolution, pointed at ours."""

import inspect
import warnings

import pytest

import fastde

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # of SciPy's own pytest marks
    from scipy.optimize.tests import test__differential_evolution as theirs

SUITE = theirs.TestDifferentialEvolutionSolver
NAMES = [
    name
    for name, test in vars(SUITE).items()
    if name.startswith("test")
    and "differential_evolution" in inspect.unwrap(test).__code__.co_names
]


def test_there_are_tests_to_run():
    assert len(NAMES) >= 25


@pytest.mark.parametrize("name", NAMES)
def test_passes(name, monkeypatch):
    monkeypatch.setattr(theirs, "differential_evolution", fastde.differential_evolution)
    suite = SUITE()
    suite.setup_method()
    try:
        getattr(suite, name)()
    finally:
        suite.teardown_method()
