"""The arithmetic against which the competitions measure an algorithm's time."""

import math

from fastde_kernels.machine.compiler import entry


@entry
def reference_loop(rounds: int) -> float:
    total = 0.0  # returned, so that the compiler cannot drop the work
    for i in range(1, rounds + 1):
        x = 0.55 + i
        x = (x + x) / 2
        x = math.exp(math.log(math.sqrt(x * x)))
        total += x / (x + 2)
    return total
