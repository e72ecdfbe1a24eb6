"""Float arrays from whatever users pass or return, and values as messages show them."""

import math
import reprlib
from typing import Any

import numpy as np

from rvcore._base.annotated import stripped
from rvcore._base.types import Flags, Floats, Parameter, Shape


def shown(value: Any) -> str:
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def floats(name: str, value: Any) -> Floats:
    """`value` as a float64 array, which may share its memory."""
    value = stripped(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiub":
            return array.astype(float, copy=False)
        if array.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in array.flat):
            return np.array([float(v) for v in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{name} must be a real number or an array of them, not {shown(value)}")


def broadcast(**parameters: Parameter) -> Shape:
    """The shape that the named floats, arrays or laws broadcast to."""
    for value in parameters.values():
        if type(value) is not float and value.shape:
            break
    else:
        return ()
    shapes: dict[str, Shape] = {
        name: value.shape for name, value in parameters.items() if type(value) is not float
    }
    if len(distinct := set(shapes.values())) == 1:
        return distinct.pop()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"the shapes do not broadcast: {listed}") from None


def is_mass(values: Floats, log: bool) -> Flags:
    """Which values can be a density or a weight, or its log."""
    return values < math.inf if log else (values >= 0) & (values < math.inf)


def distinct(values: Floats) -> Floats:
    """`numpy.unique` for a constant: that would make every import of ours load `numpy.ma`."""
    return np.array(sorted(set(values.tolist())))
