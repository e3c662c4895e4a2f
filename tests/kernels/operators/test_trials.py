"""Building trials, against the formulas written out in NumPy."""

import re

import llvmlite.binding as llvm
import numpy as np
import pytest
from scipy import stats

from fastde_kernels.machine.lowering.front_end import bitcode_of
from fastde_kernels.operators import picking, trials

REPAIRS = {
    "midpoint": lambda x, parent, bound: (parent + bound) / 2,
    "clip": lambda x, parent, bound: bound,
    "reflect": lambda x, parent, bound: np.clip(2 * bound - x, -3, 5),
}


def planned(search):
    """The mutants, their targets, and the trials."""
    plan, count, dim = search.state.plan, search.state.batch.proposed, search.settings.dim
    rows = search.state.population.rows[:, :dim]
    mutants = rows[plan.base[:count]]
    for k in range(plan.differences):
        gaps = rows[plan.plus[k, :count]] - rows[plan.minus[k, :count]]
        mutants = mutants + plan.factor[k, :count, None] * gaps
    return mutants, rows[plan.target[:count]], search.state.batch.trials[:count, :dim]


@pytest.mark.parametrize("dim", [1, 8, 11])
@pytest.mark.parametrize("repair", REPAIRS)
def test_mutation_and_repair(started, repair, dim):
    search = started(
        "de", dim, batches=1, strategy="rand2bin", scale=0.9, crossover=1, repair=repair
    )
    mutants, targets, built = planned(search)
    bound = np.clip(mutants, -3, 5)
    assert np.any(bound != mutants)
    expected = np.where(bound == mutants, mutants, REPAIRS[repair](mutants, targets, bound))
    np.testing.assert_allclose(built, expected, atol=1e-14)


def test_redraw_is_uniform(started):
    mutants, _, built = planned(started("de", 40, 200, 1, scale=2, crossover=1, repair="redraw"))
    assert stats.kstest(built[np.abs(mutants - 1) > 4], "uniform", (-3, 8)).pvalue > 0.001


@pytest.mark.parametrize("variant", ["lshade-epsin", "jso", "deggde", "code", "fitness-f"])
def test_each_coordinate_is_the_mutants_or_the_targets(started, variant):
    mutants, targets, built = planned(started(variant))
    inside = np.abs(mutants - 1) < 4
    assert np.all((np.isclose(built, mutants, 0, 1e-14) | (built == targets))[inside])


@pytest.mark.parametrize(
    ("strategy", "formula"),
    [
        ("rand1", lambda x, best, r: r[2] + 0.5 * (r[0] - r[1])),
        ("rand2", lambda x, best, r: r[4] + 0.5 * (r[0] - r[1] + r[2] - r[3])),
        ("best1", lambda x, best, r: best + 0.5 * (r[0] - r[1])),
        ("best2", lambda x, best, r: best + 0.5 * (r[0] - r[1] + r[2] - r[3])),
        ("currenttobest1", lambda x, best, r: x + 0.5 * (best - x + r[0] - r[1])),
        ("currenttorand1", lambda x, best, r: x + 0.5 * (r[2] - x + r[0] - r[1])),
        ("randtobest1", lambda x, best, r: r[2] + 0.5 * (best - r[2] + r[0] - r[1])),
    ],
)
def test_classic_strategies(started, strategy, formula):
    state = (search := started("de", strategy=f"{strategy}bin")).state
    x, best = state.population.rows[:37, :11], state.population.keys[:37].argmin()
    expected = formula(x, x[best], x[state.plan.picks[:, :37]])
    np.testing.assert_allclose(planned(search)[0], expected, atol=1e-14)


@pytest.mark.parametrize("rate", [0, 0.3, 0.9])
def test_binomial_crossover(started, rate):
    _, targets, built = planned(started("de", 20, 3_000, 1, crossover=rate))
    crossed = built != targets
    assert crossed.any(1).all()
    np.testing.assert_allclose(crossed.mean(0), rate + (1 - rate) / 20, atol=0.035)
    assert crossed.sum(1).var() == pytest.approx(19 * rate * (1 - rate), rel=0.1)


def test_exponential_crossover(started):
    _, targets, built = planned(started("de", 20, 3_000, 1, strategy="rand1exp", crossover=0.8))
    crossed = built != targets
    assert (crossed & ~np.roll(crossed, 1, axis=1)).sum(1).max() == 1  # one cyclic run
    assert crossed.sum(1).mean() == pytest.approx((1 - 0.8**20) / 0.2, rel=0.05)


def test_picks_are_distinct_and_uniform(started):
    state, seen = started(size=7).state, []
    population = state.population
    assert population.archive_size > 0
    for _ in range(3_000):
        picking.pick_distinct(state, 7, 4, 1)
        seen.append(state.plan.picks[:4, :7].copy())
        assert all(len({i, *seen[-1][:, i]}) == 5 for i in range(7))
    for pick, rows in ((2, 7), (3, 7 + population.archive_size)):
        counts = np.bincount(np.array(seen)[:, pick, 0])
        assert (len(counts), counts[0]) == (rows, 0)
        assert stats.chisquare(counts[1:7]).pvalue > 0.001


def test_elites_are_the_best(started):
    state = started(size=200).state
    picking.pick_elite(state, 200, 0.05)
    assert set(state.plan.elite[:200]) == set(np.argsort(state.population.keys[:200])[:10])


def test_every_cyclic_run_is_crossed_exactly(started):
    state, dim = started("de", 11, 11 * 12, 1).state, 11
    plan, (starts, lengths) = state.plan, np.divmod(np.arange(11 * 12), 12)
    plan.run_start[:132], plan.run_length[:132], plan.threshold[:] = starts, lengths, 0
    plan.base[:132] = np.roll(plan.target[:132], 1)
    trials.build_rows(state, 0, 132, 0)
    crossed = state.batch.trials[:132, :dim] != state.population.rows[:132, :dim]
    expected = (np.arange(dim) - starts[:, None]) % dim < lengths[:, None]
    np.testing.assert_array_equal(crossed, expected)


@pytest.mark.parametrize("repair", [*REPAIRS, "redraw"])
@pytest.mark.parametrize("strategy", ["rand1exp", "currenttobest1exp", "rand2exp"])
def test_a_short_run_of_a_long_row_is_part_of_the_whole_mutant(started, strategy, repair):
    state = started("de", 203, 300, 1, strategy=strategy, scale=0.9, repair=repair).state
    plan, built = state.plan, state.batch.trials[:300, :203].copy()
    is_crossed = (np.arange(203) - plan.run_start[:300, None]) % 203 < plan.run_length[:300, None]
    plan.run_length[:300] = 203
    trials.build_rows(state, 0, 300, 0)
    mutants, targets = state.batch.trials[:300, :203], state.population.rows[:300, :203]
    np.testing.assert_array_equal(built, np.where(is_crossed, mutants, targets))


def test_a_batch_that_no_cache_holds_has_the_same_trials(started):
    state = started("lshade", 2_051, 2_050, 1).state
    built, state.batch.proposed = state.batch.trials.copy(), 99
    state.batch.trials[:99] = 0
    trials.build_rows(state, 0, 99, 0)
    np.testing.assert_array_equal(state.batch.trials, built)
    assert np.abs(built[:, :2_051] - 1).max() <= 4


def test_the_fused_loop_works_on_whole_vectors():
    code = str(llvm.parse_bitcode(bitcode_of(trials.build_rows)))
    assert re.search(r"fmul contract <8 x double>", code)
    assert not re.search(r"f(mul|add|sub) (contract )?double", code)
