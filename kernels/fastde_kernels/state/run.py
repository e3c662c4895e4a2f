"""Everything that a run is, as plain arrays and counters.

Rows of points are padded with zeros to whole vectors, and so is every array with one entry per
member or trial.
"""

from fastde_kernels.machine.calls import call
from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.structs import Floats, IntMatrix, Ints, Matrix, Saved, Struct, struct
from fastde_kernels.maths.randomness import bits
from fastde_kernels.state.nonlinear import Nonlinear
from fastde_kernels.state.patches import Patches
from fastde_kernels.state.trace import Trace

RUNNING, TARGET_REACHED, COLLAPSED, BUDGET_SPENT = range(4)
# What a variant needs of a batch before it can go on: any points from the whole box, as many as
# were proposed; nothing, since a trial without a value just loses; or each point's own value.
SAMPLE, TRIALS, EXACT = range(3)
MAX_DIFFERENCES = 3
MAX_PICKS = 5
MOST_WITNESSES = 2
# The rows of Record.constraint_values that follow the witnesses':
AT_BEST, AT_REJECTED = MOST_WITNESSES, MOST_WITNESSES + 1
FEWEST_SHARED = 16_000  # coordinates; fewer are built or moved before a thread could wake


@struct
class Linear(Struct):
    """low <= A x <= high, with A in compressed sparse rows."""

    first_entry: Ints
    columns: Ints
    entries: Floats
    low: Floats
    high: Floats
    weights: Floats  # bring the rows' violations to one scale
    # normals is mixing @ (the equalities' rows), and the rows of normals * units are orthonormal.
    equalities: Ints
    least_misses: Floats  # worth a step, where all of an equality's terms are heading for 0
    units: Floats  # 0 for a variable that cannot move
    normals: Matrix
    mixing: Matrix
    # Scratch:
    misses: Floats
    direction: Floats


@struct
class Space(Struct):
    """Where the search may go."""

    dim: int
    low: Floats  # integer variables reach half a step further, so that end values are as likely
    high: Floats
    integers: Ints  # the variables that are rounded before evaluation
    is_integer: Ints  # by variable
    has_bent_integers: bool
    may_bend: Ints  # by variable: whether a variant is free to change its bend
    choices: IntMatrix  # for each: its variable, and where its stretch of `shuffled` starts
    shuffled: Ints  # the options' numbers, in the order in which they lie along the coordinate
    has_linear: bool
    linear: Linear
    given: Matrix  # the caller's first members, as points
    inherited: int  # so many of those bring their values, and use no budget


@struct
class Population(Struct):
    """Members are rows 0 to size - 1. The archive's rows start at `capacity`."""

    capacity: int
    size: Saved[int]
    archive_size: Saved[int]
    rows: Saved[Matrix]
    keys: Saved[Ints]
    order: Saved[Ints]  # the members from best to worst
    bends: Saved[Floats]  # of the coordinates in which the rows are; see maths/bending.py
    sorting: IntMatrix  # scratch


@struct
class Plan(Struct):
    """How to build each trial of a batch; see trials.py. Index arrays name population rows."""

    numbers: Ints  # 0, 1, 2, ...
    target: Ints
    base: Ints
    differences: int
    plus: IntMatrix
    minus: IntMatrix
    factor: Matrix
    threshold: Ints
    run_start: Ints
    run_length: Ints
    mask_stream: int
    repair: int
    repair_stream: int
    # What the variant drew, for its update to learn from.
    scale: Floats
    rate: Floats
    slot: Ints
    spare: Floats  # scratch for one draw
    pending: Ints  # likewise
    elite: Ints
    picks: IntMatrix


