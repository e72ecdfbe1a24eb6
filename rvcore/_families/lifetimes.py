"""Families on a half-line that are a simple function of an exponential variable."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import STANDARD_EXPONENTIAL, Kernel
from rvcore._engine.compiler import unit_exponential
from rvcore._families.family import Family, placed, x_log_y


class Exponential(Family, tag="exponential"):
    low = 0.0

    @cached_property
    def kernel(self) -> Kernel:
        return STANDARD_EXPONENTIAL

    def _logsf(self, x: Floats) -> Any:
        return -x

    _logpdf = _logsf

    def mean(self) -> float:
        return 1.0

    var = mean


def exponential(*, rate: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The exponential distribution with mean `scale`, or 1 / `rate`, or else 1."""
    return placed(Exponential(), 0.0, checks.scale_or_rate(scale, rate))


class Weibull(Family, tag="weibull"):
    fields = ("power",)
    power: Parameter
    low = 0.0

    @staticmethod
    def formula(t: Any, power: Any) -> Any:
        return np.exp(np.log(unit_exponential(t)) * (1 / power))

    def _logpdf(self, x: Floats) -> Any:
        return np.log(self.power) + x_log_y(self.power - 1, x) - x**self.power

    def _logsf(self, x: Floats) -> Any:
        return -(x**self.power)

    def _logcdf(self, x: Floats) -> Any:
        log_hazard = self.power * np.log(x)
        return np.where(log_hazard < -40, log_hazard, super()._logcdf(x))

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


def weibull(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The Weibull distribution, with survival function exp(-(x / scale)**shape)."""
    return placed(Weibull(checks.positive("shape", shape)), 0.0, scale)


class Pareto(Family, tag="pareto"):
    fields = ("power",)
    power: Parameter
    low = 1.0

    @staticmethod
    def formula(t: Any, power: Any) -> Any:
        return np.exp(unit_exponential(t) * (1 / power))

    def _logpdf(self, x: Floats) -> Any:
        return np.log(self.power) - np.log(x) + self._logsf(x)

    def _logsf(self, x: Floats) -> Any:
        return -self.power * np.log(x)

    def mean(self) -> Parameter:
        return self.power / np.maximum(self.power - 1, 0)

    def var(self) -> Parameter:
        return self.mean() / np.maximum(self.power - 1, 0) / np.maximum(self.power - 2, 0)


def pareto(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The Pareto distribution on x >= scale, with survival function (scale / x)**shape."""
    return placed(Pareto(checks.positive("shape", shape)), 0.0, scale)


class Rayleigh(Family, tag="rayleigh"):
    low = 0.0

    @staticmethod
    def formula(t: Any) -> Any:
        return np.sqrt(unit_exponential(t) * 2)

    def _logpdf(self, x: Floats) -> Any:
        return np.log(x) - x * x / 2

    def _logsf(self, x: Floats) -> Any:
        return -x * x / 2

    def mean(self) -> float:
        return math.sqrt(math.pi / 2)

    def var(self) -> float:
        return 2 - math.pi / 2


def rayleigh(scale: ArrayLike = 1) -> Distribution:
    """The Rayleigh distribution, with survival function exp(-(x / scale)**2 / 2)."""
    return placed(Rayleigh(), 0.0, scale)


class BridgeMaximum(Family, tag="bridge_maximum"):
    fields = ("end",)
    end: Parameter

    def __init__(self, end: Parameter) -> None:
        super().__init__(end)
        self.low = np.maximum(end, 0)

    @staticmethod
    def formula(t: Any, end: Any) -> Any:
        # The root of 2 x (x - end) = e, in a form that neither cancels nor overflows.
        e, unit = unit_exponential(t), np.maximum(abs(end), 1)
        share, reduced = abs(end) / unit, e / unit
        return np.maximum(end, 0) + reduced / (
            share + np.sqrt(share * share + reduced * (2 / unit))
        )

    def _logpdf(self, x: Floats) -> Any:
        return np.log(2 * x + 2 * (x - self.end)) + self._logsf(x)

    def _logsf(self, x: Floats) -> Any:
        return -2 * x * (x - self.end)


def bridge_maximum(end: ArrayLike) -> Distribution:
    """The maximum of a Brownian bridge from 0 to `end` in unit time.

    Its cdf is 1 - exp(-2 x (x - end)) on x >= max(end, 0).
    """
    return Distribution(BridgeMaximum(checks.finite("end", end)))
