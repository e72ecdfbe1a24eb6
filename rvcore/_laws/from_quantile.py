"""A law given by its quantile function."""

import math

import numpy as np

from .._errors import DensityError
from .._fit.table import FLOOR, Accuracy
from .._floats import first_true
from .._function import Function
from .._types import Floats
from .law import Law

_BELOW_ONE = 1 - 2.0**-53


class FromQuantile(Law):
    """The function is called on every draw, so it is as exact as the user wrote it."""

    accuracy = Accuracy(2.0**-53, 2.0**-53)

    def __init__(self, function: Function, low: float, high: float) -> None:
        self.function, self.low, self.high = function, low, high

    def _at(self, u: Floats) -> Floats:
        x = self.function(u)
        bad = np.isnan(x) | (x < self.low) | (x > self.high)
        if bad.any():
            _refuse(self.function, u[bad][0], x[bad][0])
        return x

    def quantile(self, t: Floats) -> Floats:
        return self._at(np.minimum(t + np.signbit(t), _BELOW_ONE))

    def cdf(self, x: Floats) -> Floats:
        exceeds = first_true(lambda u: self.function(u) > x, np.full(x.shape, 5e-324), 1.0)
        return np.where(x < self.low, 0, np.where(x >= self.high, 1, np.nextafter(exceeds, 0)))

    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x)

    def pdf(self, x: Floats) -> Floats:
        """One over the slope of the quantile function, by a five-point difference."""
        # At an end of the support the difference needs room on both sides.
        u = np.clip(self.cdf(x), 1e-300, 1 - 2.0**-43)
        u = np.where(x <= self.low, 2.0**-30, u)
        step = np.ldexp(1.0, np.frexp(np.minimum(u, 1 - u))[1] - 11)
        far_below, below, above, far_above = (self.function(u + k * step) for k in (-2, -1, 1, 2))
        near, far = above - below, far_above - far_below
        # Beside a kink or a jump the wider difference is no guide.
        rise = np.where(abs(far - 2 * near) < 0.01 * near, (8 * near - far) / 6, near)
        start, stop = self.function(u), self.function(np.nextafter(u, 1))
        in_gap = (stop - start > near / 2) & (x > start) & (x < stop)
        outside = (x < self.low) | (x > self.high) | np.isinf(x)
        return np.where(outside | in_gap, 0, 2 * step / rise)

    def logpdf(self, x: Floats) -> Floats:
        return np.log(self.pdf(x))


def _refuse(function: Function, u: float, x: float) -> None:
    function.raise_own_error(u)
    raise DensityError(
        f"{function.name} is {x} at u = {float(u)!r}, but a quantile function is a number that "
        "never falls. Correct the formula."
    )


def law_from_quantile(function: Function) -> FromQuantile:
    tail = np.ldexp(FLOOR, np.arange(44))
    u = np.concatenate([[0], tail, np.arange(1, 1024) / 1024, 1 - tail[:0:-1], [1]])
    x = function(u)
    # A formula need not hold exactly at the ends.
    low = x[0] if x[0] <= x[1] else -math.inf
    high = x[-1] if x[-1] >= x[-2] else math.inf
    u, x = u[1:-1], x[1:-1]
    with np.errstate(all="ignore"):
        rounding = 1e-9 * abs(x[len(x) * 3 // 4] - x[len(x) // 4]) + 4 * np.spacing(abs(x))
        faulty = np.isnan(x) | (np.maximum.accumulate(x) - x > rounding)
    if faulty.any():
        _refuse(function, u[faulty][0], x[faulty][0])
    return FromQuantile(function, float(min(low, x.min())), float(max(high, x.max())))
