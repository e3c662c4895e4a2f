"""Calls by address, so that the engine, each variant and each objective compile apart.

Each takes an address and a tuple of arguments. Nothing checks the callee's types, so they must be
those that the call passes.
"""

from fastde_kernels.machine.primitive import Primitive

# These use Numba's native convention, in which an exception in the callee reaches the caller.
call = Primitive("call")
call_for_float = Primitive("call_for_float")
try_call = Primitive("try_call")  # gives a status, 0 if nothing was raised, and the exception
rethrow = Primitive("rethrow")  # raises those two, perhaps on another thread

# For C functions of integers and pointers.
call_c = Primitive("call_c")  # gives a 64-bit word
call_c_for_float = Primitive("call_c_for_float")
word_at = Primitive("word_at")  # the 64 bits at an address
floats_at = Primitive("floats_at")  # (address, length): an array over that memory
# Returns to the calling Python at once, which then raises any error that the interpreter holds.
leave_for_python = Primitive("leave_for_python")
