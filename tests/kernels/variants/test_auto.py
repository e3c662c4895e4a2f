"""auto has no favourite place, and no favourite units."""

import numba
import numpy as np
import pytest
from scipy import stats

from fastde import minimize

DIM, RUNS = 6, 120
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(DIM, DIM)))[0]
ONES, ZEROS = np.ones(DIM), np.zeros(DIM)


@numba.njit
def rugged(x, scale, offset, height, floor):
    z = ROTATION @ ((x - offset) / scale)
    return height * np.sum(z * z + 10 * (1 - np.cos(2 * np.pi * z))) + floor


def errors(variant, budget, first_seed, scale=ONES, offset=ZEROS, height=1.0, floor=0.0):
    box = np.column_stack([offset - 4 * scale, offset + 6 * scale])
    settings = {"args": (scale, offset, height, floor), "variant": variant, "max_evals": budget}
    seeds = range(first_seed, first_seed + RUNS)
    values = np.array([minimize(rugged, box, seed=seed, **settings).fun for seed in seeds])
    return np.round((values - floor) / height, 4)


@pytest.mark.parametrize("budget", [200 * DIM, 2_500 * DIM])
@pytest.mark.parametrize(
    "change",
    [
        {"offset": np.linspace(300, -7_000, DIM)},
        {"scale": np.logspace(-6, 6, DIM)},
        {"height": 1e-9},
        {"floor": 1e3},
    ],
    ids=lambda change: next(iter(change)),
)
def test_moving_or_rescaling_leaves_the_distribution(change, budget):
    moved = errors("auto", budget, RUNS, **change)
    assert stats.mannwhitneyu(errors("auto", budget, 0), moved).pvalue > 0.002


def test_the_same_check_finds_the_pull_of_the_gaussian_walk():
    moved = errors("lshade-epsin", 2_500 * DIM, RUNS, offset=np.linspace(300, -7_000, DIM))
    assert stats.mannwhitneyu(errors("lshade-epsin", 2_500 * DIM, 0), moved).pvalue < 1e-6


def test_the_centre_of_the_box_gets_no_more_visits_than_its_surroundings():
    def nearest_to(place, seed):
        seen, rng = [], np.random.default_rng(seed)
        noise = lambda rows: seen.append(rows) or rng.random(len(rows))
        minimize(noise, [(-1, 1)] * DIM, variant="auto", max_evals=3_000, batch=True, seed=seed)
        return np.linalg.norm(np.vstack(seen) - place, axis=1).min()

    centre, beside = ([nearest_to(place, seed) for seed in range(60)] for place in (0, 0.05))
    assert stats.mannwhitneyu(centre, beside).pvalue > 0.002


@numba.njit
def schwefel(x):
    return -np.sum(x * np.sin(np.sqrt(np.abs(x))))


def test_a_sudden_collapse_restarts_the_run_and_does_not_end_it():
    runs = [minimize(schwefel, [(-500, 500)], variant="auto", seed=seed) for seed in range(100)]
    assert {run.nfev for run in runs} == {10_000}


def test_a_box_of_one_point_ends_the_run_at_once():
    assert minimize(schwefel, [(3, 3)], variant="auto").nit == 0


TIMES = np.linspace(0, 100, 60)


@numba.njit
def two_peaks(p):
    bell = lambda centre, width: np.exp(-(((TIMES - centre) / (width + 1e-9)) ** 2))
    return p[0] * bell(p[1], p[2]) + p[3] * bell(p[4], p[5])


@numba.njit
def misfit(x, scale, offset, observed):
    return np.mean((two_peaks((x - offset) / scale) - observed) ** 2)


def fits_solved(scale=ONES, offset=ZEROS, **options):
    """Of 30. The answer lies within a hundredth of the range from the low ends."""
    box = np.column_stack([offset, offset + 1e4 * scale])
    args = (scale, offset, two_peaks(np.array([5, 30, 4, 2, 55, 9.0])))
    settings = {"args": args, "variant": "auto", "options": options}
    return sum(minimize(misfit, box, seed=seed, **settings).fun < 1e-8 for seed in range(30))


def test_it_finds_the_scale_of_a_fit_wherever_the_box_lies():
    assert fits_solved(scouts=False) <= 10
    assert fits_solved() >= 26
    assert fits_solved(scale=np.logspace(-9, 9, DIM), offset=np.logspace(-7, 11, DIM)) >= 26
