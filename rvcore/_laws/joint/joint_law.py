"""What stands behind a `Joint`."""

from abc import abstractmethod

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.inverter import Inverter
from rvcore._laws.law import Law


class JointLaw(Inverter):
    """A law in d dimensions. Its `event` is (d,), and `low` and `high` are the corners of a box.

    Coordinate k of `quantile` inverts its law given the coordinates before it, at tail k.
    """

    low: Floats
    high: Floats

    @abstractmethod
    def quantile(self, t: Floats) -> Floats:
        """The points at signed tails of shape (..., d). A tail of 0.0 or -0.0 gives an end."""

    @abstractmethod
    def density(self, x: Floats, log: bool) -> Floats:
        """At points of shape (..., d)."""

    @abstractmethod
    def marginal(self, axis: int) -> Law: ...

    def ppf(self, u: Floats) -> Floats:
        """`quantile` for any uniforms. A point is NaN if one of its own is outside [0, 1]."""
        inside = (u >= 0) & (u <= 1)
        with np.errstate(all="ignore"):
            points = self.quantile(np.where(inside, np.where(u < 0.5, abs(u), -(1 - u)), 0.25))
        return np.where(inside.all(axis=-1, keepdims=True), points, np.nan)
