"""Compare the working tree's speed with a git revision's, and fail on a slowdown.

    python perf/compare.py main
    python perf/compare.py HEAD~3 -k kernel/ variant/lshade

Two processes on one core take turns at each workload, and the median of the paired ratios counts.
Where arrays land in memory can change a time by a fifth, so each turn allocates afresh, and a
suspect is measured again in further pairs of processes.
"""

import argparse
import collections
import io
import json
import os
import random
import statistics
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SUSPECT, SLOWER, PAIRS = 1.05, 1.10, 5
_SECONDS, _MOST_ROUNDS = 0.7, 60
_FEWEST_AT_FIRST, _FEWEST_TO_CONFIRM = 2, 8  # rounds, of a workload too long for those seconds


def is_slower(ratios: list[float]) -> bool:
    return len(ratios) == PAIRS and statistics.median(ratios) > SLOWER


def serve() -> None:
    """Answer each workload's name with its time, and an empty line with all the names."""
    from workloads import WORKLOADS

    held = collections.deque(maxlen=32)  # so that the next arrays land elsewhere
    for name in map(str.strip, sys.stdin):
        answer: Any = list(WORKLOADS)
        try:
            if name:
                held += [bytes(random.randrange(100_000)), work := WORKLOADS[name]()]
                if name.startswith("kernel/"):
                    work()  # brings its rows into the processor's cache
                start = time.perf_counter()
                work()
                answer = time.perf_counter() - start
        except Exception as error:
            answer = repr(error)
        print(json.dumps(answer), flush=True)


class Side(subprocess.Popen[str]):
    """A process that imports fastde from one tree, and the workloads from this one."""

    def __init__(self, tree: Path) -> None:
        paths = os.pathsep.join(map(str, (tree, tree / "kernels", ROOT / "perf")))
        super().__init__(
            [sys.executable, "-c", "import compare; compare.serve()"],
            env=os.environ | {"PYTHONPATH": paths},
            cwd=tree,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def ask(self, name: str) -> Any:
        print(name, file=self.stdin, flush=True)
        return json.loads(self.stdout.readline() or sys.exit(f"a process died on {name!r}"))


def check_out(revision: str) -> Path:
    """It is kept, along with its compiled kernels."""

    def git(*arguments: str) -> bytes:
        ended = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
        return sys.exit(ended.stderr.decode().strip()) if ended.returncode else ended.stdout

    commit = git("rev-parse", "--verify", f"{revision}^{{commit}}").decode().strip()
    tree = ROOT / ".benchmarks" / commit
    if not tree.exists():
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "fastde", "kernels"))) as files:
            files.extractall(tree.with_suffix(".part"), filter="data")
        tree.with_suffix(".part").rename(tree)
    return tree


def ratio_of(name: str, new: Side, old: Side, fewest: int) -> float | None:
    if isinstance(first := new.ask(name), str):
        sys.exit(f"{name} fails in the working tree: {first}")
    if isinstance(failure := old.ask(name), str):
        print(f"{name:26}skipped: the revision cannot run it ({failure})")
        return None
    ratios, end = [], time.perf_counter() + _SECONDS
    while len(ratios) < (_MOST_ROUNDS if time.perf_counter() < end else fewest):
        seconds = {side: side.ask(name) for side in ((new, old), (old, new))[len(ratios) % 2]}
        ratios.append(seconds[new] / seconds[old])
    return statistics.median(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision")
    parser.add_argument("-k", nargs="+", default=[""], help="only names that hold one of these")
    options = parser.parse_args()
    tree = check_out(options.revision)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with Side(ROOT) as side:
        suspects = [name for name in side.ask("") if any(part in name for part in options.k)]
    ratios: dict[str, list[float]] = {}
    for pair in range(1, PAIRS + 1):
        fewest = _FEWEST_AT_FIRST if pair == 1 else _FEWEST_TO_CONFIRM
        with Side(ROOT) as new, Side(tree) as old:
            for name in suspects:
                if (ratio := ratio_of(name, new, old, fewest)) is not None:
                    ratios.setdefault(name, []).append(ratio)
                    print(f"{name:26}{ratio:.3f} times as long, in pair {pair}", flush=True)
        suspects = [name for name, seen in ratios.items() if statistics.median(seen) > SUSPECT]
        if not suspects:
            break
    if not ratios:
        sys.exit("nothing was compared")
    if slower := [name for name, seen in ratios.items() if is_slower(seen)]:
        shown = (f"{name} ({statistics.median(ratios[name]):.2f})" for name in slower)
        sys.exit(f"Slower than {options.revision}: {', '.join(shown)}")
    print(f"None of {len(ratios)} workloads is slower than in {options.revision}.")


if __name__ == "__main__":
    main()
