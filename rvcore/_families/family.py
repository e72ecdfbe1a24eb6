"""The base of the families that have an explicit quantile function."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._base.errors import NoMassError
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.composed.affine import transformed
from rvcore._laws.composed.interval_mass import Conditioned
from rvcore._laws.fitted.refit import restrict_by_density
from rvcore._laws.law import Law, Restricted


def log_complement(log_p: Floats) -> Floats:
    """log(1 - p)"""
    return np.where(log_p > -math.log(2), np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def x_log_y(x: Parameter, y: Floats) -> Floats:
    return np.where(x == 0, 0, x * np.log(y))


class Family(Law):
    """A family gives `fields`, `formula`, `_logpdf`, and `_logcdf` or `_logsf` or both.

    Those three see only points of the support, which is the whole line unless the family sets
    `low` or `high`. Moments are found numerically unless it gives `mean` and `var`.
    """

    fields: tuple[str, ...] = ()
    # The quantile, from the signed tail and `inputs()`: see _formula.py.
    formula: ClassVar[Callable[..., Any]]
    low: Parameter = -math.inf
    high: Parameter = math.inf
    # The bound that the tests hold every formula to.
    accuracy = Accuracy(1e-13, 1e-13)
    exact_density = True

    def __init__(self, *parameters: Parameter) -> None:
        named = dict(zip(self.fields, parameters, strict=True))
        self.__dict__.update(named)
        self.shape = arrays.broadcast(**named)

    def inputs(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field) for field in self.fields)

    @cached_property
    def kernel(self) -> Kernel:
        with np.errstate(all="ignore"):
            return compiled(type(self).formula, *self.inputs())

    def _logpdf(self, x: Floats) -> Any:
        raise NotImplementedError

    def _logcdf(self, x: Floats) -> Any:
        return log_complement(self._logsf(x))

    def _logsf(self, x: Floats) -> Any:
        return log_complement(self._logcdf(x))

    def inner_logpdf(self, x: Any) -> Any:
        return self._logpdf(x)

    bounded_logpdf = inner_logpdf

    def logpdf(self, x: Floats) -> Floats:
        logs = self._logpdf(np.clip(x, self.low, self.high))
        inside = (x >= self.low) & (x <= self.high) & np.isfinite(x)
        return np.where(inside & ~np.isnan(logs), logs, -math.inf)

    def logcdf(self, x: Floats) -> Floats:
        logs = self._logcdf(np.clip(x, self.low, self.high))
        return np.where(x < self.low, -math.inf, np.where(x >= self.high, 0, logs))

    def logsf(self, x: Floats) -> Floats:
        logs = self._logsf(np.clip(x, self.low, self.high))
        return np.where(x < self.low, 0, np.where(x >= self.high, -math.inf, logs))

    def cdf(self, x: Floats) -> Floats:
        return np.exp(self.logcdf(x))

    def sf(self, x: Floats) -> Floats:
        return np.exp(self.logsf(x))

    def restrict(self, low: float, high: float) -> Restricted:
        if fitted := restrict_by_density(self, low, high):
            return fitted
        slow = Conditioned(self, low, high)
        if not slow.log_mass > -math.inf:
            raise NoMassError("the density is zero there, to the precision of a float")
        return Restricted(slow, float(slow.log_mass))


def placed(standard: Law, loc: Any, scale: Any) -> Distribution:
    """The standard form of a family, moved and stretched by the user's arguments."""
    loc, scale = checks.finite("loc", loc), checks.positive("scale", scale)
    if standard.shape:
        arrays.broadcast(shape=standard, scale=scale)
    return Distribution(transformed(standard, loc, scale))
