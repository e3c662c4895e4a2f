"""The calls behind the samples of stored work, which every later fastde must open and go on with.

At a release that changes a format, add its samples by

    python -c "import stored_work; stored_work.write_samples('samples/work-vN.zip')"

Pickles name the functions of this module, so those keep their names.
"""

import contextlib
import itertools
import pickle
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastde

BOX = [(-5, 5)] * 3
_NOISE = np.random.default_rng()


def bowl(x):
    return float((x - 1) @ (x - 1)) + 1


def noisy_bowl(x):
    return bowl(x) + _NOISE.normal(0, 0.1)


def named_bowl(params):
    return bowl(np.array([params["rate"], params["stages"], params["gas"] == "Ar"], float))


def stray(f, bounds, max_evals, seed):
    f(np.random.default_rng(seed).uniform(-6, 6, (max_evals, len(bounds))))


def radius(x):
    return float(x @ x)


def cost_in_si_units(x):
    return x[0] / 1e-6 + x[1] / 1e-9


def product(x):
    return x[0] * x[1]


BALL, SHELL = NonlinearConstraint(radius, 0, 1), NonlinearConstraint(radius, 1, 1)
WALL = LinearConstraint([[1, 0, 0]], -5, 0.5)
MOSTLY_FIXED = [(-5, 5), (1, 1), (1, 1)]
NAMED = {
    "rate": fastde.Real(1e-3, 1e3, log=True),
    "stages": fastde.Integer(-5, 5),
    "gas": fastde.Choice(["He", "Ar", "Xe"]),
}
SI_UNITS = {
    "func": cost_in_si_units,
    "bounds": [(1e-8, 1e-4), (1e-11, 1e-7)],
    "constraints": NonlinearConstraint(product, 1e-15, 1e-15),
}

# By name: the keywords of minimize, and the call of the objective at which Ctrl-C came.
_RUNS = {
    "epsin-early": ({}, 500),
    "epsin-walking": ({"xtol": 0}, 2_740),
    "epsin-finished": ({}, None),
    "auto-evolving": ({"variant": "auto"}, 300),
    "auto-descending": ({"variant": "auto"}, 780),
    "auto-late": ({"variant": "auto"}, 2_000),
    "polishing": ({"polish": True, "max_evals": 400}, 370),
    "inequalities": ({"constraints": [BALL, WALL]}, 200),
    "equality": ({"constraints": SHELL}, 600),
    "mostly-fixed": ({"bounds": MOSTLY_FIXED}, 100),
    "noisy": ({"func": noisy_bowl}, 1_000),
    "noisy-built-in": ({"func": fastde.problems.classic("quartic", 3), "bounds": None}, None),
    "si-units": (SI_UNITS, None),
}
# Format 1 has none of these.
_RUNS |= {
    "auto-scouting": ({"variant": "auto", "max_evals": 30_000}, 2_500),
    "asynchronous": ({"asynchronous": True, "trace": True}, 500),
    "named": ({"func": named_bowl, "bounds": NAMED}, 500),
}
RUNS = {
    name: {"func": bowl, "bounds": BOX, "max_evals": 3_000, "seed": 1} | changes
    for name, (changes, _) in _RUNS.items()
}

_STUDIES = {
    "own": {"problems": {"bowl": (bowl, BOX, 1.0), "noisy": (noisy_bowl, BOX)}},
    "mostly-fixed": {"problems": {"bowl": (bowl, MOSTLY_FIXED, 1.0)}},
    "equality": {"problems": {"shell": {"func": bowl, "bounds": BOX, "constraints": SHELL}}},
    "auto": {"problems": {"bowl": (bowl, BOX, 1.0)}, "variants": ["auto", "jso"]},
    # Format 1 has no such study.
    "bench": {"problems": {"bowl": (bowl, BOX, 1.0)}, "variants": ["de", stray], "trace": True},
}
STUDIES = {
    name: {"variants": "lshade-epsin", "runs": 2, "max_evals": 600, "workers": 1} | changes
    for name, changes in _STUDIES.items()
}


def problems():
    """The official CEC data may not be committed, so generated data stand in an official's form."""
    from fastde.problems import _cec

    placements = _cec.generated_placements(_cec.SUITES["cec2014"], 17, 10, 1)
    return {
        "classic": fastde.problems.classic("rastrigin", 3),
        "four-bar": fastde.problems.four_bar(),
        "generated": fastde.problems.cec2017(21, 5, instance=2),
        "official-form": _cec._official("cec2014", 17, placements),
    }


@contextlib.contextmanager
def _interrupted_at(last_call, func):
    """Ctrl-C from outside the objective, whose code stays that of the call which resumes."""
    calls = itertools.count()

    def watch(frame, event, argument):
        if event == "call" and frame.f_code is func.__code__ and next(calls) == last_call:
            raise KeyboardInterrupt

    sys.setprofile(None if last_call is None else watch)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        sys.setprofile(None)


def _pickled_optimizer(bounds=BOX, **settings):
    optimizer = fastde.Optimizer(bounds, max_evals=3_000, seed=1, **settings)
    for _ in range(5):
        optimizer.tell([bowl(x) for x in optimizer.ask()])
    optimizer.ask()
    return pickle.dumps(optimizer)


def write_samples(path):
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name, call in RUNS.items():
            with _interrupted_at(_RUNS[name][1], call["func"]):
                fastde.minimize(**call, checkpoint=Path(folder, f"{name}.ckpt"))
        for name, call in STUDIES.items():
            fastde.sweep(**call, out=Path(folder, f"{name}.db"), progress=False)
        for file in sorted(Path(folder).iterdir()):
            archive.write(file, file.name)
        archive.writestr("optimizer-epsin.pickle", _pickled_optimizer(constraints=BALL))
        archive.writestr("optimizer-named.pickle", _pickled_optimizer(NAMED, asynchronous=True))
        archive.writestr("optimizer-auto.pickle", _pickled_optimizer(variant="auto"))
        for name, problem in problems().items():
            archive.writestr(f"problem-{name}.pickle", pickle.dumps(problem))
