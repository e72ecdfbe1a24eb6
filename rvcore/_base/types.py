"""Type aliases."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
# A float, or a float64 array with one value a draw.
Parameter: TypeAlias = Any
Shape: TypeAlias = tuple[int, ...]
# The types of a single number that need no array machinery.
NUMBERS = frozenset({float, int, np.float64, np.int64})
Lengths: TypeAlias = int | np.integer[Any] | Sequence[int]
Size: TypeAlias = Lengths | None
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
Closed: TypeAlias = Literal["both", "left", "right", "neither"]
Interpolation: TypeAlias = Literal["linear", "log", "loglog"]
Support: TypeAlias = Sequence[float] | Array | None
UserFunction: TypeAlias = Callable[[Any], Any]