@struct
class Batch(Struct):
    """The trials of one step."""

    is_screened: bool  # some constraint may keep points from the objective
    projected: int  # the trials that have been moved onto the nonlinear equalities
    is_measured: bool  # by the nonlinear constraints
    constraint_values: Matrix  # theirs; it has no columns without them
    kind: int
    # An asynchronous run may need more trials than one step has:
    draw: int  # which set of them this is
    is_aside: bool  # they are ordinary trials, made while a local search waits for its values
    missing: int  # the trials whose values have not come when the variant learns
    proposed: int
    count: int  # those that the budget allows
    recorded: Saved[int]
    keys: Saved[Ints]
    bends: Saved[Floats]  # of the trials: the population's, unless they are to replace it
    trials: Matrix
    points: Matrix  # what the trials stand for; the same array in a plain box
    patches: Patches
    values: Floats
    violations: Floats  # beyond their tolerances, weighted, and summed over the constraints
    largest_violations: Floats
    successes: int
    winners: Ints  # the trials that replace their targets
    shelves: Ints  # the archive rows that those targets go to, or 0
    gains: Floats  # by how much, as weights in [0, 1]


@struct
class Record(Struct):
    """The best point so far, and how it came about."""

    nfev: Saved[int]
    nfail: Saved[int]  # of those, the ones that gave NaN
    key: Saved[int]
    point: Saved[Floats]
    largest_violation: Saved[float]
    has_target: bool
    target_key: int
    target_nfev: Saved[int]  # the evaluation that first reached the target, or 0
    marks: Ints  # evaluation counts, rising from 1, at which the best key is noted
    marked_keys: Saved[Ints]
    marks_passed: Saved[int]
    # The first points with finite values that differ, by which a checkpoint tells its problem.
    witnesses: Saved[int]
    witness_keys: Saved[Ints]
    witness_points: Saved[Matrix]
    # A constraint such as max(0, excess) says nothing where it holds. So one early point is kept
    # that breaks as many nonlinear constraints as any.
    most_broken: Saved[int]
    rejected_point: Saved[Floats]
    # Those of the nonlinear constraints, at each of these points.
    constraint_values: Matrix
    has_constraint_values: Ints


@struct
class Wiring(Struct):
    """Addresses of separately compiled code and of what it works on; see machine/calls.py."""

    start: int
    propose: int
    update: int
    variant_state: int
    take_values: int
    screen_batch: int  # 0 unless the loop itself measures nonlinear constraints
    prepare_points: int  # 0 in a plain box
    restart_if_spent: int  # 0 without integers
    note_trials: int  # both 0 without a trace
    note_outcome: int
    build_rows: int
    move_rows: int
    evaluate_rows: int
    objective: int
    objective_data: Ints  # by thread
    objective_scratch: Matrix  # one equal share of rows per thread
    threads: int
    fewest_shared: int  # the smallest number of evaluations that repays waking the threads
    run_on_threads: int
    board: Ints  # the task that the threads share; see engine/parallel.py
    give_way: int


@struct
class State(Struct):
    space: Space
    nonlinear: Nonlinear
    population: Saved[Population]
    plan: Plan
    batch: Saved[Batch]
    record: Saved[Record]
    wiring: Wiring
    seed: int
    max_evals: int
    xtol: float
    restart_xtol: float  # the variant's own; a finer xtol ends only a run that starts collapsed
    horizon: Saved[float]  # the budget that schedules assume; an estimate if time is the budget
    used: Saved[int]  # of the budget: evaluations, and candidates that a constraint rejected
    progress: Saved[float]  # the papers' t, as of the last whole batch
    step: Saved[int]  # batches so far
    generation: Saved[int]
    status: Saved[int]
    is_restarting: Saved[bool]  # the batch is a fresh population
    restart_key: Saved[int]  # the best key at the last restart
    idle_restarts: Saved[int]  # collapses since that key last changed
    streams: int  # handed out in this step
    trace: Trace


@inline
def new_stream(state: State) -> int:
    """A random stream of its own for one purpose in this step."""
    state.streams += 1
    return bits(bits(state.seed, state.step), state.streams)


@inline
def given_rows(state: State) -> int:
    """How many of the batch's points are the caller's, which are evaluated exactly as given."""
    return 0 if state.step or state.batch.draw else len(state.space.given)


@inline
def share_out(state: State, task: int, first: int, last: int, worthwhile: bool) -> None:
    """Run task(state, first, last, thread) over a range, on the run's threads."""
    if worthwhile and state.wiring.threads > 1:
        call(state.wiring.run_on_threads, (state, task, first, last))
    else:
        call(task, (state, first, last, 0))
