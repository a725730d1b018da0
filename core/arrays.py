"""Names for the array types in signatures. Docstrings give the shapes."""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Texts = NDArray[Any]
Structs = NDArray[Any]
