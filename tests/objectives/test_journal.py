"""The CSV file of evaluations."""

import csv
import math
import os

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from fastde import Choice, Integer, minimize
from helpers import BOX, KINDS, Spy, as_kind, assert_same, bumpy, start_python, wait_for

SETTINGS = {"bounds": BOX, "max_evals": 200, "seed": 1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.csv"


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("kind", KINDS)
def test_it_has_every_evaluation_exactly_and_changes_nothing(path, kind):
    limits = {"constraints": NonlinearConstraint(lambda x: x @ x, 0, 9), "polish": True}
    spy = Spy(bumpy)
    expected = minimize(spy, **SETTINGS, **limits)
    assert_same(minimize(**as_kind(bumpy, kind), journal=path, **SETTINGS, **limits), expected)
    rows = rows_of(path)
    assert list(rows[0]) == ["x0", "x1", "value", "violation", "seconds", "failure"]
    assert np.array_equal([[float(row["x0"]), float(row["x1"])] for row in rows], spy.points)
    assert [float(row["value"]) for row in rows] == spy.values


def test_names_options_and_messages_stay_text(path):
    def loss(p):
        if p["=gas"] == "@He":
            raise ValueError('=SUM(A1), "bad"\nmesh')
        return p["value"] - 5

    bounds = {"=gas": Choice(["@He", "-Ar", "Né, 2"]), "value": Integer(-3, 3)}
    result = minimize(loss, bounds, max_evals=60, seed=1, on_error="skip", journal=path)
    rows = rows_of(path)
    assert len(rows) == len(path.read_bytes().splitlines()) - 1 == result.nfev
    assert {row["'=gas"] for row in rows} == {"'@He", "'-Ar", "Né, 2"}
    assert {row["failure"] for row in rows} == {"", 'ValueError: =SUM(A1), "bad" mesh'}
    assert sum(math.isnan(float(row["value"])) for row in rows) == result.nfail
    assert min(int(row["value (variable)"]) for row in rows) == -3


def test_the_failure_that_ends_a_run_is_in_it(path):
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, journal=path, **SETTINGS)
    assert [row["failure"] for row in rows_of(path)] == ["ZeroDivisionError: division by zero"]


@pytest.mark.skipif(os.name != "posix", reason="needs kill -9")
def test_it_survives_kill_9_and_a_resumed_run_appends(path, tmp_path):
    script = """
        import itertools, os, sys, fastde
        calls = itertools.count()
        def loss(x):
            if next(calls) == int(sys.argv[3]):
                os.kill(os.getpid(), 9)
            return x @ x
        files = {"journal": sys.argv[1], "checkpoint": sys.argv[2]}
        fastde.minimize(loss, [(-5, 5)] * 2, max_evals=200, seed=1, **files)
    """
    for last_call in (77, -1):
        with start_python(script, path, tmp_path / "run", last_call) as process:
            wait_for(lambda: process.poll() is not None)
        assert last_call < 0 or len(rows_of(path)) == 77
    spy = Spy(lambda x: x @ x)
    minimize(spy, **SETTINGS)
    assert {float(row["value"]) for row in rows_of(path)} == set(spy.values)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: b"\xef\xbb\xbf" + text,
        lambda text: text.replace(b"\r\n", b"\n"),
        lambda text: text.rstrip(),
        lambda text: text + b'1.5,2,nan,0,0.1,"Error: cut, sho',
    ],
    ids=["BOM", "LF", "no last newline", "half a row"],
)
def test_it_appends_to_a_file_as_editors_and_crashes_leave_it(path, change):
    minimize(bumpy, journal=path, **SETTINGS)
    first = [row["value"] for row in rows_of(path)]
    path.write_bytes(change(path.read_bytes()))
    minimize(bumpy, journal=path, **SETTINGS)
    values = [row["value"] for row in rows_of(path)]
    assert values[:200] == values[-200:] == first


def test_another_file_is_left_as_it_is(path):
    path.write_text("time,voltage\n1,2\n")
    with pytest.raises(ValueError, match="of another problem"):
        minimize(bumpy, journal=path, **SETTINGS)
    assert path.read_text() == "time,voltage\n1,2\n"
    with pytest.raises(ValueError, match="two files"):
        minimize(bumpy, journal=path, checkpoint=path, **SETTINGS)
