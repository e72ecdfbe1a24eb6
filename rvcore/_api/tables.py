"""Checks of arguments whose last axis is a table, and whose other axes make an array of laws."""

import math
from typing import Any

import numpy as np

from rvcore._api import checks
from rvcore._base.arrays import floats
from rvcore._base.types import Floats


def tables(name: str, value: Any) -> Floats:
    """A private, non-empty, C-ordered float64 array with at least one axis."""
    array = floats(name, value)
    if not (array.ndim and array.size):
        raise ValueError(
            f"{name} must be a non-empty vector, or rows of them, not an array of shape "
            f"{array.shape}"
        )
    shared = array is value or not array.flags.owndata or hasattr(value, "to_numpy")
    return array.copy() if shared else np.ascontiguousarray(array)


def indexed(name: str, row: int, shape: tuple[int, ...]) -> str:
    """The name of one table, from its number among those of that shape."""
    return f"{name}[{', '.join(map(str, np.unravel_index(row, shape)))}]" if shape else name


def check_weights(name: str, values: Floats, log: bool = False) -> None:
    if values.ndim > 2:
        empty = (values == (-math.inf if log else 0)).all(axis=-1)
        if empty.any():
            checks.weights(indexed(name, int(empty.argmax()), empty.shape), values[empty][0], log)
    checks.weights(name, values, log)
