"""The normal distribution, its truncations and its exponential."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import STANDARD_NORMAL, Kernel, fit_rows
from rvcore._engine.compiler import compiled, normal_between
from rvcore._families.family import Family
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.composed.interval_mass import Conditioned
from rvcore._laws.law import Law, Restricted

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# No draw lies further than this many standard deviations past the nearest point to the mean.
_REACH = 9


def _log_ndtr(z: Floats) -> Any:
    from scipy.special import log_ndtr

    return log_ndtr(z)


class Normal(Family, tag="normal"):
    fields = ("loc", "scale")
    loc: Parameter
    scale: Parameter

    @staticmethod
    def formula(t: Any, standard: Any, loc: Any, scale: Any) -> Any:
        return standard(t) * scale + loc

    def inputs(self) -> tuple[Any, ...]:
        return STANDARD_NORMAL, self.loc, self.scale

    @cached_property
    def kernel(self) -> Kernel:
        standard = not self.shape and (self.loc, self.scale) == (0, 1)
        return STANDARD_NORMAL if standard else compiled(self.formula, *self.inputs())

    def _logpdf(self, x: Floats) -> Any:
        return -np.square((x - self.loc) / self.scale) / 2 - np.log(self.scale) - _LOG_ROOT_TWO_PI

    def _logcdf(self, x: Floats) -> Any:
        return _log_ndtr((x - self.loc) / self.scale)

    def _logsf(self, x: Floats) -> Any:
        return _log_ndtr((self.loc - x) / self.scale)

    def mean(self) -> Parameter:
        return self.loc

    def var(self) -> Parameter:
        return np.square(self.scale)

    def std(self) -> Parameter:
        return self.scale

    def extremes(self) -> tuple[Parameter, Parameter]:
        reach = _REACH * np.max(self.scale, initial=0)
        return np.min(self.loc, initial=0) - reach, np.max(self.loc, initial=0) + reach

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        return Normal(self.loc * scale + loc, abs(self.scale * scale))

    def conditioned(self, low: Parameter, high: Parameter) -> Law:
        return TruncatedNormal(self, low, high)

    def restrict(self, low: float, high: float) -> Restricted:
        law = TruncatedNormal(self, low, high)
        return Restricted(law, float(law.log_mass))


def normal(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The normal distribution with mean `loc` and standard deviation `scale`."""
    return Distribution(Normal(checks.finite("loc", loc), checks.positive("scale", scale)))


class _NormalFrom(Family):
    """A normal law in units of its density at `origin`, so that far tails keep their digits.

    It is not normalised, and the tail that holds the mean is given only as being the larger.
    """

    fields = ("loc", "scale", "origin")
    loc: Parameter
    scale: Parameter
    origin: Parameter

    def _drop(self, x: Floats) -> Any:
        step = (x - self.origin) / self.scale
        return step * (step / 2 + np.clip((self.origin - self.loc) / self.scale, -1e300, 1e300))

    def _logpdf(self, x: Floats) -> Any:
        return -self._drop(x) - np.log(self.scale) - _LOG_ROOT_TWO_PI

    def _log_tail(self, z: Floats, x: Floats) -> Any:
        from scipy.special import erfcx

        beyond = np.log(erfcx(z / math.sqrt(2)) / 2) - self._drop(x)
        around_mean = np.where(self.origin == self.loc, _log_ndtr(-z), math.inf)
        return np.where(z >= 0, np.where(z < math.inf, beyond, -math.inf), around_mean)

    def logcdf(self, x: Floats) -> Floats:
        return np.asarray(self._log_tail((self.loc - x) / self.scale, x))

    def logsf(self, x: Floats) -> Floats:
        return np.asarray(self._log_tail((x - self.loc) / self.scale, x))


class TruncatedNormal(Conditioned, tag="truncated_normal"):
    """Has a compiled quantile, which takes its parameters afresh for each draw."""

    fields = ("normal", "low", "high")

    def __init__(self, normal: Normal, low: Parameter, high: Parameter) -> None:
        super().__init__(normal, low, high)
        self.normal, self.accuracy = normal, Accuracy(1e-12, 1e-12)

    @cached_property
    def kernel(self) -> Kernel:
        exact = compiled(normal_between, self.normal.loc, self.normal.scale, self.low, self.high)
        no_knots = np.empty((2, 0))
        return exact if self.shape else fit_rows(exact, no_knots, no_knots, 3e-13)[0]

    @cached_property
    def _rescaled(self) -> Conditioned:
        loc, scale = self.normal.loc, self.normal.scale
        return Conditioned(
            _NormalFrom(loc, scale, np.clip(loc, self.low, self.high)), self.low, self.high
        )

    def has_mass(self) -> Any:
        return self.low < self.high

    def logcdf(self, x: Floats) -> Floats:
        return self._rescaled.logcdf(x)

    def logsf(self, x: Floats) -> Floats:
        return self._rescaled.logsf(x)

    def logpdf(self, x: Floats) -> Floats:
        return self._rescaled.logpdf(x)

    def bounded_logpdf(self, x: Any) -> Any:
        return self._rescaled.bounded_logpdf(x)

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = self.normal.extremes()
        reach = most - least
        return (
            np.maximum(np.min(self.low), min(np.min(self.high), least) - reach),
            np.minimum(np.max(self.high), max(np.max(self.low), most) + reach),
        )

    def conditioned(self, low: Parameter, high: Parameter) -> Law:
        return TruncatedNormal(self.normal, low, high)


class Lognormal(Family, tag="lognormal"):
    fields = ("mu", "sigma")
    mu: Parameter
    sigma: Parameter
    low = 0.0

    @staticmethod
    def formula(t: Any, standard: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return np.exp(standard(t) * sigma + rest) * unit

    @cached_property
    def _split(self) -> tuple[Parameter, Parameter]:
        """exp(mu) = unit exp(rest). A large mu in the exponent would round a small sigma z."""
        log_unit = np.where(self.sigma < 40, np.clip(self.mu, -350, 350), 0)
        return np.exp(log_unit), self.mu - log_unit

    def inputs(self) -> tuple[Any, ...]:
        return STANDARD_NORMAL, *self._split, self.sigma

    def _score(self, x: Floats) -> Any:
        unit, rest = self._split
        return (np.log(x / unit) - rest) / self.sigma

    def _logpdf(self, x: Floats) -> Any:
        return -np.square(self._score(x)) / 2 - np.log(x) - np.log(self.sigma) - _LOG_ROOT_TWO_PI

    def _logcdf(self, x: Floats) -> Any:
        return _log_ndtr(self._score(x))

    def _logsf(self, x: Floats) -> Any:
        return _log_ndtr(-self._score(x))

    def mean(self) -> Parameter:
        return np.exp(self.mu + np.square(self.sigma) / 2)

    def var(self) -> Parameter:
        return np.expm1(np.square(self.sigma)) * np.square(self.mean())


def lognormal(mu: ArrayLike = 0, sigma: ArrayLike = 1) -> Distribution:
    """The exponential of a normal variable with mean `mu` and standard deviation `sigma`."""
    return Distribution(Lognormal(checks.finite("mu", mu), checks.positive("sigma", sigma)))
