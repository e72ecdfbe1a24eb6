"""An array of laws, some of which have shrunk to a point, as one with a scale of 0 has."""

import math
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around, if_less
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.law import Atoms, Density, Law


def collapsed(law: Law, flags: Parameter, point: Parameter) -> Law:
    """`law`, except where `flags` is 1: there all the mass is at `point`."""
    if law.shape or np.ndim(flags) or np.ndim(point):
        return Collapsed(law, flags, point)
    return Weights(np.ones(1), False, np.array([point], float), law.integer) if flags else law


def _either(t: Any, inner: Any, flags: Any, point: Any) -> Any:
    return if_less(0.0, flags, point, inner(t))


class Collapsed(Law, tag="collapsed"):
    fields = ("inner", "flags", "point")

    def __init__(self, inner: Law, flags: Parameter, point: Parameter) -> None:
        self.inner, self.flags, self.point = inner, flags, point
        self.shape = arrays.broadcast(parameters=inner, flags=flags, point=point)
        self.integer, self.accuracy = inner.integer, inner.accuracy
        self.low, self.high = self.either(point, inner.low), self.either(point, inner.high)

    def either(self, at_point: Any, elsewhere: Any) -> Floats:
        return np.asarray(np.where(self.flags > 0, at_point, elsewhere))

    def describe(self) -> str:
        return self.inner.describe()

    @property
    def density(self) -> Density | None:
        return (part := self.inner.density) and _CollapsedDensity(self, part)

    @property
    def atoms(self) -> Atoms:
        return _CollapsedAtoms(self, self.inner.atoms)

    @cached
    def kernel(self) -> Kernel | None:
        return around(_either, self.inner.kernel, self.flags, self.point)

    def quantile(self, t: Floats) -> Floats:
        return self.either(self.point, self.inner.quantile(t))

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self.either((x < self.point) == upper, self.inner.tail(x, upper))

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self.either(np.log(((x < self.point) == upper) * 1.0), self.inner.log_tail(x, upper))

    def mean(self) -> Parameter:
        return self.either(self.point, self.inner.mean())

    def var(self) -> Parameter:
        return self.either(0.0, self.inner.var())

    def select(self, shape: Shape, index: Any) -> Law:
        chosen = super().select(shape, index)
        assert isinstance(chosen, Collapsed)
        return collapsed(chosen.inner, chosen.flags, chosen.point)

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = self.inner.extremes()
        return self.either(self.point, least), self.either(self.point, most)


class _CollapsedDensity(Density):
    def __init__(self, law: Collapsed, inner: Density) -> None:
        self.law, self.inner, self.exact = law, inner, inner.exact

    def logpdf(self, x: Floats) -> Floats:
        return self.law.either(-math.inf, self.inner.logpdf(x))


class _CollapsedAtoms(Atoms):
    def __init__(self, law: Collapsed, inner: Atoms | None) -> None:
        self.law, self.inner = law, inner

    def logpmf(self, x: Floats) -> Floats:
        own = np.where(x == self.law.point, 0, -math.inf)
        return self.law.either(own, self.inner.logpmf(x) if self.inner else -math.inf)

    def listed(self) -> Floats | None:
        return None

    def nearest(self, x: Floats) -> Floats:
        elsewhere = self.inner.nearest(x) if self.inner else np.full(x.shape, np.nan)
        return self.law.either(self.law.point, elsewhere)
