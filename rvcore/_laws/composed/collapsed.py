"""An array of laws, some of which have shrunk to a point, as one with a scale of 0 has."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.spans import SAFE_SIZE, greatest_size
from rvcore._base.types import Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around, if_less
from rvcore._laws.compiled_readings import tail_name
from rvcore._laws.empirical.weights import Weights
from rvcore._laws.law import Atoms, Density, Derived, Law, Reading


def collapsed(law: Law, flags: Parameter, point: Parameter) -> Law:
    """`law`, except where `flags` is 1: there all the mass is at `point`."""
    if law.shape or np.ndim(flags) or np.ndim(point):
        return Collapsed(law, flags, point)
    return Weights(np.ones(1), False, np.array([point], float), law.integer) if flags else law


def _either(t: Any, inner: Any, flags: Any, point: Any) -> Any:
    return if_less(0.0, flags, point, inner(t))


@cache
def _reading_program(name: Reading) -> Callable[..., Any]:
    none, whole = (-math.inf, 0.0) if name.startswith("log") else (0.0, 1.0)

    def reading(x: Any, inner: Any, flags: Any, point: Any) -> Any:
        if name.endswith("pdf"):
            own = none
        elif name.endswith("pmf"):
            own = if_less(0.0, abs(x - point), none, whole)
        else:
            own = if_less(x, point, *((whole, none) if name.endswith("sf") else (none, whole)))
        return if_less(0.0, flags, own, inner(x))

    return reading


class Collapsed(Derived, tag="collapsed"):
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

    def reading(self, name: Reading) -> Kernel | None:
        return around(_reading_program(name), self.inner.reading(name), self.flags, self.point)

    def read(self, name: Reading, inner: Callable[[Floats], Any], x: Floats) -> Floats:
        return np.asarray(_reading_program(name)(x, inner, self.flags, self.point))

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self.read(tail_name(upper), lambda x: self.inner.tail(x, upper), x)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self.read(tail_name(upper, log=True), lambda x: self.inner.log_tail(x, upper), x)

    def mean(self) -> Parameter:
        return self.either(self.point, self.inner.mean())

    def var(self) -> Parameter:
        return self.either(0.0, self.inner.var())

    def select(self, shape: Shape, index: Any) -> Law:
        chosen = super().select(shape, index)
        assert isinstance(chosen, Collapsed)
        return collapsed(chosen.inner, chosen.flags, chosen.point)

    def extremes(self) -> tuple[Parameter, Parameter]:
        reach = max(map(greatest_size, (self.point, *self.inner.extremes())))
        return (-reach, reach) if reach < SAFE_SIZE else super().extremes()


class _CollapsedDensity(Density):
    def __init__(self, law: Collapsed, inner: Density) -> None:
        self.law, self.inner, self.exact = law, inner, inner.exact

    def logpdf(self, x: Floats) -> Floats:
        return self.law.read("logpdf", self.inner.logpdf, x)

    def pdf(self, x: Floats) -> Floats:
        return self.law.read("pdf", self.inner.pdf, x)


class _CollapsedAtoms(Atoms):
    def __init__(self, law: Collapsed, inner: Atoms | None) -> None:
        self.law, self.inner = law, inner

    def logpmf(self, x: Floats) -> Floats:
        return self.law.read("logpmf", self.inner.logpmf if self.inner else lambda x: -math.inf, x)

    def pmf(self, x: Floats) -> Floats:
        return self.law.read("pmf", self.inner.pmf if self.inner else lambda x: 0.0, x)

    def listed(self) -> Floats | None:
        return None

    def nearest(self, x: Floats) -> Floats:
        elsewhere = self.inner.nearest(x) if self.inner else np.full(x.shape, np.nan)
        return self.law.either(self.law.point, elsewhere)
