"""A record by which a function with parameters is known to be the one that was set up."""

from typing import Self

import numpy as np

from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats
from rvcore._formula.black_box import BlackBox
from rvcore._formula.function import Parametric


class Witness(Storable, tag="parametric_witness"):
    """Its values at a row of points for each of a few entries."""

    fields = ("x", "args", "values")

    def __init__(self, x: Floats, args: tuple[Array, ...], values: Floats) -> None:
        self.x, self.args, self.values = x, args, values

    @classmethod
    def of(cls, function: Parametric, x: Floats, args: tuple[Array, ...]) -> Self:
        return cls(x, args, function(x, args))

    def verify(self, function: Parametric) -> None:
        """Raise DensityError unless it still gives those values."""
        if function.tape is not None:
            return
        found = function(self.x, self.args)
        if found.tobytes() == self.values.tobytes():
            return
        # Only now is it worth learning how far rounding and noise may move the values.
        sound = np.isfinite(self.values)
        flat = BlackBox.of_arrays(function.name, lambda _: function(self.x, self.args)[sound])
        flat.remember(self.x[sound])
        assert flat.remembered
        slack = flat.remembered[2] if len(flat.remembered[2]) == sound.sum() else np.zeros(1)
        with np.errstate(all="ignore"):
            BlackBox(function.name, function.raw).compare(
                self.x[sound], found[sound], self.values[sound], slack
            )
