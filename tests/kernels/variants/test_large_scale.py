"""auto above 100 variables, and the coordinate search of SHADE-ILS."""

import pickle

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastde
from fastde._settings.settings import read_settings
from fastde.problems._lsgo import generated_layout
from fastde.problems._lsgo_tables import FUNCTIONS, terms_of
from fastde_kernels.state import patches
from helpers import Spy, assert_same

DIM = 110
BOX = [(-4, 6)] * DIM
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0] * np.logspace(0, 2, 10)


@numba.njit
def valleys(x, power, factor, offset):
    """Three rotated valleys of unequal weight, and a separable rest. The minimum is at 1."""
    total = np.sum((x[30:] - 1) ** 2)
    for k in range(3):
        total += 100.0**k * np.sum(((x[10 * k : 10 * k + 10] - 1) @ ROTATION) ** 2)
    return factor * total**power + offset


def run(func, bounds=BOX, per_dim=500, **settings):
    optimizer = fastde.Optimizer(bounds, variant="auto", max_evals=per_dim * len(bounds), seed=1)
    return optimizer.run(func, **settings), optimizer._search.own


def groups_of(own):
    firsts = own.groups.firsts[: own.groups.count + 1]
    return sorted(
        sorted(each)
        for each in np.split(own.groups.variables[: firsts[-1]], firsts[1:-1])
        if len(each)
    )


def as_lists(groups):
    return [[*map(int, each)] for each in groups]


@pytest.mark.parametrize(("number", "dim"), [(2, 120), (4, 260), (7, 260), (9, 180), (11, 180)])
def test_it_finds_the_groups(number, dim):
    problem = fastde.problems.cec2013lsgo(number, dim, instance=1)
    _, own = run(problem, problem.bounds, 300)
    terms = terms_of(FUNCTIONS[number], generated_layout(number, dim, 1))
    expected = sorted(sorted(term.variables) for term in terms if term.is_rotated)
    assert (as_lists(groups_of(own)), own.is_tangled) == (as_lists(expected), False)


def test_it_soon_stops_looking_where_all_variables_interact():
    problem = fastde.problems.cec2013lsgo(15, 300, instance=1)
    _, own = run(problem, problem.bounds, 300)
    assert (own.groups.count, own.is_tangled, own.grouping_cost < 10 * 300) == (0, True, True)


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1e-30, 0), (1e30, 0), (1, -1e4), (1, 1e4)])
def test_neither_the_sign_nor_the_size_of_the_values_matters(factor, offset):
    result, own = run(valleys, per_dim=1_000, args=(1.0, float(factor), float(offset)))
    assert as_lists(groups_of(own)) == np.arange(30).reshape(3, 10).tolist()
    assert np.abs(result.x - 1).max() < 1e-4


def test_neither_do_the_variables_units():
    units, origins = np.logspace(-9, 9, DIM), np.logspace(-7, 11, DIM)
    bounds = np.column_stack([origins - 4 * units, origins + 6 * units])
    result, _ = run(lambda x: valleys((x - origins) / units, 1.0, 1.0, 0.0), bounds)
    assert result.fun < 1e-8


@pytest.mark.parametrize("power", [0.5, 2.0])
def test_a_monotone_function_of_the_values_does_not_defeat_it(power):
    result, _ = run(valleys, per_dim=2_000, args=(power, 1.0, 0.0))
    assert result.fun ** (1 / power) < 1e-6


def test_it_leaves_local_minima_in_groups_and_in_single_variables():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]

    @numba.njit
    def rugged(x):
        z = np.append((x[:4] - 1) @ rotation, x[4:] - 1)
        return np.sum(z * z + 10 * (1 - np.cos(2 * np.pi * z)))

    assert run(rugged, per_dim=3_000)[0].fun < 1e-6


def test_small_fits_leave_minima_at_the_wrong_end_of_a_phases_range():
    t = np.linspace(0, 10, 25)
    truth = np.column_stack([np.linspace(1, 3, 8), np.linspace(1, 6, 8), [2.5, -2.5] * 4])
    observed = truth[:, :1] * np.sin(truth[:, 1:2] * t + truth[:, 2:])

    @numba.njit
    def misfit(x):
        total = np.sum((x[24:] - 1) ** 2)
        for k in range(8):
            total += np.sum((x[3 * k] * np.sin(x[3 * k + 1] * t + x[3 * k + 2]) - observed[k]) ** 2)
        return total

    bounds = [(0, 5), (0.1, 7), (-np.pi, np.pi)] * 8 + BOX[24:]
    assert fastde.minimize(misfit, bounds, variant="auto", target=1e-6, seed=1).fun <= 1e-6


def test_a_polish_does_not_take_the_least_budget_from_the_turns():
    settings = {"variant": "auto", "max_evals": 300 * DIM, "polish": True, "seed": 1}
    optimizer = fastde.Optimizer(BOX, **settings)
    optimizer.run(valleys, (1.0, 1.0, 0.0))
    assert optimizer._search.own.groups.count == 3


