"""Checkpoint files: they resume exactly, and what is wrong with one is found before it is used."""

import os
import zipfile

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import fastde
from fastde import Optimizer, minimize
from fastde._checkpoint import container
from helpers import BOX, ROOT, Spy, assert_same, bumpy, sphere, start_python, step, wait_for

SETTINGS = {"bounds": BOX, "max_evals": 900, "seed": 1}


@pytest.fixture
def path(tmp_path):
    minimize(sphere, checkpoint=tmp_path / "run", callback=lambda r: r.nit == 3, **SETTINGS)
    return tmp_path / "run"


def assert_refused(path, message, function=sphere, **changes):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        minimize(function, checkpoint=path, **SETTINGS | changes)
    assert path.read_bytes() == before


def test_resuming_needs_no_seed_and_a_finished_run_three_calls(path):
    expected = minimize(sphere, **SETTINGS)
    assert_same(minimize(sphere, checkpoint=path, **SETTINGS | {"seed": None}), expected)
    spy = Spy()
    assert_same(minimize(spy, checkpoint=path, **SETTINGS), expected)
    assert len(spy.points) == 3
    assert os.listdir(path.parent) == ["run"]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"max_evals": 901},
        {"variant": "jso"},
        {"bounds": [(-5, 6)] * 2},
        {"options": {"p_best": 0.2}},
    ],
)
def test_other_settings_are_refused(path, change):
    assert_refused(path, f"other settings: {next(iter(change))}", **change)


def test_another_objective_is_refused(path):
    assert_refused(path, "another problem", bumpy)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "empty"),
        (lambda data: b"\x80\x04cos\nsystem\n", "not a fastde checkpoint"),
        (lambda data: data[:20], "truncated"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: data[:-99] + bytes([data[-99] ^ 1]) + data[-98:], "altered"),
        (lambda data: data[:18] + b"\x63" + data[19:], "format version 99"),
    ],
)
def test_a_damaged_file_is_refused(path, damage, message):
    path.write_bytes(damage(path.read_bytes()))
    assert_refused(path, message)


def test_forged_numbers_are_refused_or_harmless(variant, tmp_path):
    """Each saved number and array in turn gets wild values, under a right checksum."""
    optimizer = step(Optimizer(variant=variant, **SETTINGS), sphere, 5)
    optimizer.save(path := tmp_path / "run")
    (header, arrays), refused = container.unpack(path.read_bytes()), set()
    for name, array in arrays.items():
        for wild in (-(2**40), 2**40, 3, *[np.nan] * (array.dtype.kind == "f")):
            forged = arrays | {name: np.full_like(array, wild)}
            path.write_bytes(b"".join(container.pieces(header, forged)))
            try:
                loaded = Optimizer.load(path)
            except ValueError:
                refused.add(name)
                continue
            step(loaded, spy := Spy(), 12)
            assert np.abs(spy.points).max(initial=0) <= 5, name
    assert {"state.population.order", "state.population.size"} <= refused


def test_nonlinear_constraints_must_be_given_again(tmp_path):
    ring = NonlinearConstraint(sphere, 1, 4)
    step(Optimizer(constraints=ring, **SETTINGS), sphere, 3).save(tmp_path / "run")
    with pytest.raises(ValueError, match="holds no code"):
        Optimizer.load(tmp_path / "run")
    resumed = Optimizer.load(tmp_path / "run", constraints=ring).run(sphere)
    assert_same(resumed, minimize(sphere, constraints=ring, **SETTINGS))


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before, optimizer = path.read_bytes(), step(Optimizer.load(path), sphere, 2)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        optimizer.save(path)
    assert (path.read_bytes(), os.listdir(path.parent)) == (before, ["run"])


def test_a_path_that_cannot_be_written_fails_before_any_work(tmp_path):
    with pytest.raises(OSError, match="cannot write the checkpoint"):
        minimize(spy := Spy(), BOX, checkpoint=tmp_path / "missing" / "run")
    assert spy.points == []


def test_kill_9_at_any_moment(tmp_path):
    problem, path = fastde.problems.classic("rastrigin"), tmp_path / "run"
    settings = {"max_evals": 10_000_000, "xtol": 0, "seed": 1}
    expected, used = minimize(problem, **settings), 0
    code = f"""
        import sys, fastde
        from fastde._checkpoint import autosave
        from fastde._running import driver
        autosave._SHORTEST_PAUSE = autosave._PAUSE_PER_SAVING = 0  # it is nearly always writing
        driver._SLICE_SECONDS = 1e-4
        fastde.minimize(fastde.problems.classic("rastrigin"), checkpoint=sys.argv[1], **{settings})
    """
    for _ in range(3):
        with start_python(code, path) as process:
            wait_for(
                lambda past=used: path.exists() and Optimizer.load(path).result.nfev > past + 9_999
            )
            process.kill()
        used = Optimizer.load(path).result.nfev
    assert used < 10_000_000
    assert_same(minimize(problem, checkpoint=path, **settings), expected)
    assert os.listdir(tmp_path) == ["run"]


with zipfile.ZipFile(ROOT / "tests/samples/checkpoints-v1.zip") as archive:
    SAMPLES = {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_sample_of_format_1_opens_and_goes_on(name, tmp_path):
    """Each stands between ask and tell, on the sphere, with an integer and a linear constraint."""
    (tmp_path / name).write_bytes(SAMPLES[name])
    optimizer = Optimizer.load(tmp_path / name)
    before = optimizer.result
    assert (before.seed, before.fun) == (1, sphere(before.x))
    np.testing.assert_array_equal(before.population_energies[0], before.fun)
    optimizer.tell([sphere(x) for x in optimizer.ask()])
    after = optimizer.run(sphere)
    np.testing.assert_array_equal(after.history[: len(before.history) - 1], before.history[:-1])
    assert after.nfev > before.nfev > 0
    assert 1 <= after.fun <= before.fun
