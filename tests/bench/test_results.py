"""Grids, traces and BBOB in sweeps, and results from Python."""

import html

import numpy as np
import pytest

import fastde
from fastde._cli import main
from helpers import assert_same, small_sweep


def labels_of(variants):
    results = small_sweep(variants=variants, functions=[1], runs=1, max_evals=60, workers=1)
    return sorted(row["variant"] for row in results.rows())


def test_a_grid_enters_each_setting():
    expected = [f"de[crossover={cr},scale={f}]" for cr in (0.1, 0.9) for f in (0.1, 0.2, 0.3)]
    assert labels_of("de[F=0.1:0.3:0.1,CR=0.1|0.9]") == expected
    grid = {"scale": np.array([0.1, 0.2, 0.3]), "CR": [0.1, 0.9]}
    assert labels_of([{"variant": "de", "grid": grid}]) == expected
    assert labels_of({"mine": "jso[NP=8|12]"}) == ["mine[pop_size=12]", "mine[pop_size=8]"]


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ("de[F=0.5|3]", "from 0 to 2"),
        ("de[F=0.9:0.1:0.1]", "rising"),
        ("de[F=0.5,scale=0.6]", "twice"),
        ("de[F=0.5|0.5]", "two variants have the label"),
        ({"variant": "de", "grid": {"scale": 0.5}}, "list of values"),
    ],
)
def test_a_bad_grid(variant, message):
    with pytest.raises(ValueError, match=message):
        labels_of([variant])


def test_a_stored_trace_is_that_of_the_replayed_run(tmp_path):
    path, problem = tmp_path / "study.db", fastde.problems.cec2014(9, 5, instance=1)
    small_sweep(variants="de", functions=[9], runs=1, out=path, trace=True)
    (row,) = fastde.load_results(path).rows(details=True)
    settings = {"variant": "de", "max_evals": 2_000, "xtol": 0, "seed": row["seed"]}
    assert_same(row["trace"], fastde.minimize(problem, trace=True, **settings).trace)
    rows = small_sweep(variants="de", functions=[9], runs=2, out=path).rows(details=True)
    assert [each["trace"] is None for each in rows] == [False, True]
    with pytest.warns(RuntimeWarning, match="1 stored runs have no trace"):
        small_sweep(variants="de", functions=[9], runs=2, out=path, trace=True)
    pytest.importorskip("matplotlib")
    lines = [panel.lines[0] for panel in fastde.plot_trace(row, tmp_path / "trace.png").axes]
    assert lines[3].get_ydata() == pytest.approx(0.5)
    with pytest.raises(ValueError, match="trace=True"):
        fastde.plot_trace(rows[1])


def test_the_frame_the_ranking_and_the_notebooks_display():
    pytest.importorskip("pandas")
    results = small_sweep(variants={"<b>wild</b>": "de[scale=1.9]", "lshade": "lshade"})
    frame = results.to_frame()
    assert frame.to_dict("records") == results.rows()
    means = frame.pivot_table("error", "function", "variant")
    ranks = {row["variant"]: row["mean_rank"] for row in results.ranking()}
    assert ranks == means.rank(axis=1).mean().to_dict()
    assert list(ranks) == ["lshade", "<b>wild</b>"]
    assert f"<td>{html.escape('<b>wild</b>')}</td><td>2.00</td>" in results._repr_html_()


@pytest.fixture(scope="module")
def bbob(tmp_path_factory):
    pytest.importorskip("ioh")
    path = tmp_path_factory.mktemp("bbob") / "study.db"
    study = {"dims": [2, 3], "functions": [1, 24], "instance": 6, "max_evals": 3_000, "out": path}
    fastde.sweep(["jso", "my de/1=de"], "bbob", runs=2, workers=1, progress=False, **study)
    fastde.sweep(["jso", "my de/1=de"], "bbob", runs=3, workers=2, progress=False, **study)
    return path


def test_each_bbob_run_has_its_own_instance(bbob):
    import ioh

    rows = fastde.load_results(bbob).rows(details=True)
    assert len(rows) == 24
    for row in rows:
        problem = ioh.get_problem(row["function"], 6 + row["run"], row["dim"])
        assert (row["instance"], row["value"]) == (6 + row["run"], problem(row["x"]))
        error = row["value"] - problem.optimum.y
        assert row["error"] == (error if error > 1e-8 else 0)
    assert {row["error"] for row in rows if (row["variant"], row["function"]) == ("jso", 1)} == {0}


@pytest.mark.filterwarnings("ignore")
def test_iohs_own_reader_loads_the_export(bbob, tmp_path):
    iohinspector = pytest.importorskip("iohinspector")
    assert main(["export", str(bbob), "--format", "ioh", "--out", str(tmp_path / "ioh")]) == 0
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    courses = {}
    for point in manager.load(monotonic=False, include_meta_data=True).to_dicts():
        run = tuple(
            point[name] for name in ("algorithm_name", "function_id", "dimension", "instance")
        )
        courses.setdefault(run, {})[point["evaluations"]] = point["raw_y"]
    for row in fastde.load_results(bbob).rows(details=True):
        course = courses.pop((row["variant"], row["function"], row["dim"], row["instance"]))
        assert course.pop(row["solved_at"] or row["nfev"]) == pytest.approx(row["error"])
        assert course == pytest.approx({n: error for n, error in row["curve"] if n in course})
        assert len(course) > 2
    assert not courses


def test_a_ranking_shows_whose_failed_runs_it_leaves_out(tmp_path):
    calls = []

    def flaky(f, bounds, max_evals, seed):
        f(bounds.mean(1))
        calls.append(seed)
        if len(calls) > 1:
            raise FloatingPointError("diverged")

    settings = {"instance": 1, "runs": 3, "max_evals": 100, "workers": 1, "progress": False}
    results = fastde.sweep({"flaky": flaky, "de": "de"}, "cec2017", [10], [5], **settings)
    assert {row["variant"]: row["failed"] for row in results.ranking()} == {"flaky": 2, "de": 0}
    results.report(tmp_path / "report.md", progress=False)
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "2 of flaky" in page
    assert "Failed runs, left out" in page
