"""Coordinates y for the support, in which a mixture of t laws can follow the target."""

import math
from typing import Any, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.storage import Storable
from rvcore._base.types import Array, Flags, Floats
from rvcore._core import reject as core
from rvcore._core.kernels import Kernel
from rvcore._core.reject import Axis
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled

# No x is larger, or nearer to an end at zero than its inverse, so that squares stay finite.
FARTHEST = 1e100
# A mapped axis stops so many ulps short of an end, where the density may have a pole.
_END_ULPS = 2
# The rim is this wide, as a log: enough for probes to land in it along any ridge.
_RIM = 2.0


def _exp(y: Any) -> Any:
    return np.exp(y)


class Chart(Storable, tag="chart"):
    """Each axis is plain, the log of the distance from an end, a logit, or squashed by asinh.

    `anchors` are the ends of each axis, but for a squashed one its centre and scale.
    """

    fields = ("maps", "anchors")

    def __init__(self, maps: Array, anchors: Floats) -> None:
        if anchors.shape != (len(maps), 2) or not np.isin(maps, list(Axis)).all():
            raise ValueError("the axes of the chart are unknown, or differ in number")
        self.maps, self.anchors = maps.astype(np.int64), np.ascontiguousarray(anchors, float)
        self.mapped: Flags = self.maps != Axis.PLAIN
        ends = np.where((maps == Axis.SQUASHED)[:, None], [-math.inf, math.inf], anchors)
        ends = ends.clip(-FARTHEST, FARTHEST)
        gaps = np.maximum(_END_ULPS * np.spacing(abs(ends)), 1 / FARTHEST) * self.mapped[:, None]
        # The range of y.
        self.low, self.high = np.sort(self.coordinates((ends + gaps * [1, -1]).T), axis=0)

    @classmethod
    def of(cls, low: Floats, high: Floats) -> Self:
        """The chart that maps every end to infinity. One out of reach counts as infinite."""
        maps = (abs(low) < FARTHEST) * Axis.ABOVE + (abs(high) < FARTHEST) * Axis.BELOW
        return cls(maps, np.column_stack([low, high]))

    def unmapped(self, axes: Flags) -> "Chart":
        return Chart(np.where(axes, Axis.PLAIN, self.maps), self.anchors)

    def squashed(self, centre: Floats, scale: Floats) -> "Chart":
        """With the plain axes squashed, which turns tails that are powers into exponential ones."""
        anchors = np.where(self.mapped[:, None], self.anchors, np.column_stack([centre, scale]))
        return Chart(np.where(self.mapped, self.maps, Axis.SQUASHED), anchors)

    @cached
    def _exp_kernel(self) -> Kernel:
        return compiled(_exp)

    def points(self, y: Floats) -> tuple[Floats, Floats | float]:
        """x, and log |dx / dy|, for rows of y within range."""
        if not self.mapped.any():
            return y, 0.0
        y = np.ascontiguousarray(y)
        return core.placed(y, drawing.apply(self._exp_kernel, y), self.maps, self.anchors)

    def coordinates(self, x: Floats) -> Floats:
        a, b = self.anchors.T
        with np.errstate(all="ignore"):
            above, below = np.log(x - a), np.log(b - x)
            each = [x, above, below, above - below, np.arcsinh((x - a) / b)]
        return np.asarray(np.choose(self.maps, each))

    def clipped(self, y: Floats) -> Floats:
        """The nearest y within range. A NaN goes to the lower end."""
        return y if self.surely_holds(y) else np.fmin(np.fmax(y, self.low), self.high)

    def surely_holds(self, y: Floats) -> bool:
        """A test of all the points together, which is many times quicker than `holds`."""
        return not y.size or bool(y.min() >= self.low.max() and y.max() <= self.high.min())

    def at_rim(self, y: Floats) -> Flags:
        """Which points are near where the floats, and not the support, put an end to y."""
        far = FARTHEST / math.exp(_RIM)
        low = np.where(self.mapped, self.low + _RIM, -far)
        high = np.where(self.mapped, self.high - _RIM, far)
        if y.size and y.min() >= low.max() and y.max() <= high.min():
            return np.zeros(len(y), bool)
        return np.asarray(((y < low) | (y > high)).any(axis=1))

    def holds(self, y: Floats) -> Flags:
        return np.asarray(((y >= self.low) & (y <= self.high)).all(axis=-1))
