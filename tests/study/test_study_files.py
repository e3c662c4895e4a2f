"""A study's file loses no work, and is never mixed up with another."""

import os
import signal
import sqlite3
from contextlib import closing

import pytest

import fastde
from helpers import (
    BOX,
    ROOT,
    SMALL_STUDY,
    comparable,
    run_python,
    saved_runs,
    small_sweep,
    start_python,
    wait_for,
)

LONG = SMALL_STUDY | {"runs": 60, "max_evals": 400_000}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def path(tmp_path):
    small_sweep(out=tmp_path / "study.db")
    return tmp_path / "study.db"


def execute(path, command):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(command)


def assert_refused(path, message, **changes):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        small_sweep(out=path, **changes)
    assert (path.read_bytes(), os.listdir(path.parent)) == (before, [path.name])


def test_the_same_command_does_nothing_and_a_larger_one_only_the_rest(path):
    before, rows = path.read_bytes(), fastde.load_results(path).rows()
    assert (small_sweep(out=path).rows(), path.read_bytes()) == (rows, before)
    more = {"variants": ["de", "lshade", "jde"], "runs": 4, "dims": [5, 6]}
    grown = small_sweep(out=path, **more)
    assert all(row in grown.rows() for row in rows)  # with their times, so they were not rerun
    assert comparable(grown) == comparable(small_sweep(**more))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed is 0"),
        ({"max_evals": 999}, "max_evals=2000"),
        ({"instance": 2}, "instance=1"),
        ({"variants": "de=de[scale=0.9]"}, "scale=0.5"),
        ({"variants": "de=jde"}, "variant='de'"),
    ],
)
def test_conflicting_settings(path, change, message):
    assert_refused(path, message, **change)


def test_another_objective_under_the_same_name(tmp_path):
    settings = {"runs": 1, "max_evals": 50, "workers": 1, "out": tmp_path / "study.db"}
    fastde.sweep(problems={"mine": (lambda x: x[0] + 1, BOX)}, **settings)
    assert fastde.sweep(problems={"mine": (lambda y: 1 + y[0], BOX)}, **settings).missing == 0
    with pytest.raises(ValueError, match="another objective"):
        fastde.sweep(problems={"mine": (lambda x: x[0] + 2, BOX)}, **settings)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_text("my notes"), "not a fastde study"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not a fastde study"),
        (lambda path: execute(path, "PRAGMA user_version = 99"), "format version 99"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (lambda path: execute(path, "UPDATE runs SET error = 0"), "damaged"),
        (lambda path: execute(path, "DROP TABLE planned"), "damaged"),
    ],
)
def test_a_foreign_damaged_or_newer_file(path, damage, message):
    damage(path)
    assert_refused(path, message)
    with pytest.raises(ValueError, match=message):
        fastde.load_results(path)


@posix_only
def test_ctrl_c_and_kill_9_keep_the_finished_runs(tmp_path):
    expected, path, kept = comparable(small_sweep(**LONG)), tmp_path / "study.db", []
    code = f"""
        import signal, sys, fastde
        signal.signal(signal.SIGINT, signal.default_int_handler)
        fastde.sweep(out=sys.argv[1], workers=1, **{LONG})
    """
    for blow in (signal.SIGINT, signal.SIGKILL):
        with start_python(code, path) as process:
            wait_for(lambda past=kept: saved_runs(path) > len(past))
            process.send_signal(blow)
        kept = fastde.load_results(path).rows()
        assert 0 < len(kept) < len(expected)
    finished = small_sweep(out=path, **LONG)
    assert finished.rows()[0] in kept
    assert comparable(finished) == expected


@posix_only
def test_a_full_disk_keeps_the_saved_runs(path):
    code = f"""
        import os, resource, sys, fastde
        size = os.path.getsize(sys.argv[1]) + 8_192
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        try:
            fastde.sweep(out=sys.argv[1], **{SMALL_STUDY | {"runs": 50}})
        except OSError as error:
            print(error)
    """
    assert "already saved there are safe" in run_python(code, path)
    assert 12 <= saved_runs(path) < 200
    assert comparable(small_sweep(out=path, runs=50)) == comparable(small_sweep(runs=50))


def test_the_stored_sample_of_format_1_opens_and_grows(tmp_path):
    (path := tmp_path / "study.db").write_bytes((ROOT / "tests/samples/study-v1.db").read_bytes())
    rows = fastde.load_results(path).rows(details=True)
    assert [(row["variant"], row["function"], row["run"]) for row in rows] == [
        (label, function, run)
        for label in ("de", "lshade")
        for function in (1, 9)
        for run in range(3)
    ]
    for row in rows:
        problem = fastde.problems.cec2014(row["function"], 5, instance=1)
        assert problem(row["x"]) == pytest.approx(row["error"] + problem.optimum, rel=1e-12)
        assert tuple(row["curve"][-1]) == (row["nfev"], row["error"])
    assert len(small_sweep(out=path, runs=4).rows()) == 16
