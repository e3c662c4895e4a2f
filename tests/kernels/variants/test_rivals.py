"""SEDE, DENSO and LSHADE-cnEpSin against plain restatements of their rules."""

import itertools

import numpy as np
import pytest

from fastde._search.search import decode


@pytest.mark.parametrize("progress", [0.0, 0.3, 0.9])
def test_sede_deals_its_strategies_by_the_progress(started, progress):
    search = started("sede", size=4_000, batches=0)
    search.state.progress = progress
    search.take(np.arange(4_000.0)[::-1])
    plan, t = search.state.plan, search.state.progress
    is_uncrossed, is_current = plan.rate == 1, plan.base == np.arange(4_000)
    is_greedy = is_current & ~is_uncrossed
    shares = [each.mean() for each in (is_uncrossed, ~is_current, is_greedy)]
    assert shares == pytest.approx([0.5, (1 - t) / 2, t / 2], abs=0.03)
    assert set(plan.plus[0, is_greedy]) == {3_999}
    assert {*zip(plan.scale[~is_uncrossed], plan.rate[~is_uncrossed], strict=True)} == {
        (1, 0.1),
        (1, 0.9),
        (0.8, 0.2),
    }


class Slot:
    """One member of DENSO. Its points are known by their values, which all differ."""

    def __init__(self, value):
        self.value = self.best = self.best_failure = self.second_failure = value
        self.failures = self.stage = 0

    def meet(self, trial, archive):
        if trial < self.value:
            archive.add(self.value)
            self.value, self.failures, self.stage = trial, 0, 0
            return
        self.failures += 1
        if trial < self.best_failure:
            self.best_failure = trial
        elif trial < self.second_failure:
            self.second_failure = trial


@pytest.mark.parametrize("as_ported", [False, True])
def test_densos_selection(started, as_ported):
    search, rng = (
        started("denso", dim=3, size=8, batches=0, as_ported=as_ported),
        np.random.default_rng(0),
    )
    population, points, archive, stages = search.state.population, {}, set(), set()

    def evaluate():
        values = rng.random(8)
        points.update(zip(values, search.waiting_points(99).copy(), strict=True))
        search.take(values)
        return values

    slots = [*map(Slot, evaluate())]
    for _ in range(400):
        for slot, trial in zip(slots, evaluate(), strict=True):
            slot.meet(trial, archive)
        actual = decode(population.keys[:8])
        for slot, value in zip(slots, actual, strict=True):
            if slot.failures > (16 if slot.stage else 32):
                assert slot.stage != 2 or value in archive
                read = slots[2] if as_ported else slot
                slot.value = (read.best_failure, read.second_failure, value, slot.best)[slot.stage]
                stages.add(slot.stage)
                slot.failures, slot.stage = 0, (slot.stage + 1) % 4
            slot.best = min(slot.best, slot.value)
        assert actual.tolist() == [slot.value for slot in slots]
        np.testing.assert_array_equal(population.rows[:8, :3], [points[each] for each in actual])
        assert np.all(np.diff(actual[population.order[:8]]) >= 0)
    assert stages == {0, 1, 2, 3}


def test_cnepsin_takes_the_rule_that_succeeded_more_often(started):
    search, history = started("lshade-cnepsin", batches=1), []
    rng, rules = np.random.default_rng(0), []
    for generation in range(120):
        size = search.state.population.size
        is_constant = bool(np.all(search.state.plan.scale[:size] == 0.5))
        if generation >= 20:
            (won, tried), (wave_won, wave_tried) = np.sum(history[-20:], 0)
            assert is_constant == (won / tried > wave_won / wave_tried)
            rules.append(is_constant)
        wins = rng.random(size) < 0.5
        search.take(np.where(wins, -1e3 - generation, 1e9))
        history.append([(wins.sum(), size), (1, 2)][:: 1 if is_constant else -1])
    assert set(rules) == {False, True}


def test_cnepsin_crosses_the_repaired_mutant_along_the_axes_of_the_bests_neighbours(started):
    search = started("lshade-cnepsin", dim=4, size=40, batches=3, eigen_share=1)
    population, plan = search.state.population, search.state.plan
    rows, members = population.rows[:, :4], population.rows[:40, :4]
    gaps = sum(rows[plan.plus[k, :40]] - rows[plan.minus[k, :40]] for k in range(2))

    def repaired(x):
        return np.where(x.clip(-3, 5) == x, x, (members + x.clip(-3, 5)) / 2)

    steps = repaired(members + plan.scale[:40, None] * gaps) - members
    assert not np.allclose(steps, plan.scale[:40, None] * gaps)
    nearest = np.linalg.norm(members - members[population.order[0]], axis=1).argsort()[:20]
    vectors = np.linalg.eigh(np.cov(members[nearest].T))[1]
    masks = np.array([*itertools.product((0, 1), repeat=4)])[1:, None]
    candidates = repaired(members + (steps @ vectors * masks) @ vectors.T)
    fits = np.isclose(candidates, search.waiting_points(99), 0, 1e-6).all(2)
    assert fits.any(0).all()
    assert not fits[-1].all()
