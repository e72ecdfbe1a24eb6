"""The Weibull law."""

import math
from typing import Any

import numpy as np

from rvcore._base.spans import least
from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._families.shared_tables import LOG_EXPONENTIAL
from rvcore._families.special import (
    EXPONENTIAL_REACH,
    capped_exp,
    log_cdf_by_hazard,
    x_log_y,
)

_power = Routine("power")


class Weibull(ContinuousFamily, tag="weibull_by_rows"):
    fields = ("power",)
    power: Parameter
    low = 0.0

    @staticmethod
    def program(t: Any, log_exponential: Any, power: Any) -> Any:
        return np.exp(log_exponential(t) * (1 / power))

    def inputs(self) -> tuple[Any, ...]:
        return LOG_EXPONENTIAL, *self.parameters

    def formula(self, x: Any) -> Any:
        return np.log(self.power) + x_log_y(self.power - 1, x) - x**self.power

    @staticmethod
    def log_height(x: Any, power: Any) -> Any:
        return np.log(power) + x_log_y(power - 1, x) - _power(x, power)

    @staticmethod
    def log_sf(x: Any, power: Any) -> Any:
        return -_power(x, power)

    @staticmethod
    def log_cdf(x: Any, power: Any) -> Any:
        return log_cdf_by_hazard(_power(x, power), power * np.log(x))

    def reach(self) -> float:
        return capped_exp(math.log(EXPONENTIAL_REACH) / least(self.power))

    def mean(self) -> Parameter:
        from scipy.special import gamma

        return gamma(1 + 1 / self.power)

    def var(self) -> Parameter:
        from scipy.special import gammaln, zeta

        # log E[X^2] - 2 log E[X]. For a large power the two cancel, and a series serves.
        h = np.divide(1, self.power)
        series = sum(zeta(n) * (2**n - 2) / n * (-h) ** n for n in range(2, 16))
        excess = np.where(h < 0.03, series, gammaln(1 + 2 * h) - 2 * gammaln(1 + h))
        return np.square(self.mean()) * np.expm1(excess)
