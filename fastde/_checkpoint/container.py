"""A checkpoint's bytes: a JSON header and raw arrays under one checksum.

docs/reference/formats.md describes them.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAGIC = b"fastde checkpoint\n"
FORMAT_VERSION = 2
_DTYPES = {"f": "<f8", "i": "<i8"}
_CHECKSUM_SIZE = hashlib.sha256().digest_size

Arrays = Mapping[str, NDArray[Any]]


def pieces(header: Mapping[str, Any], arrays: Arrays) -> Iterator[bytes | memoryview]:
    """One after another, so that a large population need not be copied."""
    index = [[name, _DTYPES[array.dtype.kind], array.shape] for name, array in arrays.items()]
    text = json.dumps({**header, "arrays": index}).encode()
    start = MAGIC + FORMAT_VERSION.to_bytes(4, "little") + len(text).to_bytes(8, "little") + text
    digest = hashlib.sha256(start)
    yield start
    for array in arrays.values():
        raw = np.ascontiguousarray(array, _DTYPES[array.dtype.kind]).reshape(-1).view(np.uint8).data
        digest.update(raw)
        yield raw
    yield digest.digest()


def check_start(start: bytes) -> None:
    if not start.startswith(MAGIC):
        raise ValueError("it is not a fastde checkpoint" if start else "it is empty")


def unpack(data: bytes) -> tuple[dict[str, Any], Arrays]:
    check_start(data[: len(MAGIC)])
    body, at = memoryview(data)[:-_CHECKSUM_SIZE], len(MAGIC) + 12
    version = int.from_bytes(data[len(MAGIC) : at - 8], "little")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version}, and this fastde reads up to {FORMAT_VERSION}: "
            "upgrade fastde"
        )
    if version < 1 or hashlib.sha256(body).digest() != data[-_CHECKSUM_SIZE:]:
        raise ValueError("it is truncated or altered (wrong checksum)")
    end = at + int.from_bytes(data[at - 8 : at], "little")
    header = json.loads(bytes(body[at:end])) | {"format": version}
    arrays = {}
    for name, dtype, shape in header.pop("arrays"):
        if dtype not in _DTYPES.values():
            raise ValueError(f"its array {name} has the type {dtype}")
        at, end = end, end + 8 * math.prod(shape)
        arrays[name] = np.frombuffer(body[at:end], dtype).reshape(shape)
    if end != len(body):
        raise ValueError("its arrays do not fill it")
    return header, arrays
