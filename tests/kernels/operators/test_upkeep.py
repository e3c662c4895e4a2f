"""Ranking, selection, the archive and reduction, against obvious NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastde._search.search import decode
from fastde_kernels.machine.structs import ints, padded
from fastde_kernels.operators import ranking, reduction


def scratch(count):
    return np.zeros((ranking.SORTING_ROWS, padded(count + 1)), np.int64)


def random_keys(rng, count, spread):
    keys = ints(count)
    keys[:count] = rng.integers(-spread, spread, count)
    return keys


sorting_cases = given(st.integers(1, 700), st.sampled_from([2, 50, 2**62]), st.integers(0, 999))


@sorting_cases
def test_argsort_is_stable(count, spread, seed):
    keys, order = random_keys(np.random.default_rng(seed), count, spread), ints(count)
    ranking.argsort(keys, count, order, scratch(count))
    np.testing.assert_array_equal(order[:count], np.argsort(keys[:count], kind="stable"))


@sorting_cases
def test_reorder_after_some_changes(count, spread, seed):
    rng = np.random.default_rng(seed)
    keys, order = random_keys(rng, count, spread), ints(count)
    order[:count] = np.argsort(keys[:count])
    changed = rng.permutation(count)[: rng.integers(count + 1)]
    keys[changed] = rng.integers(-spread, spread, len(changed))
    ranking.reorder(keys, order, count, changed, len(changed), scratch(count))
    assert sorted(order[:count]) == list(range(count))
    np.testing.assert_array_equal(keys[order[:count]], np.sort(keys[:count]))


def members(search):
    population = search.state.population
    rows = population.rows[: population.size, : search.settings.dim]
    return rows.copy(), decode(population.keys[: population.size])


def archived(search):
    population = search.state.population
    return population.rows[population.capacity :][: population.archive_size, : search.settings.dim]


@pytest.mark.parametrize(("variant", "accepts"), [("shade", np.less_equal), ("jade", np.less)])
def test_selection_and_the_archive(started, variant, accepts):
    search = started(variant, batches=1)
    (parents, old), points = members(search), search.waiting_points(99)
    new = old + np.resize([-1.0, 0.0, 1.0, np.nan], len(old))
    search.take(new)
    rows, values = members(search)
    np.testing.assert_array_equal(rows, np.where(accepts(new, old)[:, None], points, parents))
    np.testing.assert_array_equal(values, np.fmin(new, old))
    np.testing.assert_array_equal(archived(search), parents[new < old])


def test_a_challenged_archive_only_improves(started):
    search = started("deggde", batches=12)
    population = search.state.population
    assert population.archive_size == 37
    before = population.keys[37:74].copy()
    search.take(members(search)[1] - 1)
    assert np.all(population.keys[37:74] <= before)
    assert np.any(population.keys[37:74] < before)


def test_reduction_keeps_the_best_or_the_nearest(started):
    for keep in (reduction.keep_first, reduction.keep_nearest):
        rows, values = members(search := started())
        distances = np.linalg.norm(rows - rows[values.argmin()], axis=1)
        kept = np.argsort(values if keep is reduction.keep_first else distances)[:13]
        keep(search.state.population, 13)
        ranked = members(search)[0][search.state.population.order[:13]]
        np.testing.assert_array_equal(ranked, rows[kept[np.argsort(values[kept])]])


@pytest.mark.parametrize(("dim", "generations"), [(10, 2163), (30, 2745), (50, 3022), (100, 3401)])
def test_the_generations_of_the_epsin_code(dim, generations):
    assert reduction.scheduled_generations(18 * dim, 1e4 * dim) == generations
