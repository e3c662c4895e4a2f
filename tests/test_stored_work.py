"""What a release stored opens, whole, and the call that made it goes on."""

import pickle
import zipfile

import numpy as np
import pytest

import fastde
import stored_work
from helpers import ROOT
from stored_work import RUNS, STUDIES, bowl

# The least value of the bowl under each run's constraints.
LEAST = dict.fromkeys(RUNS, 1.0) | {"inequalities": 1.5505, "equality": 1.5359}


@pytest.fixture(params=sorted((ROOT / "tests/samples").glob("work-v*.zip")), ids=lambda p: p.stem)
def samples(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def assert_goes_on(before, after):
    assert after.success
    assert after.nfev >= before.nfev > 0
    assert after.fun <= before.fun
    np.testing.assert_array_equal(after.history[: len(before.history) - 1], before.history[:-1])


@pytest.mark.parametrize("name", [name for name in RUNS if name != "si-units"])
def test_a_checkpoint(samples, name):
    call, path = RUNS[name], samples / f"{name}.ckpt"
    before = fastde.Optimizer.load(path, constraints=call.get("constraints")).result
    after = fastde.minimize(**call, checkpoint=path)
    assert_goes_on(before, after)
    if call["func"] is bowl:
        assert after.fun == bowl(after.x) == pytest.approx(LEAST[name], abs=0.01)


@pytest.mark.parametrize("name", ["epsin", "auto"])
def test_a_pickled_optimizer(samples, name):
    optimizer = pickle.loads((samples / f"optimizer-{name}.pickle").read_bytes())
    before = optimizer.result
    optimizer.tell([bowl(x) for x in optimizer.ask()])
    after = optimizer.run(bowl)
    assert_goes_on(before, after)
    assert after.fun == pytest.approx(1.5359 if name == "epsin" else 1, abs=0.01)


def test_pickled_problems(samples):
    for name, expected in stored_work.problems().items():
        problem = pickle.loads((samples / f"problem-{name}.pickle").read_bytes())
        points = np.random.default_rng(0).uniform(*expected.bounds.T, (5, expected.dim))
        assert problem.name == expected.name
        np.testing.assert_allclose(problem(points), expected(points), rtol=1e-12)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study(samples, name):
    call = STUDIES[name] | {"out": samples / f"{name}.db", "progress": False}
    before = fastde.load_results(call["out"]).rows()
    assert fastde.sweep(**call).rows() == before != []
    grown = fastde.sweep(**call | {"runs": 3})
    assert (grown.missing, grown.failed) == (0, 0)
    times = {row["seconds"] for row in grown.rows()}
    assert {row["seconds"] for row in before} < times
