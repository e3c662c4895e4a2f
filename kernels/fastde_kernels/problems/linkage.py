"""Path synthesis of a four-bar linkage, from section 5 of the RUSDE paper.

A design is r1 ... r4, r_cx, r_cy, x0, y0, theta0, and then the free crank angles.
"""

import math

from fastde_kernels.machine.compiler import entry, inline
from fastde_kernels.machine.simd import LANES, Lanes, load, maximum, minimum, splat, sqrt, where
from fastde_kernels.machine.structs import Floats, Matrix, Struct, struct
from fastde_kernels.maths.elementary import cos_turns, sin_turns
from fastde_kernels.operators.repair import clip
from fastde_kernels.problems.tiles import load_tile, store_values

FIRST_ANGLE = 9
_PENALTY = 1e4


@struct
class Linkage(Struct):
    targets: Matrix
    crank_step: float  # between prescribed crank angles; 0 if they are all free


@inline
def _turned(x: Lanes, y: Lanes, cosine: Lanes, sine: Lanes) -> tuple[Lanes, Lanes]:
    return x * cosine - y * sine, x * sine + y * cosine


@inline
def _direction(angle: Lanes) -> tuple[Lanes, Lanes]:
    return cos_turns(angle * (1 / math.tau)), sin_turns(angle * (1 / math.tau))


@inline
def _coupler_point(design: Matrix, crank: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Equation 10 in the ground link's frame, and whether the links can meet at this angle."""
    r1, r2, r3, r4 = load(design, 0), load(design, 1), load(design, 2), load(design, 3)
    cosine, sine = _direction(crank)
    dx, dy = r1 - r2 * cosine, -r2 * sine
    length = maximum(sqrt(dx * dx + dy * dy), 1e-150)
    wanted = (r3 * r3 + length * length - r4 * r4) / (2.0 * r3 * length)
    opening = clip(wanted, -1.0, 1.0)
    along = _turned(dx / length, dy / length, opening, sqrt(1.0 - opening * opening))  # theta3
    x, y = _turned(load(design, 4), load(design, 5), along[0], along[1])
    return r2 * cosine + x, r2 * sine + y, opening == wanted


@inline
def _is_grashof(design: Matrix) -> Lanes:
    r1, r2, r3, r4 = load(design, 0), load(design, 1), load(design, 2), load(design, 3)
    longest = maximum(r1, maximum(r3, r4))
    return (r2 <= minimum(r1, minimum(r3, r4))) & (r2 + longest <= r1 + r3 + r4 - longest)


@inline
def _is_in_order(design: Matrix, count: int) -> Lanes:
    """Round the circle, in either sense: the angles fall once, or rise once."""
    falls = rises = splat(0)
    for k in range(count):
        step = load(design, FIRST_ANGLE + (k + 1) % count) - load(design, FIRST_ANGLE + k)
        falls, rises = where(step > 0.0, falls, falls + 1), where(step < 0.0, rises, rises + 1)
    return (falls == 1) | (rises == 1)


@inline
def _error(own: Linkage, design: Matrix) -> Lanes:
    total, jammed, ground = splat(0.0), splat(0.0), _direction(load(design, 8))
    for k in range(len(own.targets)):
        crank = load(design, FIRST_ANGLE + (0 if own.crank_step else k)) + k * own.crank_step
        x, y, meets = _coupler_point(design, crank)
        x, y = _turned(x, y, ground[0], ground[1])
        x, y = x + load(design, 6) - own.targets[k, 0], y + load(design, 7) - own.targets[k, 1]
        total, jammed = total + (x * x + y * y), where(meets, jammed, _PENALTY)
    if not own.crank_step:
        total += where(_is_in_order(design, len(own.targets)), 0.0, _PENALTY)
    return total + jammed + where(_is_grashof(design), 0.0, _PENALTY)


@entry
def evaluate(
    own: Linkage, points: Matrix, values: Floats, first: int, last: int, tile: Matrix, noise: int
) -> None:
    for start in range(first, last, LANES):
        load_tile(points, start, last, tile)
        store_values(values, start, last, _error(own, tile))
