"""A record by which a function with parameters is known to be the one that was set up."""

from typing import Self

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats
from rvcore._callables.function import Function
from rvcore._callables.parametric import Parametric


class Witness(Storable, tag="parametric_witness"):
    """Its values at a row of points for each of a few entries, and how far each may stray."""

    fields = ("x", "args", "values", "slack")

    def __init__(self, x: Floats, args: tuple[Array, ...], values: Floats, slack: Floats) -> None:
        self.x, self.args, self.values, self.slack = x, args, values, slack

    @classmethod
    def of(cls, function: Parametric, x: Floats, args: tuple[Array, ...]) -> Self:
        values = function(x, args)
        sound, slack = np.isfinite(values), np.zeros(x.shape)
        # The first call of `remember` is answered with what is already known.
        known = [values]
        flat = Function.of_arrays(
            function.name, lambda _: (known.pop() if known else function(x, args))[sound]
        )
        flat.remember(x[sound])
        assert flat.remembered
        if len(flat.remembered[2]) == sound.sum():
            slack[sound] = flat.remembered[2]
        else:
            # It is finite at random, and so it has no values to hold it to.
            values = np.full(x.shape, np.nan)
        return cls(x, args, values, slack)

    def verify(self, function: Parametric) -> None:
        """Raise DensityError unless it still gives those values."""
        found = function(self.x, self.args)
        if found.tobytes() != self.values.tobytes():
            sound = np.isfinite(self.values)
            Function(function.name, function.raw).compare(
                self.x[sound], found[sound], self.values[sound], self.slack[sound]
            )
