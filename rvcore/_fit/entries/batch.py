"""What goes into the quick fit of many laws at once, and what comes out."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Indices
from rvcore._fit.budgets import Effort
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Parametric


class Entries(NamedTuple):
    """A flat block of laws that share a function. `low`, `high` and each arg have one length."""

    function: Parametric
    log: bool
    low: Floats
    high: Floats
    args: tuple[Array, ...]
    # One vector for all, or a row for each in which NaN stands for none.
    points: Floats
    tolerance: float
    effort: Effort = "thorough"
    # The least tail to which the errors of a density's fit are relative.
    deepest: float = FLOOR
    # A larger error, relative to the tail, that noise may force on a density's fit.
    accepted: float = 0.0

    def subset(self, index: Any) -> Self:
        args = tuple(arg[index] for arg in self.args)
        points = self.points[index] if self.points.ndim > 1 else self.points
        return self._replace(low=self.low[index], high=self.high[index], args=args, points=points)


class Batch(ABC):
    """The laws of a block. An entry's results depend on that entry alone, to the bit.

    `quantile` and `tail` take flat arrays of one length. They give NaN for an entry that is not
    `vouched` for, and wherever else they cannot meet the tolerance, relative to the tail.
    """

    vouched: Flags
    # The log of each entry's total mass, in the units of the function.
    log_total: Floats
    # What kept the function from being scanned, if anything did.
    obstacle: str | None

    @abstractmethod
    def quantile(self, entry: Indices, t: Floats) -> Floats:
        """At signed tails."""

    @abstractmethod
    def tail(self, entry: Indices, x: Floats, upper: bool) -> Floats:
        """P(X > x) if `upper`, or else P(X <= x)."""

    def reach(self) -> Floats:
        """Loose bounds on the draws of each entry, or NaN, in two rows. They cost no fit."""
        return np.full((2, len(self.vouched)), math.nan)

    @abstractmethod
    def moments(self) -> tuple[Floats, Floats]:
        """Each mean and variance: NaN unless what lies beyond the fit is surely negligible."""
