"""The gamma law."""

import math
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


class Gamma(ContinuousFamily, Tabulable, tag="gamma"):
    fields = ("a",)
    a: float
    low, high = 0.0, math.inf

    def unnormalised(self, x: Floats) -> Any:
        mode = self.a - 1
        return (
            mode * log_less_tangent(x, mode, x - mode)
            if mode > _LARGE_POWER
            else x_log_y(mode, x) - x
        )

    def poles(self) -> dict[float, float]:
        return {0.0: self.a}

    def formula(self, x: Floats) -> Any:
        return x_log_y(self.a - 1, x) - x - math.lgamma(self.a)

    def _logcdf(self, x: Floats) -> Any:
        from scipy.special import gammainc

        return np.log(gammainc(self.a, x))

    def _logsf(self, x: Floats) -> Any:
        from scipy.special import gammaincc

        return np.log(gammaincc(self.a, x))

    def mean(self) -> Parameter:
        return self.a

    def var(self) -> Parameter:
        return self.a
