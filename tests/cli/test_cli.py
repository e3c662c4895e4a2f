import json
import re
import subprocess
import sys
from itertools import product

import pytest

import fastde
from fastde._cli import main

MODEL = """
def loss(x):
    return sum((x - 1) ** 2)

def broken(x):
    return {}["key"]

def chatty(x):
    print("evaluating")
    return loss(x)

def mine(f, bounds, max_evals, seed):
    f(bounds.mean(1))

def reactor(p):
    return abs(p["rate"] / 1e-6 - 1) + (p["stages"] - 3) ** 2 + {"He": 1, "Ar": 0}[p["gas"]]
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "model.py").write_text(MODEL)

    def command(line):
        try:
            status = main(line.split())
        except SystemExit as refusal:
            status = refusal.code
        return status, *capsys.readouterr()

    return command


def test_list(run):
    listed = run("list")[1]
    assert all(f"  {name} " in listed for name in [*fastde.variants(), "cec2022", "four-bar"])
    assert "archive_size = None" in run("list RUSDE")[1]


def test_run_a_built_in_problem(run):
    status, output, _ = run("run cec2014:9 --dim 7 --instance 1 --variant jso --seed 1 --json")
    expected = fastde.minimize(fastde.problems.cec2014(9, 7, instance=1), variant="jso", seed=1)
    assert (status, json.loads(output)["x"]) == (0, expected.x.tolist())
    assert re.search(r"^error +0\b", run("run classic:camel --seed 1")[1].replace("-", ""), re.M)


def test_run_and_sweep_your_own_function(run):
    status, output, _ = run("run model.py:loss --bounds -5:5,0:2 --max-evals 1000D --seed 1 --json")
    assert (status, json.loads(output)["x"]) == (0, pytest.approx([1, 1], abs=1e-4))
    line = "sweep --problems model.py:loss --bounds=-5:5 --dims 2 3 --runs 2 --max-evals 200"
    assert "study.db holds 4 runs" in run(f"{line} --workers 2")[1]


def test_named_variables_and_failures(run, tmp_path):
    bounds = "--bounds rate=log:1e-9:1,stages=int:1:9,gas=choice:He:Ar:Xe --max-evals 2000"
    options = "--on-error skip --asynchronous --journal log.csv --seed 1 --json"
    facts = json.loads(run(f"run model.py:reactor {bounds} {options}")[1])
    assert facts["params"] == {"rate": pytest.approx(1e-6, rel=1e-3), "stages": 3, "gas": "Ar"}
    assert (tmp_path / "log.csv").read_text().count("KeyError") == facts["nfail"] > 0
    line = f"sweep --problems model.py:reactor {bounds.replace(':Xe', '')} --runs 2 --workers 1"
    assert "study.db holds 2 runs" in run(line)[1]


@pytest.mark.parametrize(
    "words",
    [
        "--bounds 0:5 --bounds 2:3 model.py:loss",
        "--bounds -1:5 2:3 model.py:loss",
        "model.py:loss --bounds 0:5, 2:3",
        "model.py:loss --bounds=a=0:5 b=2:3 --batch",
    ],
)
def test_bounds_may_be_repeated_or_apart(run, words, tmp_path):
    (tmp_path / "model.py").write_text("def loss(x): return ((x - 1) ** 2).sum(-1)")
    assert json.loads(run(f"run {words} --json")[1])["x"] == pytest.approx([1, 2], abs=1e-4)


def test_lists_may_be_repeated_or_have_commas(run):
    variants = "--variants de[F=0.5,CR=0.9],jso --variants own=model.py:mine"
    choice = "--suite cec2014 --instance 1 --dims 2,3 --dims 4 --functions F1,F3 f5-f6"
    assert run(f"sweep {variants} {choice} --runs 1 --max-evals 50 --workers 1")[0] == 0
    rows = fastde.load_results("study.db").rows()
    assert {row["variant"] for row in rows} == {"de[crossover=0.9,scale=0.5]", "jso", "own"}
    assert {(r["function"], r["dim"]) for r in rows} == set(product((1, 3, 5, 6), (2, 3, 4)))
    assert "holds CSV, though its name ends in .xlsx" in run("export study.db --out a.xlsx")[2]
    assert "2 replaces 1" in run("run classic:camel --seed 1 --seed 2")[2]


def test_json_stays_clean_whatever_the_objective_prints(run, tmp_path):
    with (tmp_path / "model.py").open("a") as file:
        file.write("import os; os.system('echo imported')")
    line = "run model.py:chatty --bounds=0:2 --dim 2 --max-evals 30 --workers 2 --json"
    ended = subprocess.run([sys.executable, "-m", "fastde", *line.split()], capture_output=True)
    assert json.loads(ended.stdout)["nfev"] == ended.stderr.count(b"evaluating") == 30


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef loss(x)\n    return 0", r"SyntaxError: .* \(model.py, line 2\)"),
        ("\nimport no_such_module", r"ModuleNotFoundError: .* \(model.py, line 2\)"),
        ("import json\ndef loss(x):\n    json.loads('')", r"JSONDecodeError.*model.py, line 3"),
    ],
)
def test_an_error_names_the_users_line(run, tmp_path, source, message):
    (tmp_path / "model.py").write_text(source)
    assert re.search(message, run("run model.py:loss --bounds=0:1 --dim 2")[2])


def test_list_says_what_each_option_means(run, variant):
    entries = run(f"list {variant}")[1].strip().split("\n\n")[1:]
    assert all(len(entry.splitlines()[-1].split()) > 3 for entry in entries)
    assert variant != "de" or "    CR: the chance" in entries[3]


def test_the_complexity_table(run):
    pytest.importorskip("minionpy")
    row = run("complexity --dims 10")[1].splitlines()[-1].strip("| ").split(" | ")
    assert row[:2] == ["lshade-epsin", "10"]
    t0, t1, t2, ratio = map(float, row[2:])
    assert ratio == pytest.approx((t2 - t1) / t0, rel=0.1, abs=0.05)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("run cec2014:9", "needs --dim"),
        ("run cec2014:99 --dim 10", "1 to 30"),
        ("run cec2014:9 --dim ten", "invalid int"),
        ("run cec2014:9 --dim 10 --data-dir nowhere", "no CEC 2014 data"),
        ("run rastrigin", "classic:rastrigin"),
        ("run cec2041:9 --dim 10", "did you mean"),
        ("run classic:sphere --variant lshad", "did you mean"),
        ("run absent.py:loss --bounds=0:1 --dim 2", "no file absent.py"),
        ("run model.py:los --bounds=0:1 --dim 2", "did you mean 'loss'"),
        ("run model.py:loss --dim 2", "needs bounds"),
        ("run model.py:loss --bounds=1:0 --dim 2", "low must not exceed"),
        ("run model.py:loss --bounds=log:0:1 --dim 2", "low must be above 0"),
        ("run model.py:loss --bounds=lg:1:2 --dim 2", "may follow log:"),
        ("run model.py:loss --bounds=a=0:1,0:1", "name all variables or none"),
        ("run model.py:loss --bounds=a=0:1,a=0:1", "'a' twice"),
        (
            "run model.py:broken --bounds=0:1 --dim 2 --quiet",
            r"KeyError.*model.py, line 6.*at x = \[",
        ),
        (
            "sweep --problems model.py:broken --bounds=0:1 --dims 2 --workers 1 --quiet",
            "51 runs failed",
        ),
        ("sweep --suite classic --out missing/study.db", "cannot use"),
        ("report absent.db", "absent.db"),
        ("export model.py", "not a fastde study"),
    ],
)
def test_a_failure_is_one_line(run, line, message):
    status, _, error = run(line)
    assert status != 0
    assert re.fullmatch(f"fastde.*error: .*{message}.*\n", error)


def test_a_long_run_shows_a_bar():
    command = ["-m", "fastde", "run", "classic:rastrigin", "--max-time", "2.5", "--xtol", "0"]
    ended = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    assert re.search(r"100%.* left, [\d,]+ evaluations, best", ended.stderr)
