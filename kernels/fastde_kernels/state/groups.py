"""Groups of variables that interact. They may overlap."""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.structs import Ints, Saved, Struct, ints, struct, within
from fastde_kernels.state.run import State

LARGEST_GROUP = 120
_MOST_ENTRIES = 20_000  # of all groups; each takes 2 kB


@struct
class Groups(Struct):
    count: Saved[int]
    firsts: Saved[Ints]  # group k has the entries from firsts[k] to before firsts[k + 1]
    variables: Saved[Ints]  # by entry

    def is_sound(self, state: State) -> bool:
        firsts = self.firsts[: self.count + 1]
        return (
            self.count < len(self.firsts) - 1
            and within(firsts, 0, len(self.variables))
            and within(firsts[1:] - firsts[:-1], 2, LARGEST_GROUP)
            and within(self.variables, 0, state.space.dim - 1)
        )


def new_groups(dim: int) -> Groups:
    variables = ints(min(2 * dim, _MOST_ENTRIES))
    return Groups(firsts=ints(len(variables) // 2 + 2), variables=variables)


@inline
def size_of(groups: Groups, group: int) -> int:
    return int(groups.firsts[group + 1] - groups.firsts[group])
