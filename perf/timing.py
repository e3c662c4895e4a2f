"""Timing rivals side by side, so that a noisy machine slows them alike."""

import argparse
import statistics
import time
from collections.abc import Callable, Iterable, Mapping


def side_by_side(works: Mapping[str, Callable[[], float]], rounds: int = 7) -> dict[str, float]:
    """The median seconds per unit, over rounds in which each takes a turn.

    A work returns how many units it did, such as evaluations. A first, untimed call compiles.
    """
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(1 + rounds):
        for name, work in works.items():
            start = time.perf_counter()
            units = work()
            seconds[name].append((time.perf_counter() - start) / units)
    return {name: statistics.median(each[1:]) for name, each in seconds.items()}


def run_chosen(measurements: Iterable[Callable[[], None]], description: str) -> None:
    """A command line that runs the measurements it names, or all."""
    by_name = {each.__name__.replace("_", "-"): each for each in measurements}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(by_name)}; by default all")
    for name in parser.parse_args().names or by_name:
        if name not in by_name:
            parser.error(f"there is no measurement {name!r}")
        print(f"\n{name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
