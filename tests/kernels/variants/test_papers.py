"""The source papers' worked examples and equations."""

import numpy as np
import pytest
from scipy import stats

import fastde
from fastde._search.search import decode
from fastde_kernels.local_search import walk
from fastde_kernels.machine.structs import floats, matrix
from fastde_kernels.operators import taguchi
from fastde_kernels.state import keys
from fastde_kernels.variants import de_fcr

CAMEL = fastde.problems.classic("camel")


def values_of(search):
    return decode(search.state.population.keys[: search.state.population.size])


def test_the_taguchi_table():
    """Table 2 of Zhang (2023), where f is the sum of magnitudes."""
    mutant, target = np.array([[0, 8, 1, 0, -72, 0, 0, 0], [0, 0, -28, 35, 0, 32, 0, 0]], float)
    rows, effects, trial = matrix(taguchi.experiments_for(7), 7), floats(24), floats(7)
    taguchi.build_experiments(rows, 0, 8, mutant, target)
    values = np.abs(rows).sum(1)
    assert sorted(values) == sorted([81, 76, 132, 63, 36, 175, 33, 108])
    coded = np.array([keys.key_of(value, 0.0) for value in values])
    taguchi.find_effects(coded, 8, keys.key_of(0.0, 0.0), effects)
    taguchi.compose_trial(trial, effects, mutant, target)
    assert trial[:7].tolist() == [0, 0, 1, 0, 0, 0, 0]


def test_taguchi_effects_are_sums_of_signal_to_noise_ratios():
    values, effects = np.random.default_rng(0).uniform(2, 9, 32), floats(48)
    coded = np.array([keys.key_of(value, 0.0) for value in values])
    taguchi.find_effects(coded, 32, keys.key_of(1.0, 0.0), effects)
    signs = np.array([[(-1) ** (k & j).bit_count() for k in range(32)] for j in range(32)])
    np.testing.assert_allclose(effects[:32], signs @ ((values.min() - 1) / (values - 1)) ** 2)


@pytest.mark.parametrize(
    ("parents", "mutant"),
    [
        ([[-0.39, -0.91221], [-0.15301, 0.28698], [0.13566, -0.58573]], [-0.12891, -0.54275]),
        ([[0.15961, 0.48913], [0.28105, 0.86676], [0.94169, -0.23207]], [-0.4222, 0.97067]),
    ],
)
def test_the_camel_back_mutants(parents, mutant):
    """Section 4.1 of Zhang (2023), with its best and its worst member."""
    x0 = [*parents, [-0.07781, -0.73245], [0.97667, -0.0033774]]
    optimizer = fastde.Optimizer(CAMEL.bounds, variant="de-fcr1", x0=x0, pop_size=5)
    optimizer.tell(CAMEL(optimizer.ask()))
    search = optimizer._search
    search.state.plan.picks[:3, 0] = 0, 1, 2
    de_fcr.mutate(search.state, search.own)
    np.testing.assert_allclose(search.own.mutant[:2], mutant, atol=2e-4)


def cubed(u):
    return (2 * u - 1) ** 3


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({}, lambda t, b, d: ((3 + cubed(t) + cubed(1 - b) + cubed(1 - d)) / 6) ** 2),
        (
            {"as_printed": True},
            lambda t, b, d: ((3 + cubed(1 - t) + cubed(b) + cubed(1 - d)) / 6) ** 2,
        ),
        (
            {"scale": "eq16", "shift": -0.1},
            lambda t, b, d: np.maximum((3 + cubed(t) + cubed(1 - b) + cubed(1 - d)) / 6 - 0.1, 0),
        ),
        ({"scale": "eq9"}, lambda t, b, d: t),
        ({"scale": "eq10", "power": "2"}, lambda t, b, d: (1 - t) ** 2),
        ({"scale": "eq11", "power": "1/2"}, lambda t, b, d: np.sqrt(b)),
        ({"scale": "eq12", "power": "3"}, lambda t, b, d: (1 + cubed(1 - b)) / 2),
        ({"scale": "eq13", "power": "1/3"}, lambda t, b, d: (1 + np.cbrt(2 * d - 1)) / 2),
        ({"scale": "eq14"}, lambda t, b, d: 1 - d),
        ({"scale": "rank"}, lambda t, b, d: (t.argsort().argsort() + 1) / len(t)),
        ({"scale": "base-rank"}, lambda t, b, d: (np.sort(t).searchsorted(b) + 1) / len(t)),
        ({"scale": 0.3}, lambda t, b, d: 0.3),
    ],
)
def test_fitness_correlated_f(started, options, formula):
    search = started("fitness-f", **options)
    values, (base, plus, minus) = values_of(search), search.state.plan.picks[:3, :37]
    share = (values - values.min()) / np.ptp(values)
    expected = formula(share, share[base], np.abs(share[plus] - share[minus]))
    np.testing.assert_allclose(search.state.plan.scale[:37], expected, atol=1e-9)


