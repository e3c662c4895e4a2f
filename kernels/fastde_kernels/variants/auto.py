import math
from dataclasses import asdict, dataclass
from typing import Annotated

from fastde_kernels import axes, descent, newest, selection
from fastde_kernels.keys import distance
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Struct, struct
from fastde_kernels.reduction import linear_size
from fastde_kernels.trials import sample_box
from fastde_kernels.variants import lshade, lsrtde
from fastde_kernels.variants.algorithm import Algorithm, Between

N = Annotated[float, Between(-1e9, 1e9)]
SAMPLING, EVOLVING, DESCENDING = range(3)


@dataclass(frozen=True)
class Options:
    scout: N = 0.1
    scout_min: N = 1500
    ssize: N = 18
    msize: N = 18
    eig: N = 0.0
    eig2: N = 0.0
    ls: N = 150
    lsend: N = 30
    restart: N = 1
    tight: N = 1e-10
    ahead: N = 0.01
    p: N = 0.11
    inject: N = 0
    a: N = 0
    b: N = 0


@struct
class Auto(Struct):
    scout: float
    scout_min: float
    ssize: float
    msize: float
    eig: float
    eig2: float
    ls: float
    lsend: float
    restart: float
    tight: float
    ahead: float
    p: float
    inject: float
    a: float
    b: float
    phase: int
    epoch: int
    wide: int
    began: float
    ends: float
    initial: int
    refreshed: int
    until: float
    share: float
    greedy: lshade.LShade
    broad: lsrtde.Lsrtde
    local: descent.Descent
    axes: axes.Axes


def create(options, dim, size):
    return Auto(
        **asdict(options),
        greedy=lshade.create(lshade.Options(p_best=options.p), dim, size),
        broad=lsrtde.create(None, dim, size),
        local=descent.new_descent(dim),
        axes=axes.new_axes(dim, max(size, dim)),
    )


@kernel
def plan_epoch(state, own):
    dim, left = state.space.dim, state.horizon - state.used
    own.wide = (own.epoch % 2 == 1 or own.scout == 0) and (left > 1000 * dim or own.scout == 0)
    span = left
    if own.epoch == 0 and own.scout > 0:
        span = max(own.scout * left, own.scout_min * dim)
        if span > 0.5 * left:
            span = left
        span -= min(0.6 * span, own.ls * dim) if span == left else 0
    else:
        span -= min(0.3 * span, own.lsend * dim)
    own.began, own.ends = state.used, state.used + span
    size = (own.msize if own.wide else own.ssize) * dim * math.sqrt(min(1.0, span / (10000 * dim)))
    own.initial = min(state.population.capacity, max(8, int(size)))
    own.phase = SAMPLING


@kernel
def begin_epoch(state, own):
    own.phase, own.refreshed, own.share = EVOLVING, -(10**9), 0.5
    for k in range(5):
        own.greedy.memory.scale[k] = own.greedy.memory.rate[k] = 0.5
        own.broad.memory.rate[k] = 1.0
    own.broad.success_rate = 0.5
    if own.wide:
        lsrtde.start(state, own.broad)


@kernel
def start(state, own):
    plan_epoch(state, own)
    own.initial = state.population.size if own.a else own.initial
    lshade.keep_first(state.population, own.initial)
    begin_epoch(state, own)


@kernel
def propose(state, own):
    if own.phase == SAMPLING:
        sample_box(state, own.initial)
    elif own.phase == DESCENDING:
        descent.propose_descent(state, own.local)
    else:
        if own.wide:
            lsrtde.propose(state, own.broad)
        else:
            lshade.propose(state, own.greedy)
        eig = own.eig2 if own.wide else own.eig
        if eig != 0 and state.population.size > state.space.dim * own.b:
            if (
                state.used - own.refreshed > 20 * state.space.dim
                and state.population.size > state.space.dim
            ):
                axes.find_axes(state, own.axes)
                own.refreshed = state.used
            if own.refreshed > 0:
                axes.recross_along_axes(
                    state, state.population.size, own.axes, eig if eig > 0 else own.share
                )


@kernel
def spent(state, own):
    p = state.population
    best, worst = p.keys[p.order[0]], p.keys[p.order[p.size - 1]]
    if not own.restart:
        return False
    if distance(best, worst) < own.ahead * distance(best, state.record.key) < math.inf:
        return True
    if worst < best + 16:
        return True
    for place in range(p.size - 1, 0, -1):
        for j in range(state.space.dim):
            if abs(p.rows[p.order[place], j] - p.rows[p.order[0], j]) > own.tight * (
                state.space.high[j] - state.space.low[j]
            ):
                return False
    return True


@kernel
def adapt(state, own):
    n, m, w, v = state.batch.proposed, 0, 0, 0
    last = -1
    chosen = own.axes.count
    k = 0
    for winner in state.batch.winners[: state.batch.successes]:
        while k < chosen and own.axes.chosen[k] < winner:
            k += 1
        if k < chosen and own.axes.chosen[k] == winner:
            w += 1
        else:
            v += 1
    if 0 < chosen < n and w + v:
        a, b = w / chosen, v / (n - chosen)
        own.share = min(
            0.95,
            max(
                0.05,
                own.share
                + min(0.5, (w + v) / 100) * (a - b) / (a + b) * own.share * (1 - own.share),
            ),
        )


@kernel
def update(state, own):
    p = state.population
    state.generation += 1
    if own.phase == SAMPLING:
        selection.adopt_batch(state)
        begin_epoch(state, own)
    elif own.phase == DESCENDING:
        descent.update_descent(state, own.local)
        if own.local.phase == descent.IDLE or state.used > own.until:
            own.epoch += 1
            plan_epoch(state, own)
    else:
        t = min(1.0, (state.used - own.began) / (own.ends - own.began))
        size = linear_size(own.initial, t)
        if own.wide:
            lsrtde.learn(state, own.broad)
            newest.take_winners(state, own.broad.newest, size)
        else:
            lshade.learn_and_shrink(state, own.greedy, size)
        adapt(state, own)
        if t >= 1.0 or spent(state, own):
            descent.begin_descent(own.local, p.rows[p.order[0]], p.keys[p.order[0]])
            own.phase, own.until = (
                DESCENDING,
                state.used + max(0.03 * state.horizon, 2 * own.ls * state.space.dim),
            )
            if own.ls == 0 or own.local.phase == descent.IDLE:
                own.epoch += 1
                plan_epoch(state, own)


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    start=start,
    paper_size=lambda options, dim: int(max(options.ssize, options.msize) * dim),
    archive_rows=lambda options, size: int(1.4 * size),
    batch_rows=lambda dim, size: max(size, min(2 * dim, descent.LARGEST_BATCH)),
)
