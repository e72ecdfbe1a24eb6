"""Location and scale."""

import math
from typing import Any, TypeVar, cast

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.spans import SAFE_SIZE, greatest_size, least
from rvcore._base.types import Array, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import elementary
from rvcore._engine.compiler import binder
from rvcore._engine.inverter import FitsEntries
from rvcore._engine.source import Source, brief
from rvcore._laws.capabilities import (
    ClosedForm,
    Cut,
    CutsEach,
    GivenByTails,
    Rescales,
    Sharpens,
    summing,
)
from rvcore._laws.composed.map_of_x import MapOfX
from rvcore._laws.composed.map_programs import Monotone, quantile_program
from rvcore._laws.composed.transform import Transform
from rvcore._laws.law import Law

S = TypeVar("S", Source, Law)

_MULTIPLY = Monotone(
    lambda z, loc, scale: z * scale + loc,
    lambda x, loc, scale: (x - loc) / scale,
    lambda z, loc, scale: elementary.log(abs(scale)),
)
# Atoms are divided rather than multiplied by a reciprocal, so that 3 / 10 is exactly 0.3.
_DIVIDE = Monotone(
    lambda z, loc, scale: z / scale + loc,
    lambda x, loc, scale: (x - loc) * scale,
    lambda z, loc, scale: elementary.log(abs(1 / scale)),
)
# For a law that is built to be drawn from once.
_bind_plain = binder(quantile_program(_MULTIPLY, False, 0.0, False), 4)


def affine(
    source: S, loc: Parameter, scale: Parameter, divide: bool = False, whole: bool = False
) -> S:
    """source * scale + loc, or source / scale + loc. `whole` if both were given as integers."""
    if not isinstance(source, Law):
        return cast(S, Affine(source, loc, scale, divide, whole))
    if divide and not source.atoms:
        divide, scale = False, 1 / scale
    integer = whole and source.integer and not divide
    scalar = type(loc) is float and type(scale) is float
    if scalar and loc == 0 and scale == 1 and integer == source.integer:
        return source
    merged = source.merged(loc, scale) if isinstance(source, Rescales) and not divide else None
    return merged or AffineLaw(source, loc, scale, divide, integer)


class Affine(Transform, tag="affine"):
    """After a truncation, its draws are clipped to `bounds`."""

    fields: tuple[str, ...] = ("inner", "loc", "scale", "divide", "integer", "bounds")

    def __init__(
        self,
        inner: Source,
        loc: Parameter,
        scale: Parameter,
        divide: bool = False,
        integer: bool = False,
        bounds: tuple[Parameter, ...] = (),
    ) -> None:
        super().__init__(inner)
        self.loc, self.scale, self.divide, self.bounds = loc, scale, divide, bounds
        self.integer = integer and inner.integer and not divide
        if type(loc) is float and type(scale) is float:
            return
        if not inner.event:
            self.shape = arrays.broadcast(parameters=inner, loc=loc, scale=scale)
        elif (own := arrays.broadcast(loc=loc, scale=scale)) not in ((), (1,), inner.event):
            raise ValueError(f"a draw has shape {inner.event}, which {own} does not match")

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Any:
        kind = AffineLaw if isinstance(state["inner"], Law) else Affine
        return kind(*(state[field] for field in cls.fields))

    def describe(self) -> str:
        scale, loc, text = brief(self.scale), brief(self.loc), self.inner.describe()
        scaled = "" if scale == "1" else f" {'/' if self.divide else '*'} {scale}"
        shifted = "" if loc in ("0", "-0") else f" + {loc}".replace("+ -", "- ")
        return (text if text.endswith(")") else f"({text})") + scaled + shifted

    def forward(self, z: Any) -> Any:
        if type(z) is type(self.loc) is type(self.scale) is float and not self.divide:
            x = z * self.scale + self.loc
            return min(max(x, self.bounds[0]), self.bounds[1]) if self.bounds else x
        with np.errstate(all="ignore"):
            x = (z / self.scale if self.divide else z * self.scale) + self.loc
        return np.clip(x, self.bounds[0], self.bounds[1]) if self.bounds else x

    def image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        # Arrays of laws that share one support need no arrays for it.
        if self.shape and not self.bounds and type(low) is type(high) is float and high == math.inf:
            if low == -high:
                return low, high
            if low == 0 and type(self.loc) is float and least(self.scale) > 0:
                return self.loc + 0.0, high
        ends = self.forward(low), self.forward(high)
        if type(ends[0]) is type(ends[1]) is float:
            return min(ends), max(ends)
        return np.minimum(*ends), np.maximum(*ends)

    def draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        return np.asarray(self.forward(self.inner_draws(shape, bits, workers)))


class AffineLaw(Affine, MapOfX, Rescales):
    """Around a law, it is a law too."""

    inner: Law
    fill = Law.fill

    @property
    def map(self) -> Monotone:  # type: ignore[override]
        return _DIVIDE if self.divide else _MULTIPLY

    @property
    def map_of_arrays(self) -> Monotone:
        """numpy's arithmetic rounds as a kernel's does."""
        return self.map

    @property
    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        return self.loc, self.scale

    @property
    def direction(self) -> Parameter:
        return self.scale

    @property
    def _stretch(self) -> Parameter:
        return abs(1 / self.scale if self.divide else self.scale)

    @cached
    def kernel(self) -> Kernel | None:
        inner, scale = self.inner.kernel, self.scale
        plain = type(scale) is float and scale > 0 and not (self.divide or self.bounds)
        if plain and inner is not None and inner.depth <= 1:
            return _bind_plain((inner, 1.0, self.loc, scale))
        return super().kernel

    def extremes(self) -> tuple[Parameter, Parameter]:
        if self.shape and not self.divide:
            size = max(map(greatest_size, self.inner.extremes()))
            if (reach := size * greatest_size(self.scale) + greatest_size(self.loc)) < SAFE_SIZE:
                return -reach, reach
        # The bounds for an array of laws may be rough.
        return Law.extremes(self) if self.inner.shape else super().extremes()

    def cut(self, low: float, high: float) -> Cut:
        plain = isinstance(inner := self.inner, ClosedForm) and not (inner.integer or self.bounds)
        unfitted = plain and cast(ClosedForm, inner).cut_unfitted(self, low, high)
        return Cut(unfitted) if unfitted else super().cut(low, high)

    def cut_each(self, low: Parameter, high: Parameter) -> Law | None:
        """Only where the inner law's cut is far cheaper than its tails, or keeps more digits."""
        inner = self.inner
        refits = isinstance(inner, FitsEntries | Sharpens) and isinstance(inner, CutsEach)
        if refits or summing(inner) or isinstance(inner, GivenByTails):
            return super().cut_each(low, high)
        return None

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        if self.inner.atoms or self.bounds:
            return None
        return affine(self.inner, self.loc * scale + loc, self.scale * scale)

    def mean(self) -> Parameter:
        return self.forward(self.inner.mean())

    def var(self) -> Parameter:
        return self.inner.var() * self._stretch * self._stretch

    def std(self) -> Parameter:
        return self.inner.std() * self._stretch
