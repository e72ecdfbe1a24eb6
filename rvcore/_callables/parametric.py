"""The adapter for a user's function of x and further parameters."""

from typing import Any, Self

import numpy as np

from rvcore._base import arrays
from rvcore._base.storage import Storable
from rvcore._base.types import Floats, UserFunction
from rvcore._callables.function import Function, IntegerFunction


class Bound(Storable, tag="bound_function"):
    """f(x, *values) as a function of x alone."""

    fields = ("raw", "values")

    def __init__(self, raw: Any, values: tuple[Any, ...]) -> None:
        self.raw, self.values = raw, values

    def __call__(self, x: Any) -> Any:
        return self.raw(x, *self.values)


class Parametric(Storable, tag="parametric_function"):
    """f(x, *args), called on blocks in which x and each parameter are flat and equally long."""

    fields = ("name", "raw")

    def __init__(self, name: str, raw: UserFunction) -> None:
        if not callable(raw):
            raise TypeError(f"{name} must be callable, not {arrays.shown(raw)}")
        self.name, self.raw = name, raw

    def __call__(self, x: Floats, args: tuple[Any, ...]) -> Floats:
        """The values at x, of shape (m, k), for parameters of shape (m,)."""
        with np.errstate(all="ignore"):
            values = self.raw(x.copy(), *(arg[:, None] for arg in args))
        return np.broadcast_to(np.asarray(values, float), x.shape)

    def on_intervals(self, x: Any, args: tuple[Any, ...]) -> Any:
        raise NotImplementedError

    def bound(self, values: tuple[Any, ...]) -> Function:
        """The function of one entry."""
        kind = IntegerFunction if self.name.endswith("pmf") else Function
        return kind(self.name, Bound(self.raw, values))
