"""The uniform law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine import elementary
from rvcore._engine.compiler import (
    compiled,
    if_signed,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import half_distance
from rvcore._laws.capabilities import Cut, Cuts, Rescales
from rvcore._laws.law import Law


def _by_width(t: Any, low: Any, high: Any, width: Any) -> Any:
    return t * width + if_signed(t, high, low)


class Uniform(ContinuousFamily, Rescales, Cuts, tag="uniform"):
    fields = ("low", "high")

    @staticmethod
    def program(t: Any, low: Any, high: Any) -> Any:
        return (t * 2) * (high * 0.5 - low * 0.5) + if_signed(t, high, low)

    def exact_kernel(self) -> Kernel | None:
        # The bits of `program`, in one pass fewer.
        if not self.shape and (width := 2 * float(self.high * 0.5 - self.low * 0.5)) < math.inf:
            return compiled(_by_width, self.low, self.high, width)
        return super().exact_kernel()

    @staticmethod
    def log_height(x: Any, low: Any, high: Any) -> Any:
        return -np.log(half_distance(low, high)) - math.log(2)

    @staticmethod
    def plain_height(x: Any, low: Any, high: Any) -> Any:
        return 0.5 / half_distance(low, high)

    @staticmethod
    def plain_cdf(x: Any, low: Any, high: Any) -> Any:
        return half_distance(low, x) / half_distance(low, high)

    @staticmethod
    def plain_sf(x: Any, low: Any, high: Any) -> Any:
        return half_distance(x, high) / half_distance(low, high)

    def mean(self) -> Parameter:
        return self.low / 2 + self.high / 2

    def var(self) -> Parameter:
        return np.square(half_distance(self.low, self.high)) / 3

    def cut(self, low: float, high: float) -> Cut:
        share = np.divide(half_distance(low, high), half_distance(self.low, self.high))
        return Cut(Uniform(low, high), float(elementary.log(share)))

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        ends = self.low * scale + loc, self.high * scale + loc
        sound = np.isfinite(ends[0]) & np.isfinite(ends[1]) & (ends[0] != ends[1])
        return Uniform(np.minimum(*ends), np.maximum(*ends)) if np.all(sound) else None
