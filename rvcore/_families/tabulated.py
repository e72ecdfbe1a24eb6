"""Families with no explicit quantile function. Each shape gets a table, and the latest are kept."""

import math
from abc import abstractmethod
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.types import Floats, Parameter
from rvcore._callables.function import OwnFunction
from rvcore._families.family import placed, x_log_y
from rvcore._laws.composed.affine import transformed
from rvcore._laws.fitted.in_pieces import FromDensity


def log_less_tangent(x: Floats, centre: Parameter, offset: Floats) -> Any:
    """log(x / centre) - offset / centre, where offset = x - centre, without cancellation."""
    d = offset / centre
    s = d / (2 + d)
    series = np.polyval([2 / k for k in range(27, 1, -2)], s * s)
    return np.where(abs(d) < 0.4, s * (s * s * series - d), np.log(x / centre) - d)


class Shape(OwnFunction):
    """A family's log density, or log pmf, up to a constant. Its parameters are single numbers."""

    fields: tuple[str, ...] = ()
    tol: float | None = None

    def __init__(self, *parameters: float) -> None:
        name = f"{type(self).__name__.lower()}({', '.join(f'{p:g}' for p in parameters)})"
        super().__init__(name, self.log_density)
        self.__dict__.update(zip(self.fields, parameters, strict=True))
        self.vectorised, self.moments = True, self.mean_and_variance()

    def describe(self) -> str:
        return self.name

    @abstractmethod
    def log_density(self, x: Floats) -> Any: ...

    @abstractmethod
    def mean_and_variance(self) -> tuple[float, float]: ...


@lru_cache(maxsize=64)
def _tabulate(family: type[Shape], *parameters: float) -> FromDensity:
    shape = family(*parameters)
    places = np.array(shape.mean_and_variance()[:1])
    return FromDensity.fit(shape, True, shape.support, np.empty(0), shape.tol, places)


def _single(name: str, value: ArrayLike) -> float:
    shape = float(checks.positive(name, checks.number(name, value)))
    # The mass at the pole is about 1 / shape, and must not overflow in the units of the fit.
    checks.require(name, shape, shape >= 1e-200, "at least 1e-200")
    return shape


class Gamma(Shape, tag="gamma"):
    fields = ("a",)
    a: float
    support = (0.0, math.inf)

    def __init__(self, a: float) -> None:
        super().__init__(a)
        self.poles = {0.0: a}

    def log_density(self, x: Floats) -> Any:
        mode = self.a - 1
        return mode * log_less_tangent(x, mode, x - mode) if mode > 20 else x_log_y(mode, x) - x

    def mean_and_variance(self) -> tuple[float, float]:
        return self.a, self.a


def gamma(
    shape: float, *, rate: ArrayLike | None = None, scale: ArrayLike | None = None
) -> Distribution:
    """The gamma distribution, with density proportional to x**(shape - 1) exp(-x / scale).

    Give `scale` or its inverse `rate`, which may be arrays. `shape` is a single number.
    """
    stretch = checks.scale_or_rate(scale, rate)
    return placed(_tabulate(Gamma, _single("shape", shape)), 0.0, stretch)


class Beta(Shape, tag="beta"):
    fields = ("a", "b")
    a: float
    b: float
    support = (0.0, 1.0)

    def __init__(self, a: float, b: float) -> None:
        super().__init__(a, b)
        self.poles = {0.0: a, 1.0: b}

    def log_density(self, x: Floats) -> Any:
        p, q = self.a - 1, self.b - 1
        if min(p, q) <= 20:
            return x_log_y(p, x) + (q * np.log1p(-x) if q else 0)
        # Around the mode, whose rounding leaves a small linear term.
        mode = min(p / (p + q), 1 - 2.0**-53)
        slope = float(Fraction(p) / Fraction(mode) - Fraction(q) / (1 - Fraction(mode)))
        rising = p * log_less_tangent(x, mode, x - mode)
        return rising + q * log_less_tangent(1 - x, 1 - mode, mode - x) + slope * (x - mode)

    def mean_and_variance(self) -> tuple[float, float]:
        total = self.a + self.b
        return self.a / total, self.a / total * (self.b / total) / (total + 1)


def beta(a: float, b: float) -> Distribution:
    """The beta distribution, with density proportional to x**(a - 1) (1 - x)**(b - 1)."""
    return Distribution(_tabulate(Beta, _single("a", a), _single("b", b)))


class Semicircle(Shape, tag="semicircle"):
    support = (-1.0, 1.0)
    tol = 1e-13

    def log_density(self, x: Floats) -> Any:
        return np.log((1 - x) * (1 + x)) / 2

    def mean_and_variance(self) -> tuple[float, float]:
        return 0.0, 0.25


def semicircle(radius: ArrayLike = 1) -> Distribution:
    """Wigner's distribution, with density proportional to sqrt(radius**2 - x**2)."""
    return Distribution(transformed(_tabulate(Semicircle), 0.0, checks.positive("radius", radius)))
