"""Names for the array types in signatures, and batches of rows. Docstrings give the shapes."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Texts = NDArray[Any]
Structs = NDArray[Any]


def batches(total: int, size: int) -> list[slice]:
    """Cut `total` rows into runs of `size`, or of one row if `size` is less."""
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
