"""What a release stored opens, whole, and the call that made it goes on."""

import pickle
import zipfile
from collections import Counter

import numpy as np
import pytest

import fastde
import stored_work
from fastde._checkpoint import container, encoding
from helpers import ROOT, Spy
from stored_work import BOX, RUNS, STUDIES, bowl

# The least value of the bowl under each run's constraints.
LEAST = dict.fromkeys(RUNS, 1.0) | {"inequalities": 1.5505, "equality": 1.5359}


@pytest.fixture(params=sorted((ROOT / "tests/samples").glob("work-v*.zip")), ids=lambda p: p.stem)
def samples(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def sample(path):
    if not path.exists():
        pytest.skip("that release did not have this feature")
    return path


def assert_goes_on(before, after):
    assert after.success
    assert after.nfev >= before.nfev > 0
    assert after.fun <= before.fun
    np.testing.assert_array_equal(after.history[: len(before.history) - 1], before.history[:-1])


@pytest.mark.parametrize("name", [name for name in RUNS if name != "si-units"])
def test_a_checkpoint(samples, name):
    call, path = RUNS[name], sample(samples / f"{name}.ckpt")
    before = fastde.Optimizer.load(path, constraints=call.get("constraints")).result
    after = fastde.minimize(**call, checkpoint=path)
    assert_goes_on(before, after)
    if name == "named":
        assert after.params == {"rate": pytest.approx(1, abs=0.01), "stages": 1, "gas": "Ar"}
    if call["func"] is bowl:
        assert after.fun == bowl(after.x) == pytest.approx(LEAST[name], abs=0.01)


def test_an_equality_that_only_the_old_tolerance_passed_is_no_success(samples):
    result = fastde.minimize(**RUNS["si-units"], checkpoint=samples / "si-units.ckpt")
    assert result.success == (result.fun == pytest.approx(2, abs=0.01))
    assert result.success or "misses an equality" in result.message


@pytest.mark.parametrize("name", ["epsin-early", "epsin-finished", "inequalities"])
def test_a_checkpoint_refuses_another_objective(samples, name):
    call = RUNS[name] | {"func": lambda x: bowl(x / 2)}
    with pytest.raises(ValueError, match="another problem"):
        fastde.minimize(**call, checkpoint=samples / f"{name}.ckpt")


@pytest.mark.parametrize("name", ["epsin", "auto", "named"])
def test_a_pickled_optimizer(samples, name):
    optimizer = pickle.loads(sample(samples / f"optimizer-{name}.pickle").read_bytes())
    before = optimizer.result
    optimizer.tell([bowl(x) for x in optimizer.ask()])
    after = optimizer.run(stored_work.named_bowl if name == "named" else bowl)
    assert_goes_on(before, after)
    assert after.fun == pytest.approx(1.5359 if name == "epsin" else 1, abs=0.01)


def test_pickled_problems(samples):
    for name, expected in stored_work.problems().items():
        problem = pickle.loads((samples / f"problem-{name}.pickle").read_bytes())
        points = np.random.default_rng(0).uniform(*expected.bounds.T, (5, expected.dim))
        assert problem.name == expected.name
        np.testing.assert_allclose(problem(points), expected(points), rtol=1e-12)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.filterwarnings("ignore:cannot tell whether")  # the sample may be from another machine
def test_a_study(samples, name):
    call = STUDIES[name] | {"out": sample(samples / f"{name}.db"), "progress": False}
    before = fastde.load_results(call["out"]).rows()
    assert fastde.sweep(**call).rows() == before != []
    grown = fastde.sweep(**call | {"runs": 3})
    assert (grown.missing, grown.failed) == (0, 0)
    times = {row["seconds"] for row in grown.rows()}
    assert {row["seconds"] for row in before} < times
    sizes = {(row["variant"], row["function"], row["pop_size"]) for row in grown.rows(details=True)}
    assert len(sizes) == len({size[:2] for size in sizes})
    assert fastde.sweep(**call | {"runs": 3}).rows() == grown.rows()


def test_a_checkpoint_goes_on_with_the_walk_that_it_began_with(samples):
    call = RUNS["epsin-early"] | {"checkpoint": samples / "epsin-early.ckpt"}
    with pytest.raises(ValueError, match="other settings: options"):
        fastde.minimize(**call, options={"walk": "code"})
    resumed = fastde.minimize(**call)
    assert fastde.Optimizer.load(call["checkpoint"])._search.settings.options.walk == "text"
    for options in (None, {"walk": "text"}):  # also now that this version has saved it
        assert fastde.minimize(**call, options=options).nfev == resumed.nfev


def test_a_new_checkpoint_does_not_pass_a_chosen_walk_off_as_the_default(tmp_path):
    call = RUNS["epsin-early"] | {"checkpoint": tmp_path / "run.ckpt"}
    fastde.minimize(**call, options={"walk": "text"})
    with pytest.raises(ValueError, match="other settings: options"):
        fastde.minimize(**call)


def test_a_large_run_of_auto_from_before_the_turns_goes_on_in_epochs():
    settings = {"bounds": [(-5, 5)] * 101, "variant": "auto", "max_evals": 40_000, "seed": 1}
    stored = fastde.Optimizer(**settings, options={"large_scale": False})
    stored.tell([*map(bowl, stored.ask())])
    header, arrays = container.unpack(b"".join(encoding.encode(stored._search)))
    del header["settings"]["options"]["large_scale"], header["unchosen_rules"]
    data = b"".join(container.pieces(header, arrays))
    search = encoding.decode(data, wanted=fastde.Optimizer(**settings)._search.settings)
    assert (search.settings.algorithm, search.evaluations) == ("auto", stored.result.nfev)


def test_a_label_goes_on_with_the_walk_that_it_began_with(samples):
    seen = []
    call = {"out": samples / "own.db", "runs": 1, "workers": 1, "progress": False}
    call["problems"] = {"new": (lambda x: seen.append(x.tolist()) or bowl(x), BOX)}
    with pytest.raises(ValueError, match="walk='text', not 'code'"):
        fastde.sweep({"lshade-epsin": "lshade-epsin[walk=code]"}, max_evals=800, **call)
    results = fastde.sweep("lshade-epsin", max_evals=800, **call)
    (seed,) = (row["seed"] for row in results.rows() if row["function"] == "new")
    for walk in ("text", "code"):
        replay = Spy(bowl)
        fastde.minimize(replay, BOX, options={"walk": walk}, max_evals=800, xtol=0, seed=seed)
        assert np.array_equal(replay.points, seen) == (walk == "text")


def test_a_study_refuses_another_objective(samples):
    call = STUDIES["auto"] | {"problems": {"bowl": (lambda x: bowl(x / 2), BOX, 1.0)}}
    with pytest.raises(ValueError, match="another objective"):
        fastde.sweep(**call, out=samples / "auto.db")


def test_runs_under_older_rules_get_a_label_that_says_so(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/samples/work-v1.zip") as archive:
        archive.extractall(tmp_path)
    labels = {}
    for name in ("auto", "equality"):
        call = STUDIES[name] | {"runs": 3, "out": tmp_path / f"{name}.db", "progress": False}
        labels |= Counter(row["variant"] for row in fastde.sweep(**call).rows())
    old = {"auto (fastde 0.1.0)": 2, "lshade-epsin (fastde 0.1.0)": 2}
    assert labels == old | {"auto": 3, "jso": 3, "lshade-epsin": 3}
