"""A law given by its quantile function."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError, NoMassError
from rvcore._base.floats import first_true
from rvcore._base.types import Floats
from rvcore._callables.function import Function
from rvcore._fit.tolerance import DEFAULT_TOL, FLOOR, Accuracy
from rvcore._laws.law import (
    Continuous,
    Cut,
)
from rvcore._laws.quadrature import COARSE_TAIL, expectation

_BELOW_ONE = 1 - 2.0**-53
# Deep enough for any moment, and short of where powers of u underflow inside a formula.
_DEEPEST_LOWER_TAIL = 2.0**-200
# The step of the difference, in octaves below the tail: its fourth power balances rounding.
_STEP_OCTAVES = 11
# The nearest that a difference comes to each end, so that it has room on both sides.
_LOWER_ROOM, _UPPER_ROOM = 2.0**-30, 2.0**-43
# Differences over one step and over two disagree by more than this beside a kink or a jump.
_KINK = 0.01
# A fall below this share of the interquartile range is rounding in the function.
_ROUNDING = 1e-9


class FromQuantile(Continuous, tag="from_quantile"):
    """The function is called on every draw, so it is as exact as the user wrote it."""

    fields = ("function", "low", "high", "start", "stop")
    needs_functions = True

    def __init__(
        self, function: Function, low: float, high: float, start: float = 0, stop: float = 1
    ) -> None:
        """A truncation has left only the uniforms from `start` to `stop`."""
        self.function, self.low, self.high = function, low, high
        self.start, self.stop = start, stop
        error = 2.0**-53 * stop / (stop - start)
        self.accuracy = Accuracy(error, error if stop - start == 1 else 1.0)

    def describe(self) -> str:
        return "from_ppf(...)"

    def _at(self, u: Floats) -> Floats:
        if self.stop - self.start < 1:
            first = np.nextafter(self.start, 1)
            u = np.clip(self.start + u * (self.stop - self.start), first, self.stop)
        u = np.minimum(u, _BELOW_ONE)
        x = self.function(u)
        if np.isnan(x).any():
            _refuse(self.function, u[np.isnan(x)][0], math.nan)
        return np.clip(x, self.low, self.high)

    def cut(self, low: float, high: float) -> Cut:
        shares = self._cdf(np.array([np.nextafter(low, -math.inf), high]))
        start, stop = (self.start + shares * (self.stop - self.start)).tolist()
        if not start < stop:
            raise NoMassError("no uniform gives a quantile there")
        law = FromQuantile(self.function, low, high, start, stop)
        if law.accuracy.absolute > DEFAULT_TOL:
            raise AccuracyError(
                f"only {(stop - start) * 2**53 / stop:.3g} uniforms give a quantile there. "
                "Build the law with from_pdf or from_logpdf to truncate it so far."
            )
        return Cut(law, math.log(shares[1] - shares[0]))

    def quantile(self, t: Floats) -> Floats:
        return self._at(t + np.signbit(t))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        trusted = COARSE_TAIL if self.start else _DEEPEST_LOWER_TAIL, COARSE_TAIL
        return expectation(f, self.quantile, (self.low, self.high), trusted=trusted)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return 1 - self._cdf(x) if upper else self._cdf(x)

    def _cdf(self, x: Floats) -> Floats:
        exceeds = first_true(lambda u: self._at(u) > x, np.full(x.shape, 5e-324), 1.0)
        return np.where(x < self.low, 0, np.where(x >= self.high, 1, np.nextafter(exceeds, 0)))

    def pdf(self, x: Floats) -> Floats:
        """One over the slope of the quantile function, by a five-point difference."""
        u = np.clip(self._cdf(x), 1e-300, 1 - _UPPER_ROOM)
        u = np.where(x <= self.low, _LOWER_ROOM, u)
        step = np.ldexp(1.0, np.frexp(np.minimum(u, 1 - u))[1] - _STEP_OCTAVES)
        far_below, below, above, far_above = (self._at(u + k * step) for k in (-2, -1, 1, 2))
        near, far = above - below, far_above - far_below
        rise = np.where(abs(far - 2 * near) < _KINK * near, (8 * near - far) / 6, near)
        start, stop = self._at(u), self._at(np.nextafter(u, 1))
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
        rounding = _ROUNDING * abs(x[len(x) * 3 // 4] - x[len(x) // 4]) + 4 * np.spacing(abs(x))
        faulty = np.isnan(x) | (np.maximum.accumulate(x) - x > rounding)
    if faulty.any():
        _refuse(function, u[faulty][0], x[faulty][0])
    return FromQuantile(function, float(min(low, x.min())), float(max(high, x.max())))