def test_fitness_f_on_equal_values(started):
    search = started("fitness-f", function=lambda points: np.zeros(len(points)))
    assert set(search.state.plan.scale[:37]) == {0.25}


def test_epsin_takes_one_sinusoid_for_each_generation(started):
    search, constant = started("lshade-epsin", batches=1), 0
    for generation in range(1, 101):
        scale, wave = search.state.plan.scale[:30], search.own.sinusoid
        if np.all(scale == 0.5):  # equation 3
            constant += 1
        else:  # equation 4
            sine = np.sin(2 * np.pi * wave.frequency[:30] * generation)
            np.testing.assert_allclose(scale, 0.5 * (sine * generation / wave.generations + 1))
        search.take((search.waiting_points(99) ** 2).sum(1))
    assert 35 < constant < 65


def test_the_walk_is_counted_and_can_be_turned_off():
    def batches_of_ten(**options):
        sizes = []
        noted = lambda rows: sizes.append(len(rows)) or (rows * rows).sum(1)
        fastde.minimize(noted, [(-5, 5)] * 10, batch=True, options=options, xtol=0, seed=1)
        assert sum(sizes) == 100_000
        return sizes[: sizes.index(20)].count(10)  # the walk comes as the size reaches 20

    assert (batches_of_ten(), batches_of_ten(local_search=False)) == (1 + 250, 0)


def walking(started, **options):
    """A search whose walkers have been placed, and whose first sweep is proposed."""
    search = started("lshade-epsin", dim=2, size=18, batches=0, **options)
    while search.own.walk.sweeps == 0:
        search.take(np.ones(len(search.waiting_points(99))))
    return search


@pytest.mark.parametrize(("rule", "power"), [("code", 1), ("text", 0.5)])
def test_the_walks_weights_and_spread(started, rule, power):
    search = walking(started, walk=rule)
    state, own = search.state, search.own.walk
    leader, other = np.array([[0.01, 0.0], [0.0, 0.02]])
    own.walkers[:, :2], own.leader = other, 0
    own.walkers[0, :2] = leader

    def sweeps(generation):
        state.generation, points = generation, []
        for state.streams in range(0, 600, 3):
            walk.propose_sweep(state, own)
            points.append(state.batch.trials[1:10, :2].copy())
        return np.vstack(points)

    without_noise = sweeps(1)  # ln 1 = 0
    weights = (without_noise - leader) / (leader - other)
    expected = stats.norm if rule == "code" else stats.uniform
    assert stats.kstest(weights.ravel(), expected.cdf).pvalue > 0.001
    noise = (sweeps(50) - without_noise) / (leader + other)
    assert noise.std() == pytest.approx((np.log(50) / 50) ** power, rel=0.05)


@pytest.mark.parametrize("variant", ["jde", "rusde"])
@pytest.mark.parametrize("inherit", ["winners", "always"])
def test_who_inherits_f_and_cr(started, variant, inherit):
    search = started(variant, inherit=inherit)
    traits, plan = getattr(search.own, "traits", search.own), search.state.plan
    old, new = (np.array([each.scale[:37], each.rate[:37]]) for each in (traits, plan))
    wins = np.arange(37) % 2 == 0
    search.take(np.where(wins, -1e9, 1e9))
    assert (old != new)[:, ~wins].any()
    expected = np.where(wins | (inherit == "always"), new, old)
    np.testing.assert_array_equal([traits.scale[:37], traits.rate[:37]], expected)


def test_the_narrow_gaussian_f(started):
    scales = started("de", size=4_000, batches=1, scale="narrow-gaussian").state.plan.scale
    assert stats.kstest(scales, stats.norm(0.5, 0.3).cdf).pvalue > 0.001


def test_deggde_directs_differences_and_sorts_cr(started):
    search = started("deggde", batches=9)
    plan, coded = search.state.plan, search.state.population.keys
    assert np.all(coded[plan.plus[1, :37]] <= coded[plan.minus[1, :37]])
    assert np.all(np.diff(plan.rate[np.argsort(coded[:37])]) >= 0)


@pytest.mark.parametrize(
    ("elites", "sources"), [("both", {0, 1}), ("population", {0}), ("archive", {1})]
)
def test_deggde_ablations(started, elites, sources):
    plan = started(
        "deggde", batches=9, elites=elites, directed=False, r1_from="population"
    ).state.plan
    assert set(plan.elite[:37] // 37) == sources
    assert plan.plus[1, :37].max() < 37 <= plan.minus[1, :37].max()


def test_rusde_archives_those_whose_rank_rose(started):
    search = started("rusde", batches=1, archive_size=30)
    before = values_of(search)
    search.take((search.waiting_points(99) ** 2).sum(1))
    rose = values_of(search).argsort().argsort() < before.argsort().argsort()
    rows = search.state.population.rows
    assert (len(rows), rose.any()) == (37 + 30, True)
    np.testing.assert_array_equal(rows[37:][: rose.sum()], rows[:37][rose])
