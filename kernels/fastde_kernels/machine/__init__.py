"""All that touches the insides of Numba and LLVM: compile policy, cache, SIMD, structs."""
