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


def check(path: Path) -> bool:
    make, golden, errors = getattr(fastde.problems, path.stem), np.load(path), {}
    for name in golden:
        if match := re.fullmatch(r"x_f(\d+)_d(\d+)", name):
            function, dim = map(int, match.groups())
            values = make(function, dim)(golden[name])
            errors[function, dim] = np.abs(values / golden["y" + name[1:]] - 1)
    (function, dim), worst = max(errors.items(), key=lambda entry: entry[1].max())
    every = np.concatenate(list(errors.values()))
    print(f"{path.stem}: {len(every)} values, worst {worst.max():.1e} (F{function}, D = {dim})")
    return bool(np.all(every <= TOLERANCE))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    results = [check(path) for path in sorted(parser.parse_args().folder.glob("cec*.npz"))]
    if not results or not all(results):
        sys.exit(f"no golden files, or a relative difference above {TOLERANCE}")


if __name__ == "__main__":
    main()
