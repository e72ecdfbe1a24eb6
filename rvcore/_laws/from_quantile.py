"""A law given by its quantile function."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.arrays import distinct
from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, DensityError, NoMassError
from rvcore._base.floats import SMALLEST, last_at_most
from rvcore._base.types import Floats
from rvcore._fit.tolerance import DEFAULT_TOL, FLOOR, Accuracy
from rvcore._formula.function import Function
from rvcore._laws.capabilities import Cut, Cuts, GivenByTails
from rvcore._laws.flats import Flats, Listing
from rvcore._laws.law import Atoms, Density, signed_tails
from rvcore._laws.quadrature import Reach, expectation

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
# Where the function is checked for change. No step of a staircase is likely to end just there.
_REMEMBERED = np.array([0.0137, 0.2113, 0.5179, 0.7887, 0.9871])
# A formula that adds u to something near 1 cannot tell these apart.
_LOST_IN_ONE = np.array([2.0**-58, 2.0**-62])
# Uniforms that bracket any other closely, relative to its tail: eight to an octave, for 64 octaves.
_TAILS = np.exp2(np.arange(-512, -8) / 8)
_GRID = distinct(np.concatenate([[SMALLEST, 0.5], _TAILS, np.minimum(1 - _TAILS, _BELOW_ONE)]))


class FromQuantile(GivenByTails, Cuts, Density, tag="from_quantile"):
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

    @cached
    def flats(self) -> Flats:
        self.function.verify()
        with np.errstate(all="ignore"):
            return Flats(self._at, self._cdf, self.accuracy.absolute)

    @property
    def listing(self) -> Listing:
        with np.errstate(all="ignore"):
            return self.flats.listing

    @property
    def density(self) -> Density | None:
        return None if self.flats.exist and self.listing.holds_everything else self

    @property
    def atoms(self) -> Atoms | None:
        return _Atoms(self) if self.flats.exist else None

    def _whole(self, u: Floats) -> Floats:
        """The quantiles before any truncation."""
        u = np.minimum(u, _BELOW_ONE)
        x = self.function(u)
        if np.isnan(x).any():
            # Searches look at the least float, where a formula need not hold any more than at 0.
            x = np.where(np.isnan(x) & (u == SMALLEST), -math.inf, x)
        if np.isnan(x).any():
            _refuse(self.function, u[np.isnan(x)][0], math.nan)
        return x

    def _at(self, u: Floats) -> Floats:
        if self.stop - self.start < 1:
            first = np.nextafter(self.start, 1)
            u = np.clip(self.start + u * (self.stop - self.start), first, self.stop)
        return np.clip(self._whole(u), self.low, self.high)

    @cached
    def _grid(self) -> tuple[Floats, Floats]:
        return _GRID, np.maximum.accumulate(self._at(_GRID))

    def _cdf(self, x: Floats) -> Floats:
        u = np.where(x < self.low, 0.0, 1.0)
        inside = (x >= self.low) & (x < self.high)
        u[inside] = last_at_most(self._at, x[inside], *self._grid)
        return u

    def cut(self, low: float, high: float) -> Cut:
        self.function.verify()
        bounds = np.array([np.nextafter(low, -math.inf), high])
        ends = last_at_most(self._whole, bounds, _GRID, np.maximum.accumulate(self._whole(_GRID)))
        start = self.start if low <= self.low else max(float(ends[0]), self.start)
        stop = self.stop if high >= self.high else min(float(ends[1]), self.stop)
        if not start < stop:
            raise NoMassError("no uniform gives a quantile there")
        law = FromQuantile(self.function, low, high, start, stop)
        if law.accuracy.absolute > DEFAULT_TOL:
            raise AccuracyError(
                f"only {(stop - start) * 2**53 / stop:.3g} uniforms give a quantile there. "
                "Build the law with from_pdf or from_logpdf to truncate it so far."
            )
        if self.atoms and not self.density:
            least, most = law._at(np.array([SMALLEST, 1.0])).tolist()
            low, high = least if start else low, most if stop < 1 else high
            law = FromQuantile(self.function, low, high, start, stop)
        return Cut(law, math.log((stop - start) / (self.stop - self.start)))

    def _quantile(self, t: Floats) -> Floats:
        return self._at(t + np.signbit(t))

    def quantile(self, t: Floats) -> Floats:
        self.function.verify()
        return self._quantile(t)

    @cached
    def steps(self) -> tuple[float, float]:
        width = self.stop - self.start
        upper = math.ulp(np.nextafter(self.stop, 0)) / width
        if self.start:
            return math.ulp(self.start) / width, upper
        x = self._whole(_LOST_IN_ONE)
        return 2.0**-53 / width * bool(x[0] == x[1]), upper

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        self.function.verify()
        edges = self.listing.edges
        lower, upper = (Reach(_DEEPEST_LOWER_TAIL, step) for step in self.steps)
        knots = signed_tails(edges, 1 - edges)
        return expectation(f, self._quantile, (self.low, self.high), knots, (lower, upper))

    def tail(self, x: Floats, upper: bool) -> Floats:
        self.function.verify()
        return 1 - self._cdf(x) if upper else self._cdf(x)

    def pdf(self, x: Floats) -> Floats:
        """One over the slope of the quantile function, by a five-point difference."""
        self.function.verify()
        at = self._cdf(x)
        u = np.clip(at, 1e-300, 1 - _UPPER_ROOM)
        u = np.where(x <= self.low, np.maximum(u, _LOWER_ROOM), u)
        # The difference keeps off the flats as it does off the ends.
        edges = np.concatenate([[0], self.listing.edges, [1]])
        after = edges.searchsorted(u, "right")
        u = np.where(after > 1, np.maximum(u, edges[after - 1] + _LOWER_ROOM), u)
        u = np.where(after < len(edges) - 1, np.minimum(u, edges[after] - _LOWER_ROOM), u)
        room = np.minimum(u - edges[after - 1], edges[after] - u)
        step = np.ldexp(1.0, np.frexp(room)[1] - _STEP_OCTAVES)
        points = np.clip([u + k * step for k in (-2, -1, 1, 2)], SMALLEST, 1)
        far_below, below, above, far_above = self._at(points)
        near, far = above - below, far_above - far_below
        rise = np.where(abs(far - 2 * near) < _KINK * near, (8 * near - far) / 6, near)
        at = np.where(np.isin(at, self.listing.edges), at, u).clip(SMALLEST, 1)
        start, stop = self._at(at), self._at(np.nextafter(at, 1))
        in_gap = (stop - start > near / 2) & (x > start) & (x < stop)
        outside = (x < self.low) | (x > self.high) | np.isinf(x) | (room <= 0)
        return np.where(outside | in_gap, 0, 2 * step / rise)

    def logpdf(self, x: Floats) -> Floats:
        return np.log(self.pdf(x))


class _Atoms(Atoms):
    def __init__(self, law: FromQuantile) -> None:
        self.law = law

    def pmf(self, x: Floats) -> Floats:
        self.law.function.verify()
        return self.law.flats.mass(x)

    def logpmf(self, x: Floats) -> Floats:
        return np.log(self.pmf(x))

    def listed(self) -> Floats | None:
        return self.law.listing.values if self.law.listing.complete else None

    def nearest(self, x: Floats) -> Floats:
        return self.law.flats.nearest(x)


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
    # Nor does its value there count if a flat ends just short of it, as ceil(6 * u) does at 0.
    if x[1] == x[2] == function(np.array([SMALLEST]))[0]:
        low = x[1]
    u, x = u[1:-1], x[1:-1]
    with np.errstate(all="ignore"):
        rounding = _ROUNDING * abs(x[len(x) * 3 // 4] - x[len(x) // 4]) + 4 * np.spacing(abs(x))
        faulty = np.isnan(x) | (np.maximum.accumulate(x) - x > rounding)
    if faulty.any():
        _refuse(function, u[faulty][0], x[faulty][0])
    function.remember(_REMEMBERED)
    return FromQuantile(function, float(min(low, x.min())), float(max(high, x.max())))