def test_noise_and_undefined_values_go_to_the_epochs():
    rng = np.random.default_rng(0)
    noisy = lambda rows: ((rows - 1) ** 2).sum(1) + rng.normal(size=len(rows))
    result, own = run(noisy, batch=True)
    assert (own.grouping_cost, ((result.x - 1) ** 2).sum() < 20) == (0, True)
    holed = lambda rows: np.where(rows[:, 0] < 0.9, np.nan, ((rows - 1) ** 2).sum(1))
    assert run(holed, batch=True)[0].fun < 1e-9


def test_one_seed_gives_one_run_and_the_centre_is_not_visited():
    """It is stored and loaded all along, through grouping, turns and epochs."""
    problem = fastde.problems.cec2017(16, 130, instance=1)
    settings = {"variant": "auto", "max_evals": 300 * 130, "pop_size": 20, "seed": 1}
    expected = fastde.minimize(problem, **settings)
    assert_same(fastde.minimize(problem, workers=2, **settings), expected)
    optimizer, phases = fastde.Optimizer(problem.bounds, **settings), set()
    for step in range(10**6):
        if optimizer.done:
            break
        points = optimizer.ask()
        assert np.abs(points).max() <= 100 < 10 * np.abs(points).max(1).min()
        optimizer.tell(problem(points))
        if step < 9 or step % 53 == 0:
            optimizer = pickle.loads(pickle.dumps(optimizer))
            phases.add(optimizer._search.own.phase)
    assert_same(optimizer.result, expected)
    assert phases >= {1, 2, 4}


@pytest.mark.parametrize("variant", ["auto", "shade-ils"])
@pytest.mark.parametrize("last", [(-100, 100), fastde.Real(1, 9, log=True), fastde.Integer(1, 9)])
def test_patched_rows_equal_whole_copies(variant, last, monkeypatch):
    problem = fastde.problems.cec2013lsgo(13, 165, instance=1)
    settings = {"variant": variant, "max_evals": 300 * 165, "pop_size": 20, "seed": 1}
    bounds = [*problem.bounds[:-1], last]
    patched = fastde.minimize(problem, bounds, **settings)
    monkeypatch.setattr(patches, "FEWEST_COLUMNS", 10**9)
    assert_same(fastde.minimize(problem, bounds, **settings), patched)


@pytest.mark.parametrize(
    ("changes", "is_large"),
    [
        ({}, True),
        ({"integrality": np.arange(DIM) < 9}, True),
        ({"integrality": np.arange(DIM) < 10}, False),
        ({"options": {"large_scale": False}}, False),
        ({"options": {"epochs": "lshade"}}, False),
        ({"asynchronous": True}, False),
        ({"constraints": LinearConstraint(np.ones(DIM), 0, 9)}, False),
    ],
)
def test_when_the_turns_are_used(changes, is_large):
    assert (read_settings(BOX, variant="auto", **changes).algorithm != "auto") == is_large


def mts(f, x, low, high, order, budget):
    """The points that a call of MTS-LS1 evaluates, from first steps of a fifth of the range."""
    steps, gains, best, place, probes = (
        np.full(len(x), 0.2 * (high - low)),
        np.zeros(len(x)),
        f(x),
        0,
        0,
    )
    spy = Spy(f)
    while len(spy.values) < budget:
        j, gains[order[place]] = order[place], 0
        for share in (-1, 0.5):
            trial = x.copy()
            trial[j] = np.clip(x[j] + share * steps[j], low, high)
            if (value := spy(trial)) <= best:
                break
        if value < best:
            x, gains[j], best = trial, best - value, value
        else:
            steps[j] /= 2
        probes, following = probes + 1, (place + 1) % len(x)
        must_sort = probes == len(x)
        if probes <= len(x) or not gains[j]:
            place = following
        else:
            must_sort = gains[j] < gains[order[following]]
        if must_sort:
            order = np.argsort(-gains, kind="stable")
    return spy.points


def test_shade_ils_starts_from_the_centre_with_mts_ls1_or_l_bfgs():
    bowl, kinds = lambda x: float(np.arange(1, 8) @ (x - 1.3) ** 2), set()
    for seed in range(12):
        optimizer = fastde.Optimizer([(-4, 6)] * 7, variant="shade-ils", seed=seed)
        for _ in range(2):
            optimizer.tell([*map(bowl, points := optimizer.ask())])
        own = optimizer._search.own
        assert points.tolist() == [[1.0] * 7]
        kinds.add(own.is_descending)
        for expected in (
            [] if own.is_descending else mts(bowl, points[0], -4, 6, own.mts.order[:7].copy(), 200)
        ):
            np.testing.assert_allclose(optimizer.ask(), [expected], rtol=1e-13)
            optimizer.tell([bowl(optimizer.ask()[0])])
    assert kinds == {False, True}
