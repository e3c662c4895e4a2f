"""From portable bitcode to running code on this processor, with llvmlite alone."""

import ctypes
import functools
import os
import sys
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

# All that kernels may call outside themselves. LLVM ends the process if it cannot find a symbol.
_C_FUNCTIONS = (
    *("memcpy", "memmove", "memset"),
    *("floor", "ceil", "rint", "fmod", "sqrt", "sin", "cos", "exp", "log", "pow", "tanh"),
)
# The loader reserves one block for an object, so that 32 bits reach all of it, but forgets the
# table of those functions' addresses. This word makes it reserve a page of data, where that fits.
_ROOM_FOR_ADDRESSES = "@room_for_addresses = global i64 1"
_engines: list[Any] = []  # they own the code


class Processor(NamedTuple):
    triple: str
    name: str
    features: str
    llvmlite: str


def is_checking_indices() -> bool:
    return os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")


@functools.cache
def this_processor() -> Processor:
    """Numba's variables for choosing another one count here too."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    name = llvm.get_host_cpu_name() if name is None else name
    return Processor(llvm.get_process_triple(), name, features, llvmlite.__version__)


def llvm_release() -> int:
    return int(llvm.llvm_version_info[0])


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features, _ = this_processor()
    # Under the default model every constant is fetched through a 64-bit address in a register.
    is_near = triple.startswith("x86_64") and sys.platform == "linux"
    model = {"reloc": "pic", "codemodel": "small"} if is_near else {"codemodel": "jitdefault"}
    level = 0 if is_checking_indices() else 2  # those runs are short
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(name, features, level, jit=True, **model)


@functools.cache
def _c_libraries() -> list[ctypes.CDLL]:
    if sys.platform == "win32":
        return [ctypes.CDLL("ucrtbase"), ctypes.CDLL("vcruntime140")]
    return [ctypes.CDLL(None)]


def _make_known(symbol: str) -> bool:
    if llvm.address_of_symbol(symbol):
        return True
    for library in _c_libraries():
        if function := getattr(library, symbol, None):
            llvm.add_symbol(symbol, ctypes.cast(function, ctypes.c_void_p).value)
            return True
    return False


def machine_code(bitcode: bytes) -> bytes:
    """An object file. Raises RuntimeError if the bitcode is of no use."""
    machine = _target_machine()
    with llvm.create_context() as context, llvm.parse_bitcode(bitcode, context) as module:
        outside = {each.name for each in module.functions if each.is_declaration}
        if unknown := {name for name in outside - {*_C_FUNCTIONS} if not name.startswith("llvm.")}:
            raise RuntimeError(f"a kernel calls {sorted(unknown)}, which may not be there")
        module.link_in(llvm.parse_assembly(_ROOM_FOR_ADDRESSES, context))
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        return bytes(machine.emit_object(module))


def load(code: bytes, symbol: str) -> int:
    """The address of a function in an object file, or 0 if that cannot run."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(), use_lmm=True)
    if not all(map(_make_known, _C_FUNCTIONS)):
        return 0
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(symbol))
