"""Checks of arguments whose last axis is a table, and whose other axes make an array of laws."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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


def sorted_points(name: str, values: ArrayLike, steps: bool = False) -> Floats:
    """The checked points. Each row rises or falls, and with `steps` may repeat an entry."""
    x = tables(name, values)
    if x.shape[-1] < 2:
        raise ValueError(f"{name} needs at least 2 entries, not {x.shape[-1]}")
    checks.require(name, x, np.isfinite(x), "finite")
    falls = x[..., :1] > x[..., -1:]
    rising, in_order = np.where(falls, -x, x), np.ones(x.shape, bool)
    in_order[..., 1:] = (np.greater_equal if steps else np.greater)(
        rising[..., 1:], rising[..., :-1]
    )
    way = "below" if falls.flat[in_order.argmin() // x.shape[-1]] else "above"
    checks.require(name, x, in_order, f"sorted, so {way} the one before")
    if (flat := x[..., 0] == x[..., -1]).any():
        row = indexed(name, int(flat.argmax()), flat.shape)
        raise ValueError(f"{row} must span some length, but every entry is {x[flat].flat[0]}")
    return x


def check_weights(name: str, values: Floats, log: bool = False) -> None:
    if values.ndim > 2:
        empty = (values == (-math.inf if log else 0)).all(axis=-1)
        if empty.any():
            checks.weights(indexed(name, int(empty.argmax()), empty.shape), values[empty][0], log)
    checks.weights(name, values, log)
