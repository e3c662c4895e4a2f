"""Kill and interrupt checkpointed runs and sweeps at random, and see what it costs.

    python perf/soak.py [--blows 200] [--seed 0]

Each trial is started again after every blow. In the end it must have the bits of an unbroken run,
and may have done twice only what finished just before a blow. POSIX only; about 15 minutes.
"""

import argparse
import collections
import concurrent.futures
import contextlib
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint

import fastde
from fastde._search.witnesses import witnesses_of

BOX = [(-5, 5)] * 4
BLOWS_PER_TRIAL = 5
OLDEST_LOSS = 2.0  # seconds between the end of some work and the blow that may undo it
RUNS, EVALS_PER_RUN, EVALS = 40, 60, 1_500
KINDS = {
    "run, 2 processes": ("run", 2),
    "run, 3 processes, constrained": ("constrained", 3),
    "run, ProcessPoolExecutor": ("run", "processes"),
    "run, ThreadPoolExecutor": ("run", "threads"),
    "sweep, 2 processes": ("sweep", 2),
    "sweep, 1 worker": ("sweep", 1),
}
VARIANTS = ["lshade-epsin", "auto", "deggde", "jso", "rusde"]


class Trial(NamedTuple):
    kind: str
    variant: str
    seed: int


class Blow(NamedTuple):
    name: str
    time: float
    seconds_to_end: float


def name_of(x: np.ndarray) -> str:
    return x.tobytes().hex()


def bumpy(x: np.ndarray) -> float:
    return float(np.sum((x - 1.5) ** 2 - 3 * np.cos(4 * x)))


def simulator(x: np.ndarray, log: str, pace: float) -> float:
    """Its run times are lognormal, so that values come back out of order."""
    time.sleep(pace * random.Random(zlib.crc32(x.tobytes())).lognormvariate(0, 1))
    with open(log, "a") as file:
        file.write(f"{name_of(x)} {time.time()} {os.getpid()}\n")
    return bumpy(x)


def call(trial: Trial, folder: Path, workers: Any, pace: float) -> Any:
    """What has to come out the same."""
    task, args = KINDS[trial.kind][0], (str(folder / "log"), pace)
    if task == "sweep":
        problems = {"bumpy": {"func": simulator, "bounds": BOX, "args": args}}
        settings = {"runs": RUNS, "max_evals": EVALS_PER_RUN, "seed": trial.seed}
        settings |= {"out": folder / "work", "workers": workers, "progress": False}
        rows = fastde.sweep(trial.variant, problems=problems, **settings).rows(details=True)
        return [(row["run"], row["x"].tobytes(), row["curve"].tobytes()) for row in rows]
    ring = NonlinearConstraint(lambda x: [x @ x, 1e6 * x[0]], [4, -4e6], [60, 4e6])
    result = fastde.minimize(
        simulator,
        BOX,
        args,
        variant=trial.variant,
        max_evals=EVALS,
        seed=trial.seed,
        constraints=ring if task == "constrained" else (),
        workers=workers,
        checkpoint=folder / "work",
    )
    return {name: np.asarray(value).tobytes() for name, value in result.items()}


