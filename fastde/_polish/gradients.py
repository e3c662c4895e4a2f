"""The objective's gradient, from probes that stay inside the box and the constraints."""

import math
from typing import NamedTuple

import numpy as np

from fastde._polish.local import Local
from fastde._polish.quadratic import null_space, shortest_solution, shortest_step
from fastde._polish.region import Region, Tangent
from fastde._settings.constraints import Array

_CLEARANCE = 1.1  # probes between a wall and the middle of the probes


class _Chord(NamedTuple):
    step: Array
    rise: float


def gradient_in_box(local: Local, u: Array, value: float) -> Array:
    """By central differences. u stands in for a probe that has no finite value."""
    probes = local.probes(u)
    widths = np.zeros(len(u))
    rises = np.zeros(len(u))
    for side in (-1, 1):
        step, rise = local.probed_along_axes(u, value, side * probes)
        widths += np.where(np.isfinite(rise), side * step, 0.0)
        rises += np.where(np.isfinite(rise), side * rise, 0.0)
    return np.divide(rises, widths, out=np.zeros(len(u)), where=widths > 0)


def _lean(tangent: Tangent, axes: Array) -> Array:
    """Along the axes, the least move after which a probe on any of them clears every wall."""
    walls = tangent.walls
    approaches = walls.slopes @ axes
    room = _CLEARANCE * np.abs(approaches).max(1, initial=0.0) + walls.rounding
    found = shortest_step(approaches, room - 0.5 * walls.slack)  # a second probe goes twice as far
    return np.zeros(axes.shape[1]) if found is None else found[0]


def gradient_in_region(
    local: Local, region: Region, u: Array, value: float, tangent: Tangent, is_rough: bool
) -> Array:
    """Along the equalities. A rough one takes half the evaluations, and is biased by curvature."""

    def chord(move: Array) -> _Chord | None:
        end = region.restored(u + move, tangent)
        if end is None or not math.isfinite(probed := local.value(end)):
            return None
        return _Chord(end - u, probed - value)

    def straightened(move: Array) -> _Chord | None:
        """Combined from two chords on one side, so that curvature cancels."""
        if (near := chord(move)) is None or (far := chord(2 * near.step)) is None:
            return None
        return _Chord(2 * near.step - 0.5 * far.step, 2 * near.rise - 0.5 * far.rise)

    measure = chord if is_rough else straightened
    probes = region.probes(u)
    free = null_space(tangent.equalities.slopes * probes)
    axes = probes[:, None] * free
    lean = _lean(tangent, axes)
    middle = axes @ lean
    steps = np.zeros((len(lean), len(lean)))
    rises = np.zeros(len(lean))
    for j, outwards in enumerate((axes * np.copysign(1.0, lean)).T):
        found = measure(middle + outwards) or measure(middle - outwards)
        if found is not None:
            steps[j] = (found.step / probes) @ free
            rises[j] = found.rise
    gradient = free @ shortest_solution(steps, rises) / probes
    level = null_space(tangent.equalities.slopes)
    return np.asarray(level @ (level.T @ gradient))
