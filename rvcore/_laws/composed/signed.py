"""A law with a fair random sign."""

from functools import cached_property
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around, flip, if_signed
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.composed.affine import transformed
from rvcore._laws.composed.mixture import Mixture, mixed
from rvcore._laws.law import Law


def _either_side(t: Any, inner: Any, low: Any) -> Any:
    twice = abs(t) * 2
    inner_t = if_signed(0.5 - twice, np.maximum(1 - twice, FLOOR), -twice)
    # The median is the inner end of the negative half.
    return if_signed(twice - 1, flip(inner(inner_t), -t), -low) + 0.0


class Symmetric(Mixture, tag="symmetric"):
    """A fair sign on a continuous law that is never negative. It needs no table of its own."""

    fields = ("half",)

    def __init__(self, half: Law) -> None:
        super().__init__((half, transformed(half, 0.0, -1.0)), (0.5, 0.5))
        self.half = half

    def describe(self) -> str:
        return f"symmetrized({self.half.describe()})"

    @cached_property
    def kernel(self) -> Kernel | None:
        return around(_either_side, self.half.kernel, self.half.low)

    def quantile(self, t: Floats) -> Floats:
        return np.asarray(_either_side(t, self.half.quantile, self.half.low))

    def extremes(self) -> tuple[Parameter, Parameter]:
        most = self.half.extremes()[1]
        return -most, most


def symmetrized(law: Law) -> Law:
    mirror = transformed(law, 0.0, -1.0, whole=True)
    for half in law, mirror:
        if not law.atomic and np.all(half.low >= 0):
            return Symmetric(half)
    return mixed([law, mirror], np.ones(2))
