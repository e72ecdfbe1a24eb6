"""The base of the fitted laws: a table for draws, and a deeper one for the tails beyond them."""

from functools import cached_property
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.law import Law

# Without its function, a table can be cut only to an interval that keeps this much of its mass.
LEAST_WITHOUT_FUNCTION = 1e-6


class Fitted(Law):
    """Each table has a `kernel` and a `tail`. The deep one is fitted when it is first needed."""

    table: Any

    @cached_property
    def deep_table(self) -> Any:
        return self.table

    @cached_property
    def kernel(self) -> Kernel:
        kernel: Kernel = self.table.kernel
        return kernel

    def quantile(self, t: Floats) -> Floats:
        x, deep = drawing.apply(self.kernel, t), abs(t) < FLOOR / 2
        if deep.any():
            # Two fits differ within the tolerance; the seam must not make the quantile fall.
            seam = drawing.apply(self.kernel, np.copysign(FLOOR / 2, t[deep]))
            further = drawing.apply(self.deep_table.kernel, t[deep])
            x[deep] = np.where(t[deep] > 0, np.minimum(further, seam), np.maximum(further, seam))
        return x

    def cdf(self, x: Floats) -> Floats:
        return self._tail(x, upper=False)

    def sf(self, x: Floats) -> Floats:
        return self._tail(x, upper=True)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        flat = x.ravel()
        tail: Floats = self.table.tail(flat, upper)
        started = flat >= self.low if self.discrete else flat > self.low
        deep = (tail < FLOOR) & started & (flat < self.high)
        if deep.any() and not self.lost:
            tail[deep] = self.deep_table.tail(flat[deep], upper)
        return tail.reshape(x.shape)
