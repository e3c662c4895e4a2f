"""Operations that exist only inside kernels."""

from typing import Any


class Primitive:
    """Stands for the function of this name in lowering/, which would import Numba."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.name}")
