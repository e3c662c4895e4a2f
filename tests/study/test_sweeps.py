"""A sweep's runs, and where they may take place."""

import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import fastde
from fastde._cli import main
from helpers import BOX, SMALL_STUDY, comparable, jitted_sphere, saved_runs, small_sweep, wait_for


def test_rows_depend_on_neither_workers_nor_order():
    expected = comparable(small_sweep(workers=1))
    assert len(expected) == 2 * 2 * 3 == len({row["seed"] for row in expected})
    assert (
        comparable(small_sweep(workers=2, variants=["lshade", "de"], functions=[9, 1])) == expected
    )
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert comparable(small_sweep(workers=pool)) == expected
    assert comparable(small_sweep(seed=1)) != expected


def test_a_rows_seed_replays_its_run():
    row = small_sweep().rows(details=True)[-1]
    problem = fastde.problems.cec2014(row["function"], row["dim"], instance=1)
    settings = {"variant": row["variant"], "max_evals": 2_000, "xtol": 0, "seed": row["seed"]}
    result = fastde.minimize(problem, **settings)
    assert row["error"] == result.fun - problem.optimum == row["curve"][-1, 1]
    np.testing.assert_array_equal(row["x"], result.x)
    assert "generated instance 1" in row["problem"]
    assert {"numba", "cpu"} <= row["environment"].keys()


@pytest.mark.parametrize(
    ("suite", "runs", "budget"), [("cec2014", 51, 100_000), ("cec2022", 30, 200_000)]
)
def test_the_competitions_rules_are_the_defaults(suite, runs, budget):
    rows = fastde.sweep("lshade", suite, 10, [1], instance=1, progress=False).rows(details=True)
    assert len(rows) == runs
    for row in rows:
        assert (row["error"], row["max_evals"]) == (0, budget)
        assert row["solved_at"] <= row["nfev"] < budget


def test_options_and_labels():
    variants = ["de[scale=0.4..0.9]", "big=de[pop_size=50]", {"variant": "de", "label": "plain"}]
    rows = small_sweep(variants=variants, max_evals="100D").rows(details=True)
    sizes = {row["variant"]: (row["pop_size"], row["nfev"]) for row in rows}
    assert sizes == {"de[scale=0.4..0.9]": (14, 500), "big": (50, 500), "plain": (14, 500)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variants": ["de", "de"]}, "two variants have the label"),
        ({"variants": "de[scale]"}, "name=value"),
        ({"variants": "de[pop_size=2]"}, "too small"),
        ({"suite": "cec2041"}, "did you mean"),
        ({"max_evals": "many"}, "500D"),
        ({"functions": []}, "must not be empty"),
    ],
)
def test_a_bad_request_makes_no_file(change, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        small_sweep(out=tmp_path / "study.db", **change)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_run_is_recorded_and_the_others_go_on(workers, tmp_path):
    def needs_a_file(x):
        return float((tmp_path / "level").read_text()) + x @ x

    problems = {"fragile": (needs_a_file, BOX, 1.0), "sound": (jitted_sphere, BOX)}
    settings = {"problems": problems, "runs": 2, "max_evals": 300, "out": tmp_path / "study.db"}
    first = fastde.sweep("de", workers=workers, progress=False, **settings)
    assert [row["error"] is None for row in first.rows()] == [True, True, False, False]
    assert "FileNotFoundError" in first.rows()[0]["failure"]
    (tmp_path / "level").write_text("1")
    second = fastde.sweep("de", workers=workers, progress=False, **settings)
    assert (second.failed, second.rows()[2:]) == (0, first.rows()[2:])
    assert 0 <= second.rows()[0]["error"] < 0.1


def test_a_dask_cluster_that_loses_a_worker(cluster, tmp_path):
    settings, path = SMALL_STUDY | {"runs": 40, "max_evals": 400_000}, tmp_path / "study.db"
    expected = comparable(small_sweep(**settings))
    command = "sweep --suite cec2014 --instance 1 --dims 5 --functions 1 9 --variants de lshade"
    command += f" --runs 40 --max-evals 4e5 --quiet --scheduler {cluster.address} --out"
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(main, [*command.split(), str(path)])
        wait_for(lambda: running.done() or saved_runs(path) > 0)
        cluster.workers[0].kill()
        assert saved_runs(path) < len(expected)
        assert running.result(timeout=200) == 0
    assert comparable(fastde.load_results(path)) == expected
