"""Rows of histograms, or of interpolated densities.

The rows are laid end to end, with an empty segment after each. The kernels of one long table then
serve, once a kernel has found the segment.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Indices, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Guides, Pick, Records, SegmentAt, SegmentQuantile
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled
from rvcore._laws.capabilities import SumsIntervals
from rvcore._laws.compiled_readings import OPPOSITE, read_surely, tail_reading
from rvcore._laws.empirical.histogram import Counts, Heights
from rvcore._laws.empirical.interpolated import (
    Linear,
    LogLinear,
    LogLog,
    StoredLogLinear,
    StoredLogLog,
)
from rvcore._laws.empirical.segments import Segments, density_program, tail_program
from rvcore._laws.empirical.stacked import Stack, Stacked, ends_of
from rvcore._laws.empirical.weights import tails_after
from rvcore._laws.law import Continuous, Reading
from rvcore._laws.stretch_sums import StretchSums

_KINDS: dict[str, type[Segments]] = {
    kind.tag: kind
    for kind in (Heights, Counts, Linear, LogLinear, LogLog, StoredLogLinear, StoredLogLog)
}
# Below the power of two of any mass.
_NO_EXPONENT = -(1 << 20)


class SegmentStack(Stack, tag="segment_stack"):
    """As the `Segments` with the tag `form`, with a row of `x` and of `y` for each table."""

    fields = ("form", "x", "y")

    def __init__(self, form: str, x: Floats, y: Floats) -> None:
        self.form, self.kind, self.x, self.y = form, _KINDS[form], x, y
        self.rows, self.length = x.shape
        self.binned = issubclass(self.kind, Heights)
        if y.shape != (self.rows, self.length - self.binned) or self.length < 2:
            raise ValueError("the points do not match their heights")
        self.points = x.ravel()
        self.heights = (np.pad(y, [(0, 0), (0, 1)]) if self.binned else y).ravel()
        joined = self._joined()
        mantissas, exponents = map(self._by_row, joined.weights())
        first, last = ends_of(mantissas > 0)
        each = np.arange(self.rows)
        self.lows, self.highs = x[each, first], x[each, last + 1]
        self.exponents = np.where(mantissas > 0, exponents, _NO_EXPONENT).max(axis=1)
        weights = np.ldexp(mantissas, exponents - self.exponents[:, None])
        self.guides = Guides(weights)
        self.masses = weights / self.guides.totals[:, None]
        self.lookup = joined.lookup()

    def _joined(self) -> Segments:
        return self.kind.unweighed(self.points, self.heights[: self.x.size - self.binned])

    def _by_row(self, values: Any) -> Any:
        """From a value for each joined segment. The empty ones get 0."""
        rows = np.pad(values, (0, 1)).reshape(self.x.shape)
        rows[:, -1] = 0
        return rows

    def law(self, rows: Floats) -> "StackedSegments":
        return StackedSegments(self, rows)

    def table(self, row: int) -> Segments:
        return self.kind(self.x[row], self.y[row])

    @cached
    def tails(self) -> Floats:
        """For each segment, the mass below it and the mass above it."""
        below, above = tails_after(self.guides, np.arange(self.x.size))
        below = np.roll(below, 1)
        below[:: self.length] = 0
        return np.column_stack([below, above]).ravel()

    @cached
    def records(self) -> Records:
        return Records(self.kind.course, self.points, self.tails, self.masses.ravel(), self.lookup)

    @cached
    def sums(self) -> StretchSums:
        return StretchSums(self.points, self.masses.ravel())

    def between(self, rows: Indices, low: Floats, high: Floats) -> "SegmentStack":
        """What lies outside shrinks to segments of no length at the bounds."""
        old, y = self.x[rows], self.y[rows]
        x = np.clip(old, low, high)
        if self.kind is Counts:
            kept, widths = np.diff(x / 2), np.diff(old / 2)
            y = np.where(kept > 0, y * (kept / widths), 0)
        elif not self.binned:
            # At a step, each bound takes the height on its inner side.
            numbers = rows.astype(float)[:, None]
            find = SegmentAt(self.x, numbers)
            first, last = (drawing.apply(find, at) for at in (low, np.nextafter(high, -math.inf)))
            start, stop = (
                self.kind.height(segment.astype(np.intp), at, self.points, self.heights)
                for segment, at in ((first, low), (last, high))
            )
            y = np.where(old <= low, start, np.where(old >= high, stop, y))
        return SegmentStack(self.form, x, y)

    def parts(self) -> tuple[Floats, Floats, Parameter, Parameter]:
        places, offsets, spreads = map(self._by_row, self._joined().segment_moments())
        return self.masses, places, offsets, spreads

    @cached
    def units(self) -> tuple[Floats, ...]:
        """Those of `density_program`."""
        half = self.exponents // 2
        one, other = (np.ldexp(1.0, np.minimum(-k, 1023)) for k in (half, self.exponents - half))
        return one, other, self.guides.totals


class StackedSegments(Stacked, Continuous, SumsIntervals, tag="stacked_segments"):
    stack: SegmentStack
    accuracy = Segments.accuracy

    def describe(self) -> str:
        return f"tables({self.stack.rows} of {self.stack.length - 1} segments)"

    @cached
    def kernel(self) -> Kernel:
        stack = self.stack
        return SegmentQuantile(stack.records, Pick(stack.guides, self.rows, None, True))

    def reading(self, name: Reading) -> Kernel | None:
        stack = self.stack
        finder = stack.points, SegmentAt(stack.x, self.rows), 0.0, math.inf
        if name in OPPOSITE:
            program = tail_program(stack.kind, name.endswith("sf"))
            tables = stack.tails, stack.masses, stack.lookup
            return tail_reading(self, name, program, *tables, *finder)
        if name.endswith("pmf"):
            return None
        program = density_program(stack.kind, name == "logpdf")
        return compiled(program, *map(self.of_rows, stack.units), stack.heights, *finder)

    def pdf(self, x: Floats) -> Floats:
        return read_surely(self, "pdf", x)

    def logpdf(self, x: Floats) -> Floats:
        return read_surely(self, "logpdf", x)

    def summed_mass(self, low: Floats, high: Floats) -> Floats:
        low, high = np.clip([low, high], self.low, self.high)
        find, inner = SegmentAt(self.stack.x, self.rows), np.nextafter(high, -math.inf)
        places = np.array([drawing.apply(find, at) for at in (low, inner)], np.intp)
        inside = partial(self.stack.kind.mass_inside, self.pdf)
        return self.stack.sums.between(low, high, inside, places)

    def breakpoints(self) -> Floats:
        return np.unique(self.stack.x)
