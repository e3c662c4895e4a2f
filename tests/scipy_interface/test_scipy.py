"""differential_evolution and scipy_method, beyond SciPy's own tests."""

import inspect

import numpy as np
import pytest
from scipy import optimize, stats

from fastde import differential_evolution
from helpers import BOX, Spy, assert_same, jitted_sphere, sphere

MUTATIONS = ("best1", "best2", "rand1", "rand2", "randtobest1", "currenttobest1")


def test_the_signature_is_scipys():
    ours = inspect.signature(differential_evolution).parameters
    for place, theirs in enumerate(
        inspect.signature(optimize.differential_evolution).parameters.values()
    ):
        assert (ours[theirs.name].default, ours[theirs.name].kind) == (theirs.default, theirs.kind)
        assert theirs.kind == theirs.KEYWORD_ONLY or list(ours)[place] == theirs.name


@pytest.mark.parametrize("updating", ["immediate", "deferred"])
@pytest.mark.parametrize("strategy", [name + end for name in MUTATIONS for end in ("bin", "exp")])
def test_each_strategy_progresses_as_scipys_does(strategy, updating):
    settings = {"strategy": strategy, "updating": updating, "maxiter": 12, "popsize": 4}
    settings |= {"bounds": [(-3, 5)] * 4, "polish": False, "tol": 0}
    ours, theirs = (
        [np.median(solve(sphere, rng=seed, **settings).population_energies) for seed in range(25)]
        for solve in (differential_evolution, optimize.differential_evolution)
    )
    assert stats.mannwhitneyu(ours, theirs).pvalue > 0.0005


@pytest.mark.parametrize("init", ["latinhypercube", "sobol", "halton", "random", np.eye(7, 2)])
def test_counts_and_fields_are_scipys(init):
    settings = {"init": init, "maxiter": 3, "polish": False, "rng": 1, "tol": 0}
    ours, theirs = (
        solve(sphere, BOX, **settings)
        for solve in (differential_evolution, optimize.differential_evolution)
    )
    assert ours.keys() == theirs.keys()
    for name in ("nfev", "nit", "success", "message"):
        assert ours[name] == theirs[name]
    assert ours.population.shape == theirs.population.shape


def test_it_never_calls_scipys_solver(monkeypatch):
    monkeypatch.delattr(optimize._differentialevolution.DifferentialEvolutionSolver, "__init__")
    assert differential_evolution(sphere, BOX, rng=1).fun < 1e-12


def test_vectorized_workers_and_jitted_agree():
    settings = {"bounds": BOX, "updating": "deferred", "polish": False, "maxiter": 9, "rng": 1}
    expected = differential_evolution(jitted_sphere, **settings)
    assert_same(
        differential_evolution(lambda x: jitted_sphere(x), workers=map, **settings), expected
    )
    columns = lambda x: [jitted_sphere(column.copy()) for column in x.T]
    vectorized = differential_evolution(columns, vectorized=True, **settings)
    assert (vectorized.fun, vectorized.nfev) == (expected.fun, 10)


def test_infeasible_members_never_get_worse_in_any_constraint():
    seen = []
    differential_evolution(
        jitted_sphere,
        BOX,
        constraints=optimize.LinearConstraint(np.eye(2), 4.99, np.inf),
        callback=lambda intermediate_result: seen.append(
            np.sort(intermediate_result.population, 0)
        ),
        polish=False,
        rng=1,
    )
    assert len(seen) > 5
    assert np.all(np.diff(np.minimum(seen, 4.99), axis=0) >= 0)


def test_a_callable_strategy_with_a_jitted_objective():
    halving = lambda candidate, population, rng=None: population[candidate] / 2
    settings = {"init": np.ones((5, 2)) + np.eye(5, 2), "maxiter": 3, "polish": False, "tol": 0}
    assert differential_evolution(jitted_sphere, BOX, strategy=halving, **settings).fun == 2 / 64


def test_the_global_seed_repeats_a_run():
    runs = [np.random.seed(4) or differential_evolution(sphere, BOX, maxiter=3) for _ in range(2)]
    assert_same(*runs)


def test_disp(capsys):
    differential_evolution(sphere, BOX, maxiter=2, disp=True)
    assert "differential_evolution step 2: f(x)= " in capsys.readouterr().out


def test_any_variant(variant):
    spy = Spy(lambda x: sphere(x - 1) + 1)
    result = differential_evolution(spy, BOX, variant=variant, maxiter=60, rng=1)
    assert result.nfev == len(spy.points)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_variant_that_restarts_converges_at_a_minimum_of_zero(seed):
    result = differential_evolution(lambda x: sphere(x - 1), BOX, variant="auto", rng=seed)
    assert result.success
    assert result.fun < 1e-20


def test_a_variant_sets_its_own_strategy():
    with pytest.raises(ValueError, match="sets its own strategy"):
        differential_evolution(sphere, BOX, variant="jso", strategy="rand1bin")


class Log(list):
    """A callable that is false until it has been called."""

    def __init__(self, function=lambda *args: None):
        self.function = function

    def __call__(self, *args, **keywords):
        self.append(args)
        return self.function(*args, **keywords)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("callback", lambda x, convergence: None),
        ("polish", optimize.minimize),
        ("func", sphere),
        ("strategy", lambda candidate, population, rng: population[candidate] / 2),
        ("workers", map),
    ],
)
def test_a_callable_that_is_false_is_called(name, function):
    log = Log(function)
    settings = {"func": sphere, "bounds": BOX, "maxiter": 2, "updating": "deferred", "rng": 1}
    differential_evolution(**settings | {name: log})
    assert len(log) > 0
