"""Stable sorting without data-dependent branches, and upkeep of the population's order."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, load, splat, store, where
from fastde_kernels.machine.structs import IntMatrix, Ints
from fastde_kernels.maths.padded_arrays import copy, fill
from fastde_kernels.state.run import Population

# Rows of scratch that sorting needs: three lists of keys and items, and two for counting.
SORTING_ROWS = 8
_BLOCK = 64


@inline
def _sort_block(work: IntMatrix, first: int, last: int) -> None:
    """From list 0 to list 2. An entry's place is the number of smaller keys in its block."""
    keys, items, smaller, ties = work[0], work[1], work[6], work[7]
    for i in range(first, last, LANES):
        own, count = load(keys, i), splat(first)
        for j in range(first, last):
            count = where(keys[j] < own, count + 1, count)
        store(smaller, i, count)
        store(ties, i, 0)
    for i in range(first, last):
        place = smaller[i] + ties[smaller[i]]
        ties[smaller[i]] += 1
        work[2, place], work[3, place] = keys[i], items[i]


@kernel
def _merge(work: IntMatrix, source: int, to: int, first: int, middle: int, last: int) -> None:
    """Merge two neighbouring sorted runs from one list into another; ties go to the left run."""
    keys, items, to_keys, to_items = work[source], work[source + 1], work[to], work[to + 1]
    left, right, front = first, middle, first
    left_end, right_end, back = middle - 1, last - 1, last - 1
    while left <= left_end and right <= right_end:
        # From both ends, to overlap two chains of loads, for as long as no run can be exhausted.
        for _ in range(min(left_end - left, right_end - right) + 1):
            from_right = keys[right] < keys[left]
            taken = where(from_right, right, left)
            to_keys[front], to_items[front] = keys[taken], items[taken]
            left, right, front = left + 1 - from_right, right + from_right, front + 1
            from_left = keys[right_end] < keys[left_end]
            taken = where(from_left, left_end, right_end)
            to_keys[back], to_items[back] = keys[taken], items[taken]
            left_end, right_end, back = left_end - from_left, right_end - 1 + from_left, back - 1
    rest = left if left <= left_end else right
    for k in range(back + 1 - front):
        to_keys[front + k], to_items[front + k] = keys[rest + k], items[rest + k]


@kernel
def sort_list(work: IntMatrix, count: int) -> int:
    """Sort the keys in work[0] with the items in work[1]. Returns the row of the sorted keys."""
    for first in range(0, count, _BLOCK):
        _sort_block(work, first, min(first + _BLOCK, count))
    source, run = 2, _BLOCK
    while run < count:
        for first in range(0, count, 2 * run):
            middle, last = min(first + run, count), min(first + 2 * run, count)
            _merge(work, source, 2 - source, first, middle, last)
        source, run = 2 - source, 2 * run
    return source


@kernel
def argsort(keys: Ints, count: int, order: Ints, work: IntMatrix) -> None:
    for i in range(count):
        work[0, i], work[1, i] = keys[i], i
    copy(order, work[sort_list(work, count) + 1], count)


@inline
def rank_all(population: Population) -> None:
    argsort(population.keys, population.size, population.order, population.sorting)


@inline
def find_places(population: Population, places: Ints) -> None:
    """Each member's place in the order; the best has 0."""
    for place in range(population.size):
        places[population.order[place]] = place


@inline
def _reinsert(keys: Ints, order: Ints, size: int, member: int) -> None:
    place = size - 1
    while order[place] != member:
        place -= 1
    key = keys[member]
    while place > 0 and keys[order[place - 1]] > key:
        order[place] = order[place - 1]
        place -= 1
    while place + 1 < size and keys[order[place + 1]] <= key:
        order[place] = order[place + 1]
        place += 1
    order[place] = member


@kernel
def reorder(keys: Ints, order: Ints, size: int, changed: Ints, count: int, work: IntMatrix) -> None:
    """Restore an order after these distinct members got new keys. They follow their equals."""
    if count == 1:  # as after every success, where updating is immediate
        _reinsert(keys, order, size, changed[0])
        return
    for k in range(count):
        work[0, k], work[1, k] = keys[changed[k]], changed[k]
    newcomers = sort_list(work, count)
    stays = work[6]
    fill(stays, 1, size)
    for k in range(count):
        stays[changed[k]] = 0
    kept = 0
    for place in range(size):
        member = order[place]
        work[4, kept], work[5, kept] = keys[member], member
        kept += stays[member]
    for k in range(count):
        work[4, kept + k], work[5, kept + k] = work[newcomers, k], work[newcomers + 1, k]
    _merge(work, 4, 0, 0, kept, size)
    copy(order, work[1], size)


@inline
def rerank(population: Population, changed: Ints, count: int) -> None:
    reorder(population.keys, population.order, population.size, changed, count, population.sorting)
