"""The memories of F and CR, against the formulas written out in NumPy."""

import numpy as np
import pytest
from scipy import stats

from fastde._search.search import decode
from fastde_kernels.control import adaptation


def members(search):
    population = search.state.population
    rows = population.rows[: population.size, : search.settings.dim]
    return rows.copy(), decode(population.keys[: population.size])


@pytest.mark.parametrize("variant", ["lshade", "shade"])
def test_memories_learn_weighted_means(started, variant):
    search = started(variant, batches=1)
    scale, rate = search.state.plan.scale[:37].copy(), search.state.plan.rate[:37].copy()
    change = np.random.default_rng(0).normal(size=37)
    search.take(members(search)[1] - change)
    weights, memory = np.maximum(change, 0), getattr(search.own, "memory", search.own)
    lehmer = lambda s: (weights @ s**2) / (weights @ s)
    mean_rate = lehmer(rate) if variant == "lshade" else np.average(rate, weights=weights)
    assert (memory.scale[0], memory.rate[0]) == pytest.approx((lehmer(scale), mean_rate))
    assert set(memory.scale[1:]) == {0.5}


def test_draws_of_f_and_cr(started):
    plan = started("jade", 5, 20_000, 1).state.plan
    law = stats.cauchy(0.5, 0.1)
    inner = lambda x: (law.cdf(x) - law.cdf(0)) / (law.cdf(1) - law.cdf(0))
    assert stats.kstest(plan.scale[plan.scale < 1], inner).pvalue > 0.001
    assert np.mean(plan.scale == 1) == pytest.approx(law.sf(1) / law.sf(0), abs=0.007)
    assert stats.kstest(plan.rate, stats.norm(0.5, 0.1).cdf).pvalue > 0.001


def test_a_terminal_slot_yields_zero(started):
    state = started().state
    adaptation.draw_normal(state, 37, np.full(5, adaptation.TERMINAL), state.plan.rate, 0.1)
    assert not state.plan.rate[:37].any()
