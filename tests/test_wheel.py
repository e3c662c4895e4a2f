"""The wheel holds every kernel that fastde enters."""

import shutil
import zipfile

import pytest

from fastde._settings.variants import algorithm_of
from fastde_kernels.machine.structs import Struct
from fastde_kernels.state.run import State
from helpers import ROOT, run_python

EVERY_KIND_OF_RUN = """
    import sys, numpy as np, fastde
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    problems, box, small = fastde.problems, [(-5, 5)] * 3, {"max_evals": 900, "seed": 1}
    bumpy = lambda x: np.sum(x * x - np.cos(4 * x))
    limits = [LinearConstraint([1, 1, 1], 0, 2), NonlinearConstraint(lambda x: x @ x, 4, 4)]
    kinds = [fastde.Real(1e-3, 9, log=True), fastde.Integer(1, 9), fastde.Choice([4, 5, 6])]
    hybrid = problems.cec2014(22, 10, instance=1)
    grouped = problems.cec2013lsgo(7, 120, instance=1)
    results = [fastde.minimize(hybrid, variant=name, **small) for name in fastde.variants()]
    results += [
        fastde.minimize(problems.classic("penalized1"), workers=2, **small),
        fastde.minimize(problems.four_bar(), **small),
        fastde.minimize(grouped, variant="auto", max_evals=36_000, seed=1),
        fastde.minimize(bumpy, box, integrality=[1, 0, 0], polish=True, target=-9, **small),
        fastde.minimize(bumpy, box, constraints=limits, **small),
        fastde.minimize(bumpy, kinds, variant="auto", asynchronous=True, **small),
        fastde.minimize(bumpy, kinds, x0=fastde.minimize(bumpy, kinds, **small), **small),
        fastde.minimize(bumpy, box, variant="auto", max_evals=30_000, seed=1, trace=True),
        fastde.differential_evolution(bumpy, box, constraints=limits, maxiter=3, rng=1),
    ]
    print([float(each.fun).hex() for each in results], "numba" in sys.modules)
"""


def built(project, folder, **environment):
    code = """
        import os, sys
        os.chdir(sys.argv[1]), sys.path.insert(0, "kernels")
        import wheel_building
        print(wheel_building.build_wheel(sys.argv[2]))
    """
    name = run_python(code, project, folder, **environment).split()[-1]
    with zipfile.ZipFile(folder / name) as files:
        files.extractall(folder / "installed")
    return folder / "installed"


def test_an_installed_wheel_needs_no_numba_and_gives_the_same_bits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # or the checkout would be imported
    installed = built(ROOT, tmp_path, FASTDE_PRECOMPILE="1")
    folders = {"PYTHONPATH": str(installed), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    *values, has_numba = run_python(EVERY_KIND_OF_RUN, **folders).split()
    assert has_numba == "False"
    assert values == run_python(EVERY_KIND_OF_RUN).split()[:-1]


@pytest.mark.parametrize("reason", ["turned off", "failed"])
def test_a_wheel_is_built_without_bitcode_too(tmp_path, reason):
    project = tmp_path / "project"
    for name in ("fastde", "kernels"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, project)
    if reason == "failed":
        (project / "kernels/fastde_kernels/precompile.py").write_text("raise SystemExit(1)")
    installed = built(project, tmp_path, FASTDE_PRECOMPILE=str(int(reason == "failed")))
    assert (installed / "fastde_kernels/engine/loop.py").exists()
    assert not list(installed.rglob("*.bc"))


def test_a_variants_kernels_are_annotated_with_its_own_struct(variant):
    """They are compiled for their annotations, and called by address without any check."""
    algorithm = algorithm_of(variant)
    own = type(algorithm.create(algorithm.options(), 5, 20))
    for each in (algorithm.start, algorithm.propose, algorithm.update):
        assert each.signature.arguments in ((State, own), (State, Struct))
