"""A density given segment by segment, inverted exactly: first the segment, then the place in it."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import NoMassError
from rvcore._base.types import Floats
from rvcore._core.kernels import Guided, Kernel
from rvcore._core.tables import Records, Search, SegmentQuantile
from rvcore._engine import elementary
from rvcore._engine.compiler import compiled, if_less
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.capabilities import Cut, Cuts, SumsIntervals
from rvcore._laws.compiled_readings import OPPOSITE, read_surely, tail_name, tail_reading
from rvcore._laws.empirical.weights import tails_after
from rvcore._laws.law import Continuous, Reading, signed_tails
from rvcore._laws.quadrature import expectation
from rvcore._laws.stretch_sums import StretchSums


def _located(x: Any, points: Any, search: Any, first: Any, last: Any) -> tuple[Any, Any]:
    """The segment of x, which is never one of no length, and x clipped to it."""
    segment = np.minimum(np.maximum(search(x), first), last)
    return segment, np.minimum(np.maximum(x, points[segment]), points[segment + 1])


@cache
def tail_program(kind: type["Segments"], upper: bool) -> Callable[..., Any]:
    def tail(x: Any, tails: Any, masses: Any, y: Any, points: Any, *finder: Any) -> Any:
        segment, inside = _located(x, points, *finder)
        fraction = np.maximum(kind.fraction(segment, inside, upper, points, y), 0)
        found = np.minimum(fraction, 1) * masses[segment] + tails[segment * 2 + int(upper)]
        return np.minimum(found, 1)

    return tail


@cache
def density_program(kind: type["Segments"], log: bool) -> Callable[..., Any]:
    def density(x: Any, one: Any, other: Any, total: Any, y: Any, points: Any, *finder: Any) -> Any:
        segment, inside = _located(x, points, *finder)
        height = np.maximum(kind.height(segment, inside, points, y) * one * other / total, 0)
        found = if_less(0, abs(x - inside), 0, height)
        return np.log(found) if log else found

    return density


class Segments(Continuous, Cuts, SumsIntervals):
    """A density between the sorted points `x`. What `y` holds depends on the subclass."""

    fields = ("x", "y")
    accuracy = Accuracy(1e-15, 1e-12)
    # How the density runs between two points: one of the forms that the core can invert.
    course: int

    def __init__(self, x: Floats, y: Floats) -> None:
        self._hold(x, y)
        mantissas, exponents = self.weights()
        if not mantissas.any():
            raise NoMassError("the density is zero throughout")
        self._exponent = int(exponents[mantissas > 0].max())
        weights = np.ldexp(mantissas, exponents - self._exponent)
        self.guided = Guided(weights)
        self.masses = weights / self.guided.total
        positive = np.flatnonzero(mantissas)
        self.low, self.high = float(x[positive[0]]), float(x[positive[-1] + 1])

    def _hold(self, x: Floats, y: Floats) -> None:
        self.x, self.y = x, y
        self._half_widths = x[1:] / 2 - x[:-1] / 2

    @classmethod
    def unweighed(cls, x: Floats, y: Floats) -> Self:
        """Not a law: it answers only for each segment alone, and needs no order among them."""
        segments = cls.__new__(cls)
        segments._hold(x, y)
        return segments

    @classmethod
    def mass_inside(cls, pdf: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
        """Of intervals that lie in one segment each, of a table of this kind with that density."""
        y = np.column_stack([pdf(low), pdf(np.nextafter(high, -math.inf))]).ravel()
        joined = cls.unweighed(np.column_stack([low, high]).ravel(), y)
        return np.asarray(np.ldexp(*joined.weights())[::2])

    @abstractmethod
    def segment_moments(self) -> tuple[Floats, Floats, Floats]:
        """For each segment alone: one of its ends, its mean's offset from that, and its std."""

    @abstractmethod
    def weights(self) -> tuple[Floats, Any]:
        """The mass of each segment, as a factor and a power of two."""

    @classmethod
    @abstractmethod
    def height(cls, segment: Any, x: Any, points: Any, y: Any) -> Any:
        """The program for the density, in the units of `weights`."""

    @classmethod
    @abstractmethod
    def fraction(cls, segment: Any, x: Any, upper: bool, points: Any, y: Any) -> Any:
        """The program for the share of the segment's mass that lies below x, or above it. Here
        y is the `lookup`."""

    @staticmethod
    def _share(segment: Any, x: Any, upper: bool, points: Any) -> Any:
        """The share of the segment's length that lies below x, or above it."""
        start, stop = points[segment] * 0.5, points[segment + 1] * 0.5
        return abs(x * 0.5 - (stop if upper else start)) / (stop - start)

    @abstractmethod
    def _sliced(self, first: int, last: int, x: Floats) -> Floats:
        """`y` for the segments from first to last, once their outer ends have moved to x."""

    def describe(self) -> str:
        return f"table({len(self.masses)} segments)"

    def lookup(self) -> Floats:
        return self.y

    @property
    def log_total(self) -> float:
        return float(elementary.log(self.guided.total) + self._exponent * elementary.log(2))

    @cached
    def _tails(self) -> Floats:
        """For each segment, the mass below it and the mass above it."""
        below, above = tails_after(self.guided, np.arange(-1, len(self.masses)))
        return np.column_stack([below[:-1], above[1:]])

    @cached
    def kernel(self) -> Kernel:
        records = Records(self.course, self.x, self._tails.ravel(), self.masses, self.lookup())
        return SegmentQuantile(records, self.guided)

    @cached
    def _finder(self) -> tuple[Any, ...]:
        x = self.x
        first, last = x.searchsorted(x[0], "right"), x.searchsorted(x[-1])
        return x, Search(x, self.low, self.high), first - 1.0, last - 1.0

    def reading(self, name: Reading) -> Kernel | None:
        if name in OPPOSITE:
            program = tail_program(type(self), name.endswith("sf"))
            tables = self._tails.ravel(), self.masses, self.lookup()
            return tail_reading(self, name, program, *tables, *self._finder)
        if name.endswith("pmf"):
            return None
        # In two factors, as the power of two may pass the range of a float.
        half = self._exponent // 2
        factors = (2.0 ** min(-part, 1023) for part in (half, self._exponent - half))
        program = density_program(type(self), name == "logpdf")
        return compiled(program, *factors, self.guided.total, self.y, *self._finder)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return read_surely(self, tail_name(upper), x)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return read_surely(self, tail_name(upper, log=True), x)

    def pdf(self, x: Floats) -> Floats:
        return read_surely(self, "pdf", x)

    def logpdf(self, x: Floats) -> Floats:
        return read_surely(self, "logpdf", x)

    def breakpoints(self) -> Floats:
        return self.x

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        knots = signed_tails(self._tails[1:, 0], self._tails[:-1, 1])
        return expectation(f, self.quantile, (self.low, self.high), knots)

    @cached
    def _sums(self) -> StretchSums:
        return StretchSums(self.x, self.masses)

    def summed_mass(self, low: Floats, high: Floats) -> Floats:
        return self._sums.between(low, high, partial(self.mass_inside, self.pdf))

    def cut(self, low: float, high: float) -> Cut:
        first, last = int(self.x.searchsorted(low, "right")) - 1, int(self.x.searchsorted(high)) - 1
        x = np.concatenate([[low], self.x[first + 1 : last + 1], [high]])
        law = type(self)(x, self._sliced(first, last, x))
        return Cut(law, law.log_total - self.log_total)


def split_product(heights: Floats, half_widths: Floats) -> tuple[Floats, Any]:
    """Each height times its whole width, as a factor and a power of two."""
    (a, m), (b, n) = np.frexp(heights), np.frexp(half_widths)
    return a * b, m + n + 1
