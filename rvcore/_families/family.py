"""The bases of the named families."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import (
    compiled,
)
from rvcore._families.special import (
    log_complement,
)
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.fitted.refit import refit_pmf
from rvcore._laws.law import (
    Continuous,
    Discrete,
    Law,
)

# The most atoms that a mixture lists one by one, and the tail beyond which no draw can fall.
_MOST_ATOMS, _LAST_TAIL = 1 << 20, 1e-32


class Family(Law):
    """A family gives `fields`, its quantile `program`, and `_logcdf` or `_logsf` or both.

    Those two see only points of the support, which is the whole line unless the family sets
    `low` or `high`. Moments are found numerically unless it gives `mean` and `var`.
    """

    # The quantile, from the signed tail and `inputs()`: see _engine/compiler.py.
    program: ClassVar[Callable[..., Any] | None] = None
    low: Parameter = -math.inf
    high: Parameter = math.inf
    # The bound that the tests hold every program to.
    accuracy = Accuracy(1e-13, 1e-13)

    def __init__(self, *parameters: Parameter) -> None:
        named = dict(zip(self.fields, parameters, strict=True))
        self.__dict__.update(named)
        self.shape = arrays.broadcast(**named)

    def inputs(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field) for field in self.fields)

    @cached
    def kernel(self) -> Kernel | None:
        with np.errstate(all="ignore"):
            return (program := type(self).program) and compiled(program, *self.inputs())

    def _logcdf(self, x: Floats) -> Any:
        return log_complement(self._logsf(x))

    def _logsf(self, x: Floats) -> Any:
        return log_complement(self._logcdf(x))

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        logs = (self._logsf if upper else self._logcdf)(np.clip(x, self.low, self.high))
        below, beyond = (0, -math.inf) if upper else (-math.inf, 0)
        return np.where(x < self.low, below, np.where(x >= self.high, beyond, logs))


class ContinuousFamily(Family, Continuous):
    """Also gives the `formula` of its log density."""

    exact = True

    def logpdf(self, x: Floats) -> Floats:
        logs = self.formula(np.clip(x, self.low, self.high))
        inside = (x >= self.low) & (x <= self.high) & np.isfinite(x)
        return np.where(inside & ~np.isnan(logs), logs, -math.inf)


class CountFamily(Family, Discrete):
    """A family on the integers. Also gives `_logpmf`."""

    integer = True

    def _logpmf(self, k: Floats) -> Any:
        raise NotImplementedError

    def logpmf(self, x: Floats) -> Floats:
        inside = (x >= self.low) & (x <= self.high) & (x == np.rint(x)) & np.isfinite(x)
        return np.where(inside, self._logpmf(np.where(inside, x, self.low)), -math.inf)

    def listed(self) -> Floats | None:
        last = float(self.quantile(np.array(-_LAST_TAIL)))
        return np.arange(self.low, last + 1) if last <= _MOST_ATOMS else None

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return refit_pmf(self, self.low, self.high).law.expect(f)


class EvenFamily(ContinuousFamily):
    """Symmetric about zero. `_log_beyond` is the log of the tail beyond a distance from it."""

    def _log_beyond(self, distance: Floats) -> Any:
        raise NotImplementedError

    def _logcdf(self, x: Floats) -> Any:
        tail = self._log_beyond(abs(x))
        return np.where(x < 0, tail, log_complement(tail))

    def _logsf(self, x: Floats) -> Any:
        return self._logcdf(-x)

    def mean(self) -> float:
        return 0.0


class IntervalFamily(ContinuousFamily):
    """Gives a plain `tail`. Lengths are halved throughout, so that none overflows."""

    @property
    def _half_length(self) -> Parameter:
        return self.high / 2 - self.low / 2

    def _share(self, start: Parameter, stop: Parameter) -> Floats:
        return np.asarray(np.clip((stop / 2 - start / 2) / self._half_length, 0, 1))

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.log(self.tail(x, upper))
