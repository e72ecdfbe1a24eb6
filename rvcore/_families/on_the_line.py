"""Location-scale families on the whole line."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._base.types import Floats
from rvcore._engine.compiler import cot_pi, flip, unit_exponential
from rvcore._families.family import Family, log_complement, placed


class _Even(Family):
    """Symmetric about zero. `_log_tail` is the log of the tail beyond a distance from it."""

    def _log_tail(self, distance: Floats) -> Any:
        raise NotImplementedError

    def _logcdf(self, x: Floats) -> Any:
        tail = self._log_tail(abs(x))
        return np.where(x < 0, tail, log_complement(tail))

    def _logsf(self, x: Floats) -> Any:
        return self._logcdf(-x)

    def mean(self) -> float:
        return 0.0


class Laplace(_Even, tag="laplace"):
    @staticmethod
    def formula(t: Any) -> Any:
        return flip(np.log(abs(t) * 2), t) + 0.0

    def _logpdf(self, x: Floats) -> Any:
        return self._log_tail(abs(x))

    def _log_tail(self, distance: Floats) -> Any:
        return -distance - math.log(2)

    def breakpoints(self) -> Floats:
        return np.zeros(1)

    def var(self) -> float:
        return 2.0


def laplace(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Laplace distribution, with density proportional to exp(-|x - loc| / scale)."""
    return placed(Laplace(), loc, scale)


class Logistic(_Even, tag="logistic"):
    @staticmethod
    def formula(t: Any) -> Any:
        v = abs(t)
        return flip(np.log(v / (1 - v)), t) + 0.0

    def _logpdf(self, x: Floats) -> Any:
        return -abs(x) - 2 * np.log1p(np.exp(-abs(x)))

    def _log_tail(self, distance: Floats) -> Any:
        return -np.logaddexp(0, distance)

    def var(self) -> float:
        return math.pi**2 / 3


def logistic(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The logistic distribution, with cdf 1 / (1 + exp(-(x - loc) / scale))."""
    return placed(Logistic(), loc, scale)


class Cauchy(_Even, tag="cauchy"):
    @staticmethod
    def formula(t: Any) -> Any:
        return flip(cot_pi(abs(t)), -t)

    def _logpdf(self, x: Floats) -> Any:
        return -2 * np.log(np.hypot(1, x)) - math.log(math.pi)

    def _log_tail(self, distance: Floats) -> Any:
        return np.log(np.arctan2(1, distance) / math.pi)

    def mean(self) -> float:
        return math.nan

    def var(self) -> float:
        return math.nan


def cauchy(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Cauchy distribution, with median `loc` and quartiles `scale` away from it."""
    return placed(Cauchy(), loc, scale)


class Gumbel(Family, tag="gumbel"):
    @staticmethod
    def formula(t: Any) -> Any:
        return -np.log(unit_exponential(-t))

    def _logpdf(self, x: Floats) -> Any:
        return -x - np.exp(-x)

    def _logcdf(self, x: Floats) -> Any:
        return -np.exp(-x)

    def _logsf(self, x: Floats) -> Any:
        return np.where(x > 40, -x, super()._logsf(x))

    def mean(self) -> float:
        return np.euler_gamma

    def var(self) -> float:
        return math.pi**2 / 6


def gumbel(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Gumbel distribution of maxima, with cdf exp(-exp(-(x - loc) / scale))."""
    return placed(Gumbel(), loc, scale)
