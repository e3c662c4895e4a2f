"""A numba.njit objective in the compiled loop. Importing this imports Numba."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from fastde._objectives.compiled import InLoop
from fastde._objectives.thread_args import args_by_thread
from fastde._search.callbacks import jitted_function
from fastde._search.search import Search
from fastde._settings.constraints import Array
from fastde_kernels.engine import jitted, loop
from fastde_kernels.machine import linking
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.structs import Struct, ints
from fastde_kernels.machine.threads import turn_at_numbas_threads


def _turn_for(link: linking.Link) -> AbstractContextManager[Any]:
    return turn_at_numbas_threads() if link.uses_threads else nullcontext()


class JittedObjective(InLoop):
    """Each thread has its own copy of the args, into which the objective may write."""

    def _args_by_thread(self) -> list[tuple[Any, ...]]:
        """For as many threads as can safely call the objective."""
        is_for_one = self._link.uses_threads or self._link.uses_python
        if self._threads == 1 or is_for_one or not linking.holds_only_arrays(self.args):
            return [self.args]
        each = args_by_thread(self.args, self._threads)
        keeps_its_types = linking.link(self.func, each[-1]) is self._link  # an odd layout may not
        return each if keeps_its_types else [self.args]

    def _evaluator(self, search: Search) -> tuple[Any, list[Struct]]:
        self._link = link = linking.link(self.func, self.args)
        self._data = tuple((link.address, args) for args in self._args_by_thread())
        self._places = places = ints(len(self._data))
        self._is_direct = not self.args and not link.may_keep_point
        if not self._is_direct:
            link = linking.args_passer(link, self.args)
        dim = search.settings.dim
        self._functions = [
            jitted_function(link, dim, places[thread:]) for thread in range(len(self._data))
        ]
        return jitted.evaluate_jitted, [*self._functions]

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        try:
            self._run_loop(search, quota, last_generation)
        except Exception as error:
            rows = [each.unfinished for each in self._functions if each.unfinished >= 0]
            self._note_row(error, search, min(rows, default=-1))
            raise

    def _run_loop(self, search: Search, quota: int, last_generation: int) -> None:
        with _turn_for(self._link):
            if self._is_direct:
                loop.advance(search.state, quota, last_generation)
                return
            arguments = (search.state.address, quota, last_generation)
            advance = address_of(loop.advance)
            linking.call_with_args_in_place(advance, arguments, self._data, self._places)

    def value_at(self, x: Array) -> float:
        with _turn_for(linking.link(self.func, self.args)):
            return super().value_at(x)
