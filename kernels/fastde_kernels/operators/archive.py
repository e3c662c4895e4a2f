"""The archive of beaten parents."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.maths.randomness import below
from fastde_kernels.operators.selection import find_winners, replace_targets, weigh_winners
from fastde_kernels.state.run import Population, State, new_stream

# What a full archive does. OVERWRITE: each newcomer takes a random place (SHADE).
# SUBSAMPLE: a uniform subset of the old entries and the newcomers stays (JADE).
# CHALLENGE: each newcomer takes a random place if it is better than the entry there (DEGGDE).
OVERWRITE, SUBSAMPLE, CHALLENGE = range(3)


@inline
def put_in_archive(population: Population, place: int, member: int) -> None:
    copy_row(population.rows, population.capacity + place, population.rows, member)
    population.keys[population.capacity + place] = population.keys[member]


@inline
def subsampled_place(stream: int, draw: int, seen: int, room: int) -> int:
    """For a newcomer after `seen` others. It stays out if that is `room` or more."""
    return seen if seen < room else int(below(stream, draw, seen + 1))


@kernel
def _archive_beaten(state: State, room: int, policy: int) -> None:
    """Find shelves for the targets that the winners strictly beat; replace_targets fills them."""
    batch, population, stream = state.batch, state.population, new_stream(state)
    keys, seen = population.keys, population.archive_size
    for k in range(batch.successes):
        member, batch.shelves[k] = state.plan.target[batch.winners[k]], 0
        if batch.keys[batch.winners[k]] == keys[member]:
            continue
        if policy == SUBSAMPLE or seen < room:
            place = subsampled_place(stream, k, seen, room)
        else:
            place = below(stream, k, room)
        contested = policy == CHALLENGE and seen >= room
        seen += 1
        if place < room and not (contested and keys[population.capacity + place] <= keys[member]):
            batch.shelves[k] = population.capacity + place
            keys[batch.shelves[k]] = keys[member]
    population.archive_size = min(seen, room)


@inline
def select_and_archive(state: State, rule: int, room: int, policy: int) -> None:
    """Selection that keeps the beaten parents, and weighs the winners for a memory to learn."""
    find_winners(state, rule)
    weigh_winners(state)
    _archive_beaten(state, room, policy)
    replace_targets(state)


@inline
def trim_archive(population: Population, room: int) -> None:
    population.archive_size = min(population.archive_size, room)
