"""Seeded data for a CEC function at any dimension, with time and memory linear in it."""

import hashlib

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from fastde.problems._cec_tables import Suite
from fastde.problems._landscape import Placement

BLOCK = 20
_SHIFT_RANGE = 80.0


def source_for(suite_name: str, number: int, dim: int, instance: int) -> np.random.PCG64:
    identity = hashlib.sha256(f"{suite_name}:{number}:{dim}:{instance}".encode()).digest()
    return np.random.PCG64(int.from_bytes(identity, "big"))


def uniform(source: np.random.PCG64, *shape: int) -> NDArray[np.float64]:
    # NumPy promises a stable stream only for the raw bits, and instances must never change.
    return ((source.random_raw(shape) >> np.uint64(12)) + 0.5) * 2.0**-52


def permutation(source: np.random.PCG64, dim: int) -> NDArray[np.int64]:
    return np.argsort(uniform(source, dim), kind="stable")


def rotations(source: np.random.PCG64, count: int, size: int) -> NDArray[np.float64]:
    """Uniform orthogonal matrices, by Gram-Schmidt: LAPACK's bits would depend on the processor."""
    blocks = special.ndtri(uniform(source, count, size, size))
    for k in range(size):
        row, earlier = blocks[:, k : k + 1], blocks[:, :k]
        for _ in range(2):  # the second pass removes the first one's rounding
            row -= ((row * earlier).sum(2, keepdims=True) * earlier).sum(1, keepdims=True)
        row /= np.sqrt((row * row).sum(2, keepdims=True))
    return np.asarray(blocks)


def _block_rotation(source: np.random.PCG64, dim: int) -> sparse.csr_array:
    """Blocks of at most BLOCK and nearly equal size, with rows and columns permuted."""
    count = -(-dim // BLOCK)
    size, larger = divmod(dim, count)
    blocks = [*rotations(source, larger, size + 1), *rotations(source, count - larger, size)]
    matrix = sparse.csr_array(sparse.block_diag([sparse.coo_array(block) for block in blocks]))
    return matrix[permutation(source, dim)][:, permutation(source, dim)]


def generated_placements(suite: Suite, number: int, dim: int, instance: int) -> list[Placement]:
    source = source_for(suite.name, number, dim, instance)
    return [
        Placement(
            _SHIFT_RANGE * (2 * uniform(source, dim) - 1),
            _block_rotation(source, dim) if component.rotated else None,
            permutation(source, dim) if component.is_hybrid else None,
        )
        for component in suite.functions[number]
    ]
