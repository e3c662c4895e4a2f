"""The CEC functions against minionpy's evaluator, which equals the organisers' code."""

import pickle
import shutil

import numpy as np
import pytest

from fastde import problems
from fastde.problems import _cec_data
from fastde.problems._cec_tables import SUITES

minionpy = pytest.importorskip("minionpy")
FUNCTIONS = [(name, number) for name, suite in SUITES.items() for number in suite.functions]
every_function = pytest.mark.parametrize(("suite", "number"), FUNCTIONS)


@every_function
def test_official_values(suite, number):
    rng = np.random.default_rng(number)
    for dim in SUITES[suite].dims:
        problem = getattr(problems, suite)(number, dim)
        near = problem._data.shifts[0] + rng.normal(size=(5, dim)) * np.logspace(-4, 1, 5)[:, None]
        points = np.vstack([rng.uniform(-100, 100, (8, dim)), near, np.zeros(dim)])
        theirs = getattr(minionpy, f"{suite.upper()}Functions")(number, dim)(points.tolist())
        np.testing.assert_allclose(problem(points), theirs, rtol=1e-11)


@every_function
def test_a_value_does_not_depend_on_its_batch(suite, number):
    problem = getattr(problems, suite)(number, 23, instance=1)
    points = np.random.default_rng(0).uniform(-100, 100, (19, 23))
    assert (
        problem(points).tolist() == [*map(problem, points)] == problem(points[::-1])[::-1].tolist()
    )
    assert problem(points).min() > problem.optimum
    assert "generated" in problem.name


@pytest.mark.parametrize("number", [1, 6, 12, 17, 22, 23, 30])
def test_a_generated_optimum_is_at_its_shift(number):
    problem = problems.cec2014(number, 1_000, instance=2)
    assert problem(problem._data.shifts[0]) == pytest.approx(problem.optimum, abs=1e-7)
    assert problem._data.entries.size < 30 * 1_000 * len(problem._data.shifts)


def test_generated_instances_differ_and_never_change():
    """Stored studies name an instance only by its number."""
    x = np.linspace(-50, 50, 45)
    values = [problems.cec2017(15, 45, instance=k)(x) for k in (1, 2)]
    assert values == pytest.approx([27760694543.69684, 33128011423.54365], rel=1e-12)


def test_a_pickled_problem_needs_no_data(monkeypatch, tmp_path):
    problem, x = problems.cec2014(30, 10), np.ones(10)
    monkeypatch.setenv("FASTDE_CEC_DATA", str(tmp_path))
    assert pickle.loads(pickle.dumps(problem))(x) == problem(x)


@pytest.fixture
def folder(tmp_path):
    for name in ("shift_data_1.txt", "M_1_D10.txt"):
        shutil.copy(_cec_data.find_folder(SUITES["cec2014"], None) / name, tmp_path)
    return tmp_path


def test_a_named_folder_in_another_layout_of_text(folder, monkeypatch):
    expected, path = problems.cec2014(1, 10)(np.ones(10)), folder / "M_1_D10.txt"
    np.savetxt(path, np.loadtxt(path), "%.17e", "\t", "\r\n")
    assert problems.cec2014(1, 10, data_dir=folder)(np.ones(10)) == expected
    monkeypatch.setenv("FASTDE_CEC_DATA", str(folder))
    with pytest.raises(FileNotFoundError, match=r"shift_data_2\.txt is missing"):
        problems.cec2014(2, 10)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("1", "2", 1), "wrong checksum"),
        (lambda text: "\n".join(text.splitlines()[:5]), "lacks some"),
        (lambda text: "<html>", "not a table"),
    ],
)
def test_altered_data_are_refused(folder, damage, message):
    path = folder / "M_1_D10.txt"
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        problems.cec2014(1, 10, data_dir=folder)


def test_missing_data_say_what_to_install(monkeypatch, tmp_path):
    with pytest.raises(FileNotFoundError, match="no CEC 2014 data files"):
        problems.cec2014(1, 10, data_dir=tmp_path)
    monkeypatch.setattr(_cec_data, "_PACKAGE_FOLDERS", {})
    with pytest.raises(FileNotFoundError, match="extra 'cec'"):
        problems.cec2014(1, 10)


@pytest.mark.parametrize(("number", "dim", "message"), [(31, 10, "1 to 30"), (1, 11, "instance 1")])
def test_a_problem_that_does_not_exist(number, dim, message):
    with pytest.raises(ValueError, match=message):
        problems.cec2014(number, dim)
