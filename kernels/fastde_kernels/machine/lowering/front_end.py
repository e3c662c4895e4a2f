"""From a kernel's source to portable LLVM bitcode.

Numba only types and lowers here. Left to itself it would optimise and emit every helper on its own,
and again inside each caller. No kernel uses fastmath: it leaks, and breaks isnan.
"""

import functools
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba.core import cgutils, compiler, config, ir, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import typeof_impl

from fastde_kernels.machine import events
from fastde_kernels.machine.compiler import Kernel
from fastde_kernels.machine.lowering import calls, vectors
from fastde_kernels.machine.lowering.structs import numba_type_of
from fastde_kernels.machine.primitive import Primitive
from fastde_kernels.machine.processor import is_checking_indices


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


class _Pipeline(compiler.CompilerBase):
    """Those of Numba's passes that kernels need. They have no closures or array expressions.

    Nor do they count references, so no pass has to find where a variable dies.
    """

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            _NoNegativeIndices,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        self.state.type_annotation = None
        return [passes]


class _Unoptimised(JITCodeLibrary):
    """One function as it was lowered, and the libraries that it calls."""

    def add_ir_module(self, module: Any) -> None:
        self._final_module.link_in(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def finalize(self) -> None:
        pass


@functools.cache
def _call_type(function: Any, arguments: tuple[types.Type, ...]) -> Any:
    return cpu_target.typing_context.resolve_function_type(function, arguments, {})


class _Typing:
    """Numba's typing context, but with a memory: inference asks the same things many times."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            raise TypeError(f"a kernel cannot pass keywords, as to {function}")
        return _call_type(function, tuple(arguments))


@functools.cache
def _lowered(kernel: Kernel, arguments: tuple[types.Type, ...]) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False  # so a kernel cannot allocate, and array views cost no reference counting
    flags.error_model = "numpy"
    flags.forceinline = kernel.is_inlined
    flags.boundscheck = is_checking_indices()
    target = cpu_target.target_context
    library = _Unoptimised(target.codegen(), kernel.name)
    pipeline = _Pipeline(_Typing(), target, library, arguments, None, flags, {})
    lowered = pipeline.compile_extra(kernel.function)
    events.note_compiling()
    return lowered


@functools.cache
def _callable_type(kernel: Kernel) -> types.Type:
    class Template(AbstractTemplate):
        key = kernel

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # A callee would otherwise be compiled anew for each constant that is passed to it.
            plain = tuple(map(types.unliteral, arguments))
            return None if keywords else _lowered(kernel, plain).signature

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = _lowered(kernel, signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)

    cpu_target.target_context.insert_func_defn([(emit, kernel, (types.VarArg(types.Any),))])
    return types.Function(Template)


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, _: Any) -> types.Type:
    return _callable_type(kernel)


@typeof_impl.register(Primitive)
def _type_of_primitive(primitive: Primitive, _: Any) -> types.Type:
    intrinsic = getattr(vectors, primitive.name, None) or getattr(calls, primitive.name)
    return cpu_target.typing_context.resolve_value_type(intrinsic)


def _libraries(library: Any, seen: set[Any]) -> Iterator[Any]:
    if library not in seen:
        seen.add(library)
        yield library
        for callee in library._linking_libraries if isinstance(library, _Unoptimised) else ():
            yield from _libraries(callee, seen)


def _linked(lowered: Any, symbol: str) -> llvm.ModuleRef:
    """A module with all that the kernel calls, in which only the kernel is public."""
    module = llvm.parse_assembly("")
    for library in _libraries(lowered.library, set()):
        is_ours = isinstance(library, _Unoptimised)
        module.link_in(
            library._final_module if is_ours else library._get_module_for_linking(), True
        )
    for value in (*module.functions, *module.global_variables):
        if value.name == lowered.fndesc.llvm_func_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    return module


def _optimise(module: llvm.ModuleRef) -> None:
    """For no processor in particular. The kernels bring their own vectors."""
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=1 if is_checking_indices() else 2)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_interleaving = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def bitcode_of(kernel: Kernel) -> bytes:
    if config.DISABLE_JIT:
        raise RuntimeError("fastde must compile a kernel: unset NUMBA_DISABLE_JIT")
    with global_compiler_lock:
        lowered = _lowered(kernel, tuple(map(numba_type_of, kernel.signature.arguments)))
        returns = [numba_type_of(kind) for kind in kernel.signature.returns]
        wanted = types.Tuple(returns) if len(returns) > 1 else [*returns, types.none][0]
        if (found := types.unliteral(lowered.signature.return_type)) != wanted:
            raise TypeError(f"{kernel.name} is annotated to return {wanted}, but returns {found}")
        module = _linked(lowered, kernel.name)
        _optimise(module)
        return bytes(module.as_bitcode())
