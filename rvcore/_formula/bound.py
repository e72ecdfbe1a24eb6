"""A function of x and further parameters, with the parameters fixed."""

from typing import Any

import numpy as np

from rvcore._base.storage import Storable


def _scalar(value: Any) -> Any:
    """Python's integers cannot wrap around, and numpy's floats raise no range errors."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, bool):
        return np.bool_(value)
    return np.float64(value) if isinstance(value, float) else value


class Bound(Storable, tag="bound_function"):
    """f(x, *values) as a function of x alone."""

    fields = ("raw", "values")

    def __init__(self, raw: Any, values: tuple[Any, ...]) -> None:
        self.raw, self.values = raw, tuple(map(_scalar, values))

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
