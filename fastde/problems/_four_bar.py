"""The two linkage problems of the RUSDE paper."""

import math

import numpy as np

from fastde._settings.checks import unknown_name
from fastde.problems._problem import Problem
from fastde_kernels.machine.structs import padded
from fastde_kernels.problems import linkage

_LOOP = [
    (0.5, 1.1), (0.4, 1.1), (0.3, 1.1), (0.2, 1.0), (0.1, 0.9), (0.005, 0.75), (0.02, 0.6),
    (0.0, 0.5), (0.0, 0.4), (0.03, 0.3), (0.1, 0.25), (0.15, 0.2), (0.2, 0.3), (0.3, 0.4),
    (0.4, 0.5), (0.5, 0.7), (0.6, 0.9), (0.6, 1.0),
]  # fmt: skip
# The targets, the limit of lengths and offsets, and the step between crank angles (0: free).
CASES = {
    "six-points": ([(20.0, float(y)) for y in range(20, 50, 5)], 60.0, 0.0),
    "eighteen-points": (_LOOP, 50.0, math.pi / 9),
}


def four_bar(case: str = "six-points") -> Problem:
    """A linkage whose coupler point passes through targets: "six-points" or "eighteen-points".

    The variables are the links r1 (ground), r2 (crank), r3 and r4; the coupler point r_cx, r_cy;
    the crank's pivot x0, y0; the ground link's angle; and six crank angles, or the first of
    eighteen. The value is the sum of squared distances, plus 1e4 for each of: Grashof's condition
    broken, crank angles out of order, links that cannot meet.
    """
    if case not in CASES:
        raise unknown_name("four-bar case", case, CASES)
    targets, limit, crank_step = CASES[case]
    angles = 1 + (1 if crank_step else len(targets))
    bounds = [(0.0, limit)] * 4 + [(-limit, limit)] * 4 + [(0.0, math.tau)] * angles
    return Problem(
        f"four-bar:{case}",
        bounds,
        None,
        kernel=linkage.evaluate,
        data=linkage.Linkage(targets=np.array(targets), crank_step=crank_step),
        scratch_rows=padded(len(bounds)),
        recipe=(four_bar, (case,)),
    )
