"""Check that the working tree gives the same bits as a git revision, on seeded runs.

    python perf/same_bits.py main

Every variant runs in a plain box, and with integers and each kind of constraint, with
the default xtol and with none. Each also runs on 203 variables, where other code builds the trials.
"""

import argparse
import hashlib
import itertools
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from compare import ROOT, check_out

BOX = [(-5, 5)] * 5
LIMITS: dict[str, dict[str, Any]] = {
    "box": {},
    "integers": {"integrality": [1, 0, 1, 0, 0]},
    "linear": {"constraints": LinearConstraint([[1, 1, 0, 0, 2]], 1, 4)},
    "linear equality": {"constraints": LinearConstraint(np.ones(5), 2, 2)},
    "nonlinear": {"constraints": NonlinearConstraint(lambda x: x @ x, 0, 4)},
    "nonlinear equality": {"constraints": NonlinearConstraint(lambda x: x @ x, 4, 4)},
    "two linear": {"constraints": LinearConstraint([[1, 1, 0, 0, 2], [0, 9, 9, 9, 0]], 1, 4)},
    "two nonlinear": {"constraints": NonlinearConstraint(lambda x: [x @ x, x.prod()], 0, [4, 0.1])},
    "polish": {"polish": True},
    "all": {
        "integrality": [1, 0, 0, 0, 0],
        "constraints": [
            LinearConstraint(np.ones(5), 1, 4),
            NonlinearConstraint(lambda x: x[1] * x[2], -1, 1),
        ],
        "polish": True,
    },
}


def bumpy(x: np.ndarray) -> float:
    return np.sum((x - 1.5) ** 2 - 3 * np.cos(4 * x))


def results() -> Iterator[tuple[str, Any]]:
    import fastde

    hybrid = fastde.problems.cec2014(17, 10, instance=1)
    for variant, xtol in itertools.product(fastde.variants(), (1e-12, 0)):
        label, settings = f"{variant}, xtol={xtol}", {"variant": variant, "xtol": xtol, "seed": 1}
        yield f"{label}, compiled", fastde.minimize(hybrid, **settings)
        for name, limits in LIMITS.items():
            result = fastde.minimize(bumpy, BOX, max_evals=3_000, **settings, **limits)
            yield f"{label}, {name}", result
    large = fastde.problems.cec2014(17, 203, instance=1)
    sparse = [("de", {"strategy": "rand2exp"}), ("de", {"crossover": 0.0})]
    for variant, options in [(name, {}) for name in fastde.variants()] + sparse:
        budget = 70_000 if variant in ("auto", "shade-ils") else 5_000
        result = fastde.minimize(large, variant=variant, options=options, max_evals=budget, seed=1)
        yield f"{variant} {options}, large", result
    for name, limits in LIMITS.items():
        result = fastde.differential_evolution(bumpy, BOX, maxiter=20, rng=1, **limits)
        yield f"the drop-in, {name}", result


def print_digests() -> None:
    digests = {}
    for name, result in results():
        fields = (result.x, result.fun, result.nfev, result.population, result.get("history", 0))
        raw = b"".join(np.asarray(field, float).tobytes() for field in fields)
        digests[name] = hashlib.sha256(raw).hexdigest()
    print(json.dumps(digests))


def start(tree: Path) -> subprocess.Popen[bytes]:
    paths = os.pathsep.join(map(str, (tree, tree / "kernels", ROOT / "perf")))
    command = [sys.executable, "-c", "import same_bits; same_bits.print_digests()"]
    environment = os.environ | {"PYTHONPATH": paths}
    return subprocess.Popen(command, cwd=tree, env=environment, stdout=subprocess.PIPE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision")
    revision = parser.parse_args().revision
    with start(ROOT) as ours, start(check_out(revision)) as theirs:
        new, old = (json.loads(side.communicate()[0]) for side in (ours, theirs))
    differing = [name for name in old if new.get(name) != old[name]]
    for name in differing:
        print(f"differs: {name}")
    print(f"{len(old) - len(differing)} of {len(old)} runs give the same bits as {revision}.")
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
