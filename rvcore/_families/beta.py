"""The beta law."""

from fractions import Fraction
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import (
    log_less_tangent,
    x_log_y,
)
from rvcore._laws.fitted.own_density import Tabulable

# Above this power, the terms of the plain formula cancel, and it is taken around the mode.
_LARGE_POWER = 20


class Beta(ContinuousFamily, Tabulable, tag="beta"):
    fields = ("a", "b")
    a: float
    b: float
    low, high = 0.0, 1.0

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

    def formula(self, x: Floats) -> Any:
        from scipy.special import betaln

        return x_log_y(self.a - 1, x) + x_log_y(self.b - 1, 1 - x) - betaln(self.a, self.b)

    def _logcdf(self, x: Floats) -> Any:
        from scipy.special import betainc

        return np.log(betainc(self.a, self.b, x))

    def _logsf(self, x: Floats) -> Any:
        from scipy.special import betainc

        return np.log(betainc(self.b, self.a, 1 - x))

    def mean(self) -> Parameter:
        return self.a / (self.a + self.b)

    def var(self) -> Parameter:
        return self.mean() * (self.b / (self.a + self.b)) / (self.a + self.b + 1)
