"""Kernels, and where their code comes from.

The first of these that is there: machine code in the cache, bitcode that was built into the
package, or the source. Each is made from the next in one way only, so they give the same bits.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from fastde_kernels.machine import events, processor, storage
from fastde_kernels.machine.convention import Signature, entrance_to, signature_of

Function = TypeVar("Function", bound=Callable[..., Any])


class Kernel:
    """Python can call one whose annotations give its exact types. It lets go of the GIL."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool, is_entry: bool) -> None:
        self.function = function
        self.is_inlined = is_inlined
        self.is_entry = is_entry
        self.name = f"{function.__module__}.{function.__qualname__}"
        self._address = 0
        self._entrances: dict[bool, Callable[..., Any]] = {}

    def __repr__(self) -> str:
        return f"<kernel {self.name}>"

    @property
    def signature(self) -> Signature:
        return signature_of(self.function)

    @property
    def address(self) -> int:
        if not self._address:
            with events.compiling():
                self._address = self._address or _load(self)
        return self._address

    def entrance(self, holds_gil: bool) -> Callable[..., Any]:
        if holds_gil not in self._entrances:
            self._entrances[holds_gil] = entrance_to(self.address, self.signature, holds_gil)
        return self._entrances[holds_gil]

    def __call__(self, *arguments: Any) -> Any:
        return self.entrance(False)(*arguments)


def _from_source(kernel: Kernel) -> bytes:
    from fastde_kernels.machine.lowering.front_end import bitcode_of

    return processor.machine_code(bitcode_of(kernel))


def _from_bitcode(kernel: Kernel) -> bytes | None:
    bitcode = storage.read_bitcode(kernel.name)
    try:
        return bitcode and processor.machine_code(bitcode)
    except RuntimeError:  # this LLVM cannot read it
        return None


def _load(kernel: Kernel) -> int:
    is_ours = kernel.name.startswith("fastde_kernels.")
    cached = storage.read_machine_code(kernel.name) if is_ours else None
    if cached and (address := processor.load(cached, kernel.name)):
        return address
    for make in (_from_bitcode, _from_source):
        if (code := make(kernel)) and (address := processor.load(code, kernel.name)):
            if is_ours:
                storage.write_machine_code(kernel.name, code)
            return address
    raise RuntimeError(f"LLVM gave no code for {kernel.name}: fastde does not work with this Numba")


def _decorator(is_inlined: bool = False, is_entry: bool = False) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, is_inlined, is_entry))

    return decorate


kernel = _decorator()
inline = _decorator(is_inlined=True)  # a few lines that melt into their callers
# A kernel that fastde calls from Python or by address, and that is therefore precompiled. Those
# that an Algorithm names count too.
entry = _decorator(is_entry=True)


def address_of(function: Any) -> int:
    """Load or compile a kernel, and say where its code starts."""
    return cast(Kernel, function).address


def holding_the_gil(function: Function) -> Function:
    """The kernel, for a call in which it uses the interpreter."""
    return cast(Function, cast(Kernel, function).entrance(holds_gil=True))
