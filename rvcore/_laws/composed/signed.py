"""A fair random sign."""

from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Array, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.compiler import around, flip, if_signed
from rvcore._engine.source import Source
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.composed.affine import affine
from rvcore._laws.composed.mixture import Mixture, mixed
from rvcore._laws.composed.transform import Transform
from rvcore._laws.law import Law


def signed(source: Source) -> Source:
    """The even mixture of a source and its mirror image. That of a law is a law."""
    if not isinstance(source, Law):
        return Signed(source)
    mirror = affine(source, 0.0, -1.0, whole=True)
    for half in source, mirror:
        if not source.atoms and np.all(half.low >= 0):
            return SignedLaw(half)
    return mixed([source, mirror], np.ones(2))


class Signed(Transform, tag="signed"):
    """Spends a uniform on the sign of each draw, which a multivariate one takes as a whole."""

    fields: tuple[str, ...] = ("inner",)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Any:
        return signed(state["inner"])

    def image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        most = np.maximum(np.abs(low), np.abs(high))
        return -most, most

    def draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        draws = self.inner_draws(shape, bits, workers)
        tails = np.empty(shape[: len(shape) - len(self.event)] + (1,) * len(self.event))
        drawing.fill(None, tails, bits, 1)
        return np.where(tails < 0, draws, -draws)


def _either_side(t: Any, inner: Any, low: Any) -> Any:
    twice = abs(t) * 2
    inner_t = if_signed(0.5 - twice, np.maximum(1 - twice, FLOOR), -twice)
    # The median is the inner end of the negative half.
    return if_signed(twice - 1, flip(inner(inner_t), -t), -low) + 0.0


class SignedLaw(Signed, Mixture):
    """Around a continuous law that is never negative, the draw's own uniform gives the sign."""

    inner: Law
    fill = Law.fill

    def __init__(self, inner: Law) -> None:
        Mixture.__init__(self, (inner, affine(inner, 0.0, -1.0)), (0.5, 0.5))
        super().__init__(inner)

    def describe(self) -> str:
        return f"symmetrized({self.inner.describe()})"

    @cached
    def kernel(self) -> Kernel | None:
        return around(_either_side, self.inner.kernel, self.inner.low)

    def quantile(self, t: Floats) -> Floats:
        return np.asarray(_either_side(t, self.inner.quantile, self.inner.low))
