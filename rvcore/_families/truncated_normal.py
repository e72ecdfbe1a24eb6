"""The normal law on an interval."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.spans import greatest, greatest_size, least
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel, fit_rows
from rvcore._engine.compiler import binder, if_less, normal_between
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import rows_on_demand
from rvcore._families.special import LOG_ROOT_TWO_PI, NORMAL_REACH, log_complement
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.composed.truncation import Truncated
from rvcore._laws.law import Density, Reading

if TYPE_CHECKING:
    from rvcore._families.normal import Normal

# The rows take a third of the accuracy that is claimed, as they do in a fitted table.
_ROWS_TOLERANCE = 3e-13

_mills_ratio, _bind = Routine("mills_ratio"), binder(normal_between, 4)


def _drop(x: Any, scale: Any, origin: Any, slope: Any) -> Any:
    step = (x - origin) / scale
    return step * (step * 0.5 + slope)


def _log_beyond(z: Any, drop: Any, slope: Any) -> Any:
    """The log of the tail beyond z standard deviations."""
    outer = np.maximum(np.log(_mills_ratio(abs(z))) - drop - LOG_ROOT_TWO_PI, -math.inf)
    return if_less(z, 0.0, if_less(0.0, abs(slope), 0.0, log_complement(outer)), outer)


class _NormalFrom(ContinuousFamily):
    """A normal law in units of its density at `origin`, so that far tails keep their digits.

    It is not normalised, and unless `origin` is the mean, only tails beyond `origin` are right.
    """

    fields = ("loc", "scale", "origin")
    loc: Parameter
    scale: Parameter
    origin: Parameter

    def reading_inputs(self) -> tuple[Any, ...]:
        with np.errstate(all="ignore"):
            slope = np.clip(np.subtract(self.origin, self.loc) / self.scale, -1e300, 1e300)
        return self.loc, self.scale, self.origin, slope

    @staticmethod
    def log_height(x: Any, loc: Any, scale: Any, origin: Any, slope: Any) -> Any:
        return -_drop(x, scale, origin, slope) - np.log(scale) - LOG_ROOT_TWO_PI

    @staticmethod
    def log_cdf(x: Any, loc: Any, scale: Any, origin: Any, slope: Any) -> Any:
        return _log_beyond((loc - x) / scale, _drop(x, scale, origin, slope), slope)

    @staticmethod
    def log_sf(x: Any, loc: Any, scale: Any, origin: Any, slope: Any) -> Any:
        return _log_beyond((x - loc) / scale, _drop(x, scale, origin, slope), slope)


class TruncatedNormal(Truncated, tag="truncated_normal"):
    """Has a compiled quantile, which takes its parameters afresh for each draw."""

    fields: tuple[str, ...] = ("normal", "low", "high")
    accuracy = Accuracy(1e-12, 1e-12)

    def __init__(self, normal: "Normal", low: Parameter, high: Parameter) -> None:
        self.normal = self.inner = normal
        self.low, self.high = low, high
        if normal.shape or type(low) is not float or type(high) is not float:
            self.shape = arrays.broadcast(parameters=normal, low=low, high=high)

    def _exact(self) -> Kernel:
        return _bind((self.normal.loc, self.normal.scale, self.low, self.high))

    @cached
    def kernel(self) -> Kernel:
        return self._exact() if self.shape else rows_on_demand(self._exact(), _ROWS_TOLERANCE)

    @cached
    def rough_kernel(self) -> Kernel:
        return self._exact()

    @cached
    def _rescaled(self) -> Truncated:
        loc, scale = self.normal.loc, self.normal.scale
        origin = np.clip(loc, self.low, self.high)
        return Truncated(_NormalFrom(loc, scale, origin), self.low, self.high)

    @property
    def density(self) -> Density | None:
        return self._rescaled.density

    def reading(self, name: Reading) -> Kernel | None:
        return self._rescaled.reading(name)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._rescaled.log_tail(x, upper)

    def reach(self) -> float:
        start = max(greatest_size(self.normal.loc), greatest(self.low), -least(self.high))
        return start + 2 * NORMAL_REACH * greatest_size(self.normal.scale)

    def extremes(self) -> tuple[Parameter, Parameter]:
        first, last = self.normal.extremes()
        reach = last - first
        return (
            np.maximum(np.min(self.low), min(np.min(self.high), first) - reach),
            np.minimum(np.max(self.high), max(np.max(self.low), last) + reach),
        )


class StoredTruncatedNormal(TruncatedNormal, tag="truncated_normal_1"):
    """One from format 1, whose draws came from rows that were fitted all at once."""

    @cached
    def kernel(self) -> Kernel:
        exact, no_knots = self._exact(), np.empty((2, 0))
        return exact if self.shape else fit_rows(exact, no_knots, no_knots, _ROWS_TOLERANCE)[0]
