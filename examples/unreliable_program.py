"""Drive a program that sometimes crashes and sometimes hangs, and keep a journal of its runs."""

import subprocess
import sys

import fastde

# This stands for your executable. It prints the cost of a reactor.
PROGRAM = """
import math, os, sys, time
rate, stages, gas = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
if gas == "Xe" and stages > 5:
    os._exit(139)
if rate > 100:
    time.sleep(3600)
print(math.log10(rate / 2e-9) ** 2 + abs(stages - 3) + 2 * (gas != "Ar"))
"""


def simulate(params):
    words = [str(params[name]) for name in ("rate", "stages", "gas")]
    command = [sys.executable, "-S", "-c", PROGRAM, *words]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


result = fastde.minimize(
    simulate,
    {
        "rate": fastde.Real(1e-12, 1e3, log=True),
        "stages": fastde.Integer(1, 9),
        "gas": fastde.Choice(["He", "Ar", "Xe"]),
    },
    max_evals=400,
    workers=4,
    asynchronous=True,
    on_error="skip",
    eval_timeout=2,
    journal="reactor.csv",
)
print(f"cost {result.fun:.3g} with {result.params}")
print(f"{result.nfail} of {result.nfev} evaluations failed; reactor.csv says why")
