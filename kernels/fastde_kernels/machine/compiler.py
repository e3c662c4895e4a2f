"""The compile policy of every kernel. No kernel uses fastmath: it leaks, and breaks isnan."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import config, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites

from fastde_kernels.machine.cache import KernelCache
from fastde_kernels.machine.structs import numba_type_of

NUMBA_VERSION: str = numba.__version__

Function = TypeVar("Function", bound=Callable[..., Any])


def _unsigned(index: types.Type) -> types.Type:
    if isinstance(index, types.UniTuple) and isinstance(index.dtype, types.Integer):
        return types.UniTuple(types.uintp, len(index))
    return types.uintp if isinstance(index, types.Integer) else index


@register_pass(mutates_CFG=False, analysis_only=False)
class _NoNegativeIndices(FunctionPass):
    """Kernels never index from the end, so drop the three instructions that would allow it."""

    _name = "fastde_no_negative_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            indexes = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
            if indexes and signature and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_NoNegativeIndices, NopythonRewrites)
        passes.finalize()
        return [passes]


def _require_jit() -> None:
    if config.DISABLE_JIT:
        raise RuntimeError("fastde's kernels exist only compiled: unset NUMBA_DISABLE_JIT")


class Kernel(CPUDispatcher):
    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        _require_jit()
        return super()._compile_for_args(*args, **kws)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a callee anew for each integer constant that is passed to it.
        plain_kws = {name: types.unliteral(argument) for name, argument in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain_kws)


def _policy(**options: bool) -> Callable[[Function], Function]:
    common = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

    def decorate(function: Function) -> Function:
        dispatcher = Kernel(
            function, locals={}, targetoptions=common | options, pipeline_class=_Pipeline
        )
        if function.__module__.startswith("fastde_kernels."):
            dispatcher._cache = KernelCache(function)
        return cast(Function, dispatcher)

    return decorate


# Without Numba's runtime a kernel cannot allocate, and array views cost no reference counting.
kernel = _policy(_nrt=False)
# A few lines that melt into their callers. Python cannot call these.
inline = _policy(_nrt=False, forceinline=True, no_cpython_wrapper=True)
allocating_kernel = _policy(_nrt=True)


def address_of(function: Any, *kinds: Any) -> int:
    """Compile or load a jitted function for such arguments, and say where its code starts."""
    argument_types = tuple(map(numba_type_of, kinds))
    if argument_types not in function.overloads:
        _require_jit()
        function.compile(argument_types)
    return code_address(function.overloads[argument_types])


def code_address(compiled: Any) -> int:
    address = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    if not address:  # calling it would end the process
        raise RuntimeError(
            f"Numba {NUMBA_VERSION} gave no code for {compiled.fndesc.qualname}. If that function "
            "has cache=True, delete its cache; otherwise fastde does not work with this Numba"
        )
    return address
