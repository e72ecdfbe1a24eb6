"""The law of 1 / X, for a gamma variable X."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled
from rvcore._families.family import ContinuousFamily
from rvcore._families.gamma import (
    DEEPEST,
    Gamma,
    exact_gamma_quantile,
    gamma_log_density,
    gamma_log_tail,
    gamma_quantile,
)

# Below this shape, the bound in `extremes` nears the range of a float32, so the quantile is used.
_BOUNDED_FROM = 0.5


def _exact(t: Any, a: Any) -> Any:
    return 1 / exact_gamma_quantile(-t, a)


class InverseGamma(ContinuousFamily, tag="inverse_gamma"):
    fields = ("a",)
    a: Any
    low, high = 0.0, math.inf
    accuracy = Gamma.accuracy
    costly = True

    @staticmethod
    def program(t: Any, a: Any) -> Any:
        return 1 / gamma_quantile(-t, a)

    def exact_kernel(self) -> Kernel | None:
        return super().exact_kernel() if self.shape else compiled(_exact, self.a)

    @staticmethod
    def log_cdf(x: Any, a: Any) -> Any:
        return gamma_log_tail(1 / x, a, -1.0)

    @staticmethod
    def log_sf(x: Any, a: Any) -> Any:
        return gamma_log_tail(1 / x, a, 1.0)

    @staticmethod
    def log_height(x: Any, a: Any) -> Any:
        return gamma_log_density(1 / x, a) - 2 * np.log(x)

    def formula(self, x: Floats) -> Any:
        return (gamma_log_density(1.0, self.a) + 1) - (self.a + 1) * np.log(x) - 1 / x

    def extremes(self) -> tuple[Parameter, Parameter]:
        a = float(self.a.min(initial=math.inf)) if self.shape else self.a
        if a < _BOUNDED_FROM:
            return 0.0, ContinuousFamily.extremes(InverseGamma(a))[1]
        # P(X <= x) <= x^a / Gamma(a + 1), and Gamma(a + 1)^(1 / a) is above both 1 / 2 and a / e.
        return 0.0, math.exp(DEEPEST / a) / max(0.5, a / math.e)

    def mean(self) -> Parameter:
        return np.divide(1, np.maximum(self.a - 1, 0))

    def var(self) -> Parameter:
        return np.square(self.std())

    def std(self) -> Parameter:
        return self.mean() / np.sqrt(np.maximum(self.a - 2, 0))
