"""Turning kernels into LLVM code, with Numba. A run on precompiled kernels never imports this."""