def sitting(trial: Trial, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    task, workers = KINDS[trial.kind]
    pace = 0.01 if task != "sweep" else 0.003 * workers
    with contextlib.ExitStack() as stack:
        if workers == "threads":
            workers = stack.enter_context(concurrent.futures.ThreadPoolExecutor(2))
        elif workers == "processes":
            spawn = multiprocessing.get_context("spawn")
            workers = stack.enter_context(concurrent.futures.ProcessPoolExecutor(2, spawn))
        call(trial, folder, workers, pace)


def read_log(folder: Path) -> list[tuple[str, float, int]]:
    lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
    return [(name, float(at), int(pid)) for name, at, pid in map(str.split, lines)]


def start(trial: Trial, folder: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, __file__, "--sitting", *map(str, (*trial, folder))]
    with (folder / "errors").open("wb") as errors:
        return subprocess.Popen(command, stderr=errors, start_new_session=True)


def strike(trial: Trial, folder: Path, chance: random.Random) -> Blow | None:
    """As a terminal or a batch system would: at the whole process group. None if it ended first."""
    name, logged = chance.choice(["SIGKILL", "SIGINT"]), len(read_log(folder))
    waits_for_work, delay = chance.random() < 0.9, chance.uniform(0, 3)
    with start(trial, folder) as process:
        while waits_for_work and len(read_log(folder)) == logged and process.poll() is None:
            time.sleep(0.05)
        with contextlib.suppress(subprocess.TimeoutExpired):
            if process.wait(delay):
                raise RuntimeError((folder / "errors").read_text())
            return None
        struck = time.time()
        os.killpg(process.pid, getattr(signal, name))
        process.wait(60)
        return Blow(name, struck, time.time() - struck)


def witnesses(trial: Trial, folder: Path) -> set[str]:
    """These are evaluated again on purpose."""
    if not (folder / "work").exists() or not (folder / "work").stat().st_size:
        return set()
    task = KINDS[trial.kind][0]
    if task == "sweep":
        stored = fastde.load_results(folder / "work")._study.witnesses.values()
        return {name_of(witness.x) for each in stored for witness in each}
    ring = NonlinearConstraint(sum, [4, -4e6], [60, 4e6]) if task == "constrained" else None
    search = fastde.Optimizer.load(folder / "work", constraints=ring)._search
    return {name_of(witness.x) for witness in witnesses_of(search)}


def is_running(pid: int) -> bool:
    listing = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return listing.stdout.strip()[:1] not in ("", "Z")


def ages_of_losses(log: list[Any], pieces: set[str], blows: list[Blow]) -> list[float]:
    """For each piece of work that was done again, how long before the blow it had ended."""
    ends = collections.defaultdict(list)
    for name, at, _ in log:
        ends[name] += [at] if name in pieces else []
    undone = [at for times in ends.values() for at in times[:-1]]
    # An evaluation that was in flight may have ended between the blow and its process's end.
    return [
        min(b.time - at for b in blows if at < b.time + b.seconds_to_end + 0.3) for at in undone
    ]


def run_trial(trial: Trial, most_blows: int) -> dict[str, Any]:
    chance = random.Random(trial.seed)
    with tempfile.TemporaryDirectory() as unbroken, tempfile.TemporaryDirectory() as name:
        expected, folder = call(trial, Path(unbroken), 1, 0.0), Path(name)
        points = [point for point, _, _ in read_log(Path(unbroken))]
        pieces = {point for point, count in collections.Counter(points).items() if count == 1}
        if KINDS[trial.kind][0] == "sweep":  # a piece is a run, which ends with its last point
            pieces &= set(points[EVALS_PER_RUN - 1 :: EVALS_PER_RUN])
        blows: list[Blow] = []
        while len(blows) < most_blows and (blow := strike(trial, folder, chance)):
            blows.append(blow)
            pieces -= witnesses(trial, folder)
        is_same = call(trial, folder, 1, 0.0) == expected
        log = read_log(folder)
        time.sleep(1)
        left = sum(map(is_running, {pid for _, _, pid in log} - {os.getpid()}))
    ages = ages_of_losses(log, pieces, blows)
    return {"kind": trial.kind, "blows": blows, "is_same": is_same, "ages": ages, "left": left}


def report(outcomes: list[dict[str, Any]]) -> bool:
    """Whether all is well."""
    print("| kind | trials | same bits | kill -9 | Ctrl-C | done twice | oldest loss | orphans |")
    print("|---" * 8 + "|")
    for kind in (*KINDS, "all"):
        chosen = [each for each in outcomes if kind in (each["kind"], "all")]
        names = collections.Counter(blow.name for each in chosen for blow in each["blows"])
        ages = [age for each in chosen for age in each["ages"]]
        same, left = (sum(each[key] for each in chosen) for key in ("is_same", "left"))
        cells = [kind, len(chosen), same, names["SIGKILL"], names["SIGINT"], len(ages)]
        cells += [f"{max(ages, default=0):.2f} s", left]
        print("| " + " | ".join(map(str, cells)) + " |")
    ends = [b.seconds_to_end for each in outcomes for b in each["blows"] if b.name == "SIGINT"]
    print(f"From Ctrl-C to the end of the process: median {np.median(ends or [0]):.2f} s")
    return same == len(outcomes) and not left and max(ages, default=0) <= OLDEST_LOSS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--blows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sitting", nargs=4, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.sitting:
        kind, variant, seed, folder = options.sitting
        sitting(Trial(kind, variant, int(seed)), Path(folder))
        return 0
    chance, outcomes, left = random.Random(options.seed), [], options.blows
    while left:
        kind = list(KINDS)[len(outcomes) % len(KINDS)]
        trial = Trial(kind, chance.choice(VARIANTS), chance.randrange(2**32))
        outcomes.append(run_trial(trial, min(left, BLOWS_PER_TRIAL)))
        left -= len(outcomes[-1]["blows"])
        print(f"{options.blows - left} blows", file=sys.stderr)
    return 0 if report(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
