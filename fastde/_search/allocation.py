"""Making the engine's state for given settings, and pointing it at the compiled code."""

import functools
import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from fastde._search.linear import linear_for_kernels
from fastde._settings.box import search_box
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.settings import EVALS_PER_DIM, Settings
from fastde._settings.variants import algorithm_of
from fastde_kernels.engine import loop, restarts, space
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.structs import Floats, Struct, floats, ints, matrix, padded
from fastde_kernels.operators import selection
from fastde_kernels.operators.ranking import SORTING_ROWS
from fastde_kernels.state import keys, patches
from fastde_kernels.state.run import (
    AT_REJECTED,
    MAX_DIFFERENCES,
    MAX_PICKS,
    MOST_WITNESSES,
    Batch,
    Plan,
    Population,
    Record,
    Space,
    State,
    Wiring,
)

# The history notes the best value at these evaluation counts: 8 to 16 in each doubling.
HISTORY_MARKS = np.array(sorted({k << e for k in range(1, 16) for e in range(45)}), np.int64)


def search_budget(settings: Settings) -> int:
    """The evaluations that the search may use; polish gets what it leaves."""
    if settings.max_evals is None:
        return LARGEST_COUNT
    reserve = min(settings.max_evals // 10, 200 * (settings.dim + 1)) if settings.polish else 0
    return settings.max_evals - reserve


def settings_bends(settings: Settings) -> Floats:
    """Those that make the logarithmic variables so; see maths/bending.py."""
    bends = floats(settings.dim)
    if settings.variables is not None:
        chosen = list(settings.variables.logarithmic)
        low, high = search_box(settings.box, settings.integers)[chosen].T
        bends[chosen] = np.log(high / low)
    return bends


def _may_bend(settings: Settings) -> bool:
    """Whether the variant may choose its coordinates. Rounding in them could spoil an equality."""
    has_equalities = settings.constraints is not None and settings.constraints.has_equalities
    algorithm = algorithm_of(settings.algorithm)
    return algorithm.bends_coordinates(settings.options) and not has_equalities


def _are_points_mapped(settings: Settings) -> bool:
    """Whether they differ from the trials."""
    has_logarithms = settings.variables is not None and bool(settings.variables.logarithmic)
    return bool(len(settings.integers)) or has_logarithms or _may_bend(settings)


def _attach_choices(made: Space, settings: Settings) -> None:
    """DE takes neighbouring values for alike, so each run lays out the options in its own order."""
    assert settings.variables is not None
    random, choices = np.random.default_rng(settings.seed), settings.variables.choices
    orders = [random.permutation(len(options)).astype(np.int64) for options in choices.values()]
    starts = np.cumsum([0, *map(len, orders)])[:-1]
    table = np.column_stack([list(choices), starts]).astype(np.int64)
    made.attach(choices=table, shuffled=np.concatenate(orders))


def _space(settings: Settings, bends: Floats) -> Space:
    dim, constraints = settings.dim, settings.constraints
    limits = matrix(2 + len(settings.x0), dim)
    limits[:2, :dim], limits[2:, :dim] = search_box(settings.box, settings.integers).T, settings.x0
    made = Space(dim=dim, low=limits[0], high=limits[1], given=limits[2:])
    made.attach(integers=settings.integers, is_integer=ints(dim), inherited=len(settings.x0_values))
    if len(settings.integers):
        made.is_integer[settings.integers] = 1
        made.has_bent_integers = bool(bends[settings.integers].any())
    if settings.variables is not None and settings.variables.choices:
        _attach_choices(made, settings)
    if _may_bend(settings):
        made.attach(may_bend=ints(dim))
        made.may_bend[settings.free_variables] = bends[settings.free_variables] == 0
    if constraints is not None and len(constraints.low):
        made.attach(has_linear=True, linear=linear_for_kernels(constraints))
    return made


def _plan(count: int) -> Plan:
    width = padded(count)
    return Plan(
        numbers=np.arange(width, dtype=np.int64),
        plus=np.zeros((MAX_DIFFERENCES, width), np.int64),
        minus=np.zeros((MAX_DIFFERENCES, width), np.int64),
        factor=np.zeros((MAX_DIFFERENCES, width)),
        picks=np.zeros((MAX_PICKS, width), np.int64),
        scale=floats(count),
        rate=floats(count),
        spare=floats(count),
        pending=ints(count),
        **{
            name: ints(count)
            for name in ("target", "base", "threshold", "run_start", "run_length", "slot", "elite")
        },
    )


def _batch(count: int, settings: Settings) -> Batch:
    built = matrix(count, settings.dim)
    # Equalities move trials, and an asynchronous run puts earlier ones back.
    is_left_alone = settings.constraints is None and not settings.is_asynchronous
    has_patches = is_left_alone and settings.dim >= patches.FEWEST_COLUMNS
    return Batch(
        is_screened=settings.constraints is not None,
        bends=settings_bends(settings),
        trials=built,
        points=matrix(count, settings.dim) if _are_points_mapped(settings) else built,
        patches=patches.new_patches(count, settings.dim) if has_patches else patches.Patches(),
        keys=ints(count),
        winners=ints(count),
        shelves=ints(count),
        **{name: floats(count) for name in ("values", "violations", "largest_violations", "gains")},
    )


def _record(settings: Settings, marks: NDArray[np.int64]) -> Record:
    marks = marks[: marks.searchsorted(settings.max_evals or LARGEST_COUNT, side="right")]
    return Record(
        key=keys.UNEVALUATED,
        point=floats(settings.dim),
        has_target=settings.target is not None,
        target_key=0 if settings.target is None else keys.key_of(settings.target, 0.0),
        marks=marks,
        marked_keys=np.zeros(len(marks), np.int64),
        largest_violation=math.inf,
        witness_keys=ints(MOST_WITNESSES),
        has_constraint_values=ints(AT_REJECTED + 1),
        rejected_point=floats(settings.dim),
        witness_points=matrix(MOST_WITNESSES, settings.dim),
    )


def new_state(settings: Settings, marks: NDArray[np.int64]) -> tuple[State, Struct]:
    """The engine's state and the variant's own, before any code is compiled."""
    algorithm, size, dim = algorithm_of(settings.algorithm), settings.pop_size, settings.dim
    rows = size + algorithm.archive_rows(settings.options, size)
    count = max(size, algorithm.batch_rows(dim, size))
    key = hashlib.blake2b(str(settings.seed).encode(), digest_size=8).digest()
    bends = settings_bends(settings)
    state = State(
        space=_space(settings, bends),
        population=Population(
            capacity=size,
            size=size,
            rows=matrix(rows, dim),
            keys=ints(rows),
            order=ints(size),
            bends=bends,
            sorting=np.zeros((SORTING_ROWS, padded(max(rows, count) + 1)), np.int64),
        ),
        plan=_plan(count),
        batch=_batch(count, settings),
        record=_record(settings, marks),
        wiring=Wiring(threads=1),
        seed=int.from_bytes(key, "little", signed=True),
        max_evals=search_budget(settings),
        horizon=search_budget(settings) if settings.max_evals else EVALS_PER_DIM * dim,
        xtol=settings.xtol,
        restart_xtol=algorithm.restart_xtol,
    )
    return state, algorithm.create(settings.options, dim, size)


@functools.cache
def _addresses(variant: str) -> dict[str, int]:
    algorithm = algorithm_of(variant)
    return {
        "start": address_of(algorithm.start),
        "propose": address_of(algorithm.propose),
        "update": address_of(algorithm.update),
        "build_rows": address_of(algorithm.builder),
        "move_rows": address_of(selection.move_rows),
        "take_values": address_of(loop.take_values),
    }


def wire(state: State, own: Struct, variant: str) -> None:
    """Compile or load the engine and this variant, and no other."""
    state.wiring.attach(variant_state=own.address, **_addresses(variant))
    if state.space.has_linear or state.batch.points is not state.batch.trials:
        state.wiring.prepare_points = address_of(space.prepare_points)
    if len(state.space.integers) and state.xtol and not state.restart_xtol:
        state.wiring.restart_if_spent = address_of(restarts.restart_if_spent)
