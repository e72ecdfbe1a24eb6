"""The gamma law."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.spans import greatest
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around, compiled
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import rows_on_demand
from rvcore._families.special import log_less_tangent, x_log_y
from rvcore._fit.tolerance import FLOOR, Accuracy
from rvcore._laws.fitted.own_density import Tabulable
from rvcore._laws.law import Law

# Of (t, a). The first is quick on arrays, and good to 1e-11; the second is good to rounding.
gamma_quantile, exact_gamma_quantile = Routine("gamma_quantile"), Routine("gamma_exact_quantile")
_log_quantile = Routine("gamma_log_quantile")
# Of (x, a, side): the upper tail where side is negative.
gamma_log_tail = Routine("gamma_log_tail")
gamma_log_density = Routine("gamma_log_density")

# Above this power, the terms of the plain formula cancel, and it is taken around the mode.
_LARGE_POWER = 20
# No draw has a tail below exp(-DEEPEST).
DEEPEST = -math.log(FLOOR)
# Past this, one bound for a whole array could refuse draws that a scale keeps in range.
_MODEST_REACH = 1e15
# Between these shapes the quantile is too steep for rows. Below them nearly every draw is 0.
_STEEP_FROM, _STEEP_TO = 1e-7, 0.05


def _exact(t: Any, a: Any) -> Any:
    return exact_gamma_quantile(t, a)


def _exact_log(t: Any, a: Any) -> Any:
    return _log_quantile(t, a)


def _from_log(t: Any, log_quantile: Any) -> Any:
    return np.exp(log_quantile(t))


@lru_cache(maxsize=16)
def _by_rows_of_the_log(a: float) -> Kernel | None:
    return around(_from_log, rows_on_demand(compiled(_exact_log, a)))


class Gamma(ContinuousFamily, Tabulable, tag="gamma"):
    fields = ("a",)
    a: Any
    low, high = 0.0, math.inf
    accuracy = Accuracy(2e-11, 4e-11)
    costly = True

    @staticmethod
    def program(t: Any, a: Any) -> Any:
        return gamma_quantile(t, a)

    def exact_kernel(self) -> Kernel | None:
        # A single law has rows in front, and fitting a tile for them would only cost time.
        return super().exact_kernel() if self.shape else compiled(_exact, self.a)

    @cached
    def kernel(self) -> Kernel | None:
        if not self.shape and _STEEP_FROM < self.a < _STEEP_TO:
            return _by_rows_of_the_log(self.a)
        return super().kernel

    @staticmethod
    def log_cdf(x: Any, a: Any) -> Any:
        return gamma_log_tail(x, a, 1.0)

    @staticmethod
    def log_sf(x: Any, a: Any) -> Any:
        return gamma_log_tail(x, a, -1.0)

    @staticmethod
    def log_height(x: Any, a: Any) -> Any:
        return gamma_log_density(x, a)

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
        return x_log_y(self.a - 1, x) - x + (gamma_log_density(1.0, self.a) + 1)

    def reach(self) -> float:
        a = max(greatest(self.a), 0.0)
        # Chernoff's bound, in the form of Laurent and Massart (2000).
        return a + math.sqrt(2 * DEEPEST * a) + DEEPEST

    def extremes(self) -> tuple[Parameter, Parameter]:
        return (0.0, most) if (most := self.reach()) < _MODEST_REACH else Law.extremes(self)

    def mean(self) -> Parameter:
        return self.a

    def var(self) -> Parameter:
        return self.a
