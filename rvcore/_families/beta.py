"""The beta law."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.floats import SMALLEST
from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import if_less
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import (
    log_less_tangent,
    x_log_y,
)
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.fitted.own_density import Tabulable

# Above this power, the terms of the plain formula cancel, and it is taken around the mode.
_LARGE_POWER = 20

_quantile = Routine("beta_quantile")
_log_tail = Routine("beta_log_tail")
_log_density = Routine("beta_log_density")


def log_height_at_end(shape: Any, at_one: Any) -> Any:
    """The limit at 0 of a log density that goes as x**(shape - 1). `at_one` is for a shape of 1."""
    return if_less(shape, 1.0, math.inf, if_less(1.0, shape, -math.inf, at_one))


class Beta(ContinuousFamily, Tabulable, tag="beta"):
    fields = ("a", "b")
    a: float
    b: float
    low, high = 0.0, 1.0
    accuracy = Accuracy(2.5e-11, 5e-11)
    costly = True

    @staticmethod
    def program(t: Any, a: Any, b: Any) -> Any:
        return _quantile(t, a, b)

    @staticmethod
    def log_cdf(x: Any, a: Any, b: Any) -> Any:
        return _log_tail(x, a, b, 1.0)

    @staticmethod
    def log_sf(x: Any, a: Any, b: Any) -> Any:
        return _log_tail(x, a, b, -1.0)

    @staticmethod
    def log_height(x: Any, a: Any, b: Any) -> Any:
        at_end = log_height_at_end(if_less(0.0, x, b, a), np.log(if_less(0.0, x, a, b)))
        return if_less(0.0, x * (1.0 - x), _log_density(x, a, b), at_end)

    def unnormalised(self, x: Floats) -> Any:
        p, q = self.a - 1, self.b - 1
        if min(p, q) <= _LARGE_POWER:
            return x_log_y(p, x) + (q * np.log1p(-x) if q else 0)
        # Around the mode, whose rounding leaves a small linear term.
        mode = min(p / (p + q), 1 - 2.0**-53)
        slope = float(Fraction(p) / Fraction(mode) - Fraction(q) / (1 - Fraction(mode)))
        rising = p * log_less_tangent(x, mode, x - mode)
        return rising + q * log_less_tangent(1 - x, 1 - mode, mode - x) + slope * (x - mode)

    def poles(self) -> dict[float, float]:
        return {0.0: self.a, 1.0: self.b}

    @cached
    def _log_constant(self) -> float:
        inside = np.clip(self.mean(), SMALLEST, 1 - 2.0**-53)
        return float(_log_density(inside, self.a, self.b) - self.unnormalised(inside))

    def formula(self, x: Any) -> Any:
        return self.unnormalised(x) + self._log_constant

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.low, self.high

    def mean(self) -> Parameter:
        return self.a / (self.a + self.b)

    def var(self) -> Parameter:
        return self.mean() * (self.b / (self.a + self.b)) / (self.a + self.b + 1)
