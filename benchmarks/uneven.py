"""What asynchronous=True gains when run times are uneven, on BBOB with a simulated clock.

    python benchmarks/uneven.py auto lshade-epsin de

A run time is drawn from a lognormal. The plain run spends its budget, a batch at a time. The
asynchronous run plans for as many evaluations as fit into that time, and is cut off at its end.
"""

import argparse
import heapq
import itertools
import math
from typing import Any, NamedTuple

import ioh
import numpy as np

import fastde

DIM, FUNCTIONS, SOLVED = 5, range(1, 25), 1e-8


class Outcome(NamedTuple):
    error: float
    seconds: float
    busy: float  # the share of the workers' time


class Simulator:
    def __init__(self, function: int, instance: int, workers: int, sigma: float) -> None:
        self._problem = ioh.get_problem(function, instance, DIM)
        self._random, self._sigma = np.random.default_rng([function, instance]), sigma
        self._workers, self._seed = workers, 100 * function + instance

    def _optimizer(self, **settings: Any) -> fastde.Optimizer:
        return fastde.Optimizer([(-5, 5)] * DIM, seed=self._seed, xtol=0, **settings)

    def _outcome(self, optimizer: fastde.Optimizer, seconds: float, work: float) -> Outcome:
        error = max(optimizer.result.fun - self._problem.optimum.y, SOLVED)
        return Outcome(error, seconds, work / (seconds * self._workers))

    def in_batches(self, variant: str, budget: int) -> Outcome:
        """Within a batch, a free worker takes the next point."""
        optimizer, now, work = self._optimizer(variant=variant, max_evals=budget), 0.0, 0.0
        while not optimizer.done:
            points, free_at = optimizer.ask(), [now] * self._workers
            for seconds in self._random.lognormal(0, self._sigma, len(points)):
                heapq.heapreplace(free_at, free_at[0] + seconds)
                work += seconds
            now = max(free_at)
            optimizer.tell(self._problem(points.tolist()))
        return self._outcome(optimizer, now, work)

    def asynchronously(self, variant: str, deadline: float) -> Outcome:
        budget = round(deadline * self._workers / math.exp(self._sigma**2 / 2))
        optimizer = self._optimizer(variant=variant, max_evals=budget, asynchronous=True)
        out: list[tuple[float, list[float]]] = []
        now, work = 0.0, 0.0
        while not optimizer.done:
            for x in optimizer.ask(self._workers - len(out)).tolist():
                end = now + self._random.lognormal(0, self._sigma)
                heapq.heappush(out, (end, x))
                work += min(end, deadline) - now
            now, x = heapq.heappop(out)
            if now > deadline:
                break
            optimizer.tell([self._problem(x)], points=[x])
        return self._outcome(optimizer, min(now, deadline), work)


def compare(variant: str, per_dim: int, options: argparse.Namespace) -> list[str]:
    outcomes = np.empty((len(FUNCTIONS), options.runs, 2, len(Outcome._fields)))
    for function, run in itertools.product(FUNCTIONS, range(options.runs)):
        simulator = Simulator(function, run + 1, options.workers, options.sigma)
        plain = simulator.in_batches(variant, per_dim * DIM)
        outcomes[function - 1, run] = plain, simulator.asynchronously(variant, plain.seconds)
    plain_errors, errors = np.median(outcomes[..., 0], axis=1).T
    counts = [np.sum(errors < plain_errors), np.sum(errors == plain_errors)]
    busy = [f"{100 * share:.0f} %" for share in outcomes[..., 2].mean(axis=(0, 1))]
    return [*busy, *map(str, [*counts, len(FUNCTIONS) - sum(counts)])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("variants", nargs="+", choices=fastde.variants())
    parser.add_argument("--budgets", type=int, nargs="+", default=[200], help="per D")
    parser.add_argument("--runs", type=int, default=15)
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--sigma", type=float, default=1.0)
    options = parser.parse_args()
    print("| variant | budget | busy: plain | asynchronous | median: better | level | worse |")
    print("|---" * 7 + "|")
    for variant, per_dim in itertools.product(options.variants, options.budgets):
        cells = [variant, f"{per_dim:,}·D", *compare(variant, per_dim, options)]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
