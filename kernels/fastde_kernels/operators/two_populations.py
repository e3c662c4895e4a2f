"""L-SRTDE's two populations: the engine's is T, the best so far; the archive holds X, the newest.

A slot of X names its row through `rows`, so that members can leave without any row moving.
"""

import numpy as np

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Ints, Saved, Struct, ints, struct
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.operators.archive import put_in_archive
from fastde_kernels.operators.ranking import reorder, rerank, sort_list
from fastde_kernels.operators.reduction import keep_first
from fastde_kernels.state.run import Population, State


@struct
class Newest(Struct):
    rows: Saved[Ints]  # by slot
    ranked: Saved[Ints]  # the slots from best to worst
    pointer: Saved[int]  # the slot that the next success overwrites
    marks: Ints  # scratch

    def is_sound(self, state: State) -> bool:
        size, first = state.population.size, state.population.capacity
        rows = np.intersect1d(self.rows[:size], np.arange(first, 2 * first))
        is_ranking = np.array_equal(np.sort(self.ranked[:size]), np.arange(size))
        return len(rows) == size and is_ranking and self.pointer < size


def new_newest(size: int) -> Newest:
    slots = np.arange(len(ints(size)), dtype=np.int64) % size
    return Newest(rows=size + slots, ranked=slots, marks=ints(size))


@kernel
def start_newest(population: Population, newest: Newest) -> None:
    """X starts as T, sorted."""
    for slot in range(population.size):
        put_in_archive(population, slot, population.order[slot])
        newest.rows[slot], newest.ranked[slot] = population.capacity + slot, slot
    population.archive_size, newest.pointer = population.size, 0


@inline
def _admit_to_best(state: State) -> None:
    """T becomes the best of T and the winners."""
    batch, population, work = state.batch, state.population, state.population.sorting
    for k in range(batch.successes):
        work[0, k], work[1, k] = batch.keys[batch.winners[k]], batch.winners[k]
    rising, replaced, count = work[sort_list(work, batch.successes) + 1], state.plan.base, 0
    for winner in rising[: min(batch.successes, population.size)]:
        member = population.order[population.size - 1 - count]
        if batch.keys[winner] >= population.keys[member]:
            break
        copy_row(population.rows, member, batch.trials, winner)
        population.keys[member], replaced[count], count = batch.keys[winner], member, count + 1
    rerank(population, replaced, count)


@inline
def _drop_worst(newest: Newest, size: int, new_size: int) -> None:
    """The others keep their order."""
    new_slots, kept = newest.marks, 0
    for place in range(size):
        new_slots[newest.ranked[place]] = place < new_size
    for slot in range(size):
        newest.rows[kept] = newest.rows[slot]
        new_slots[slot], kept = kept, kept + new_slots[slot]
    for place in range(new_size):
        newest.ranked[place] = new_slots[newest.ranked[place]]
    newest.pointer %= new_size


@kernel
def take_winners(state: State, newest: Newest, new_size: int) -> None:
    """Each winner overwrites the next slot of X, whatever is there, and competes for T."""
    batch, population, size = state.batch, state.population, state.population.size
    written = state.plan.elite  # free by now
    for k in range(batch.successes):
        winner, row = batch.winners[k], newest.rows[newest.pointer]
        copy_row(population.rows, row, batch.trials, winner)
        population.keys[row], written[k] = batch.keys[winner], newest.pointer
        newest.pointer = newest.pointer + 1 if newest.pointer + 1 < size else 0
    for slot in range(size):
        newest.marks[slot] = population.keys[newest.rows[slot]]
    reorder(newest.marks, newest.ranked, size, written, batch.successes, population.sorting)
    _admit_to_best(state)
    if new_size < size:
        _drop_worst(newest, size, new_size)
        keep_first(population, new_size)
