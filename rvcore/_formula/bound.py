"""A function of x and further parameters, with the parameters fixed."""

from typing import Any

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array


def as_scalar(value: Any) -> Any:
    """Python's integers cannot wrap around, and numpy's floats raise no range errors."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, bool):
        return np.bool_(value)
    return np.float64(value) if isinstance(value, float) else value


def widened(arg: Array) -> Array:
    """A narrow float would round what is computed from it, and a narrow integer wrap around."""
    if arg.dtype.kind == "b" or arg.dtype in (float, np.int64):
        return arg
    fits = arg.dtype.kind in "iu" and arg.max(initial=0) < 2**63
    return arg.astype(np.int64 if fits else float)


class Bound(Storable, tag="bound_function"):
    """f(x, *values) as a function of x alone."""

    fields = ("raw", "values")

    def __init__(self, raw: Any, values: tuple[Any, ...]) -> None:
        self.raw, self.values = raw, tuple(map(as_scalar, values))

    def __call__(self, x: Any) -> Any:
        if not isinstance(x, np.ndarray):
            return self.raw(x, *self.values)
        try:
            return self.raw(x.copy(), *self.values)
        except (TypeError, IndexError, AttributeError, ValueError) as error:
            refusal = error
        # It may treat a parameter as an array, as in `a[x > 0]`.
        try:
            return self.raw(x, *(np.full(x.shape, value) for value in self.values))
        except (TypeError, IndexError, AttributeError, ValueError):
            raise refusal from None
