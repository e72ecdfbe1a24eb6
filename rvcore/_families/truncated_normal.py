"""The normal law on an interval."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel, fit_rows
from rvcore._engine.compiler import (
    compiled,
    normal_between,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import (
    LOG_ROOT_TWO_PI,
    log_ndtr,
)
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.composed.truncation import Conditioned
from rvcore._laws.law import (
    Density,
)

if TYPE_CHECKING:
    from rvcore._families.normal import Normal


# The rows take a third of the accuracy that is claimed, as they do in a fitted table.
_ROWS_TOLERANCE = 3e-13


class _NormalFrom(ContinuousFamily):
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

    def formula(self, x: Any) -> Any:
        return -self._drop(x) - np.log(self.scale) - LOG_ROOT_TWO_PI

    def _log_beyond(self, z: Floats, x: Floats) -> Any:
        from scipy.special import erfcx

        beyond = np.log(erfcx(z / math.sqrt(2)) / 2) - self._drop(x)
        around_mean = np.where(self.origin == self.loc, log_ndtr(-z), math.inf)
        return np.where(z >= 0, np.where(z < math.inf, beyond, -math.inf), around_mean)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.asarray(
            self._log_beyond((x - self.loc if upper else self.loc - x) / self.scale, x)
        )


class TruncatedNormal(Conditioned, tag="truncated_normal"):
    """Has a compiled quantile, which takes its parameters afresh for each draw."""

    fields = ("normal", "low", "high")
    cuts_arrays = True

    def __init__(self, normal: "Normal", low: Parameter, high: Parameter) -> None:
        super().__init__(normal, low, high)
        self.normal, self.accuracy = normal, Accuracy(1e-12, 1e-12)

    @cached
    def kernel(self) -> Kernel:
        exact = compiled(normal_between, self.normal.loc, self.normal.scale, self.low, self.high)
        no_knots = np.empty((2, 0))
        return exact if self.shape else fit_rows(exact, no_knots, no_knots, _ROWS_TOLERANCE)[0]

    @cached
    def _rescaled(self) -> Conditioned:
        loc, scale = self.normal.loc, self.normal.scale
        return Conditioned(
            _NormalFrom(loc, scale, np.clip(loc, self.low, self.high)), self.low, self.high
        )

    def has_mass(self) -> Any:
        return self.low < self.high

    @property
    def density(self) -> Density | None:
        return self._rescaled.density

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._rescaled.log_tail(x, upper)

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = self.normal.extremes()
        reach = most - least
        return (
            np.maximum(np.min(self.low), min(np.min(self.high), least) - reach),
            np.minimum(np.max(self.high), max(np.max(self.low), most) + reach),
        )
