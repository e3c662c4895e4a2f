"""Compare the CEC functions with values from the organisers' C code.

    python benchmarks/check_golden.py FOLDER

FOLDER holds cec2014.npz and so on, with arrays x_f07_d30 (points) and y_f07_d30 (values).
"""

import argparse
import re
import sys
from pathlib import Path

import numpy as np

import fastde

TOLERANCE = 1e-11
# On the large-scale suite, Rastrigin's and Ackley's functions lose digits to cancellation, and the
# weights multiply the loss. By function: the relative and the absolute tolerance.
LOOSER = {
    2: (1e-11, 1e-10),
    5: (1e-11, 1e-7),
    9: (1e-11, 1e-6),
    3: (1e-9, 1e-10),
    6: (1e-9, 1e-7),
    10: (1e-9, 1e-6),
}


def check(path: Path, data_dir: Path | None) -> bool:
    make, golden, shares = getattr(fastde.problems, path.stem), np.load(path), {}
    is_large = path.stem == "cec2013lsgo"
    for name in golden:
        if match := re.fullmatch(r"x_f(\d+)_d(\d+)", name):
            function, dim = map(int, match.groups())
            problem = make(function, dim, data_dir=data_dir if is_large else None)
            relative, absolute = (LOOSER if is_large else {}).get(function, (TOLERANCE, 0))
            expected = golden["y" + name[1:]]
            shares[function, dim] = abs(problem(golden[name]) - expected) / (
                relative * abs(expected) + absolute
            )
    (function, dim), worst = max(shares.items(), key=lambda entry: entry[1].max())
    every = np.concatenate(list(shares.values()))
    print(f"{path.stem}: {len(every)} values; the worst, of F{function} at D = {dim},", end=" ")
    print(f"uses {worst.max():.2%} of its tolerance")
    return bool(np.all(every <= 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data-dir", type=Path, help="of the large-scale suite")
    options = parser.parse_args()
    results = [check(path, options.data_dir) for path in sorted(options.folder.glob("cec*.npz"))]
    if not results or not all(results):
        sys.exit("no golden files, or a value outside its tolerance")


if __name__ == "__main__":
    main()
