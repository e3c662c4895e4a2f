"""Show that compare.py passes unchanged code five times, and catches a kernel made 20 % slower.

    python perf/prove_guard.py [-k NAME ...]

It works on a temporary clone of HEAD.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from compare import ROOT

TWO_DIFFERENCES = "        _build_rows(state, first, last, 2, False)\n"
A_FIFTH_AGAIN = "        _build_rows(state, first, first + (last - first) // 5, 2, False)\n"


def verdict(clone: Path) -> str:
    command = [sys.executable, clone / "perf/compare.py", "HEAD", *sys.argv[1:]]
    ended = subprocess.run(command, capture_output=True, text=True)
    last_line = (ended.stderr if ended.returncode else ended.stdout).splitlines()[-1]
    print(f"exit {ended.returncode}: {last_line}", flush=True)
    return last_line if ended.returncode else ""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
        false_alarms = [verdict(Path(folder)) for _ in range(5)]
        source = Path(folder, "kernels/fastde_kernels/operators/trials.py")
        source.write_text(
            source.read_text().replace(TWO_DIFFERENCES, TWO_DIFFERENCES + A_FIFTH_AGAIN)
        )
        if any(false_alarms) | ("kernel/trials" not in verdict(Path(folder))):
            sys.exit("the guard is not proven")
    print("The guard holds both ways.")


if __name__ == "__main__":
    main()
