"""The laws of a family between bounds that differ by entry, drawn from a finer table of it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.spans import SAFE_SIZE, greatest_size
from rvcore._base.types import Array, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing, elementary
from rvcore._engine.compiler import compiled
from rvcore._engine.filling import Pace
from rvcore._engine.source import past_range
from rvcore._fit.entries.tile_breaks import mass_between
from rvcore._fit.tolerance import FLOOR, Accuracy, working_tolerance
from rvcore._laws.capabilities import CutsEach
from rvcore._laws.composed import cut_kernels
from rvcore._laws.law import Continuous, Law, density_of
from rvcore._laws.rules import gauss

if TYPE_CHECKING:
    from rvcore._laws.varying.tabulated import Tabulated

# The table's error may grow this many times, both at a bound and at the draw.
LOSS = 20
# A table this much finer than the tolerance leaves room for that.
FINER = 50
# Beyond the table, a tail is known to within FLOOR. That is 1e-11 of a tail above this.
_SPARING_TAIL = 1e11 * FLOOR
# From the table's own guess, one step nearly always reaches rounding, and a second confirms it.
_NEWTON_STEPS = 3
# Two Gauss rules must agree to this share of the tolerance, and Newton's method reach it.
_SOLVED_SHARE = 0.05


class TabulatedCut(Continuous, CutsEach, tag="tabulated_cut"):
    """Most draws are counted off from the tail at a bound. Those beside it, and all those in a
    narrow interval, integrate the density from there. What is left is fitted entry by entry."""

    fields = ("inner", "low", "high")
    exact = True
    pace = Pace(1 << 16, threaded=True)

    def __init__(self, inner: "Tabulated", low: Parameter, high: Parameter) -> None:
        self.inner, self.low, self.high, self.tol = inner, low, high, inner.tol
        self.shape = arrays.broadcast(parameters=inner, low=low, high=high)
        self._tolerance = working_tolerance(self.tol)
        self.accuracy = Accuracy(self._tolerance, self._tolerance)

    def prepared(self) -> "TabulatedCut":
        """An interval that may have no mass is looked at now, so that its error comes now."""
        start, stop, least = self._ends
        masses = compiled(cut_kernels.clear_mass, stop, 1 / self._tolerance)
        if not (drawing.apply(masses, np.broadcast_to(start, self.shape)) > least).all():
            _ = self.each
        return self

    def describe(self) -> str:
        return f"truncated({self.inner.describe()})"

    @cached
    def each(self) -> Law:
        low, high = np.broadcast_to(self.low, self.shape), self.high
        return self.inner.family.each(low, high, (self.inner.parameter,)).prepared()

    def _part(self, shape: Shape, index: Any) -> "TabulatedCut":
        part = self.select(shape, index)
        assert isinstance(part, TabulatedCut)
        return part

    def select(self, shape: Shape, index: Any) -> Law:
        part = super().select(shape, index)
        return part if part.shape else self.each.select(shape, index)

    @cached
    def _ends(self) -> tuple[Any, Any, Any]:
        """The inner law's signed tails at the bounds, and the least that a draw may have."""
        inner, tails = self.inner, list[Any]()
        least: Any = FLOOR
        for bound, end, way in (self.low, inner.low, 1), (self.high, inner.high, -1):
            if not np.any(cuts := bound != end):
                tails.append(way * 0.0)
                continue
            tails.append(inner.signed_tail(np.broadcast_to(bound, self.shape)))
            if (beyond := cuts & (abs(tails[-1]) < inner.table.least_tail)).any():
                least = np.where(beyond, _SPARING_TAIL, least)
        return tails[0], tails[1], least

    def _counted_off(self, program: Any, *loss: float) -> Kernel:
        start, stop, least = self._ends
        look_up = self.inner.look_up
        return compiled(program, look_up, start, stop, self.low, self.high, *loss, least)

    @cached
    def partial_kernel(self) -> Kernel:
        return self._counted_off(cut_kernels.through_tails, float(LOSS))

    def quantile(self, t: Floats) -> Floats:
        x = drawing.apply(self.partial_kernel, t)
        if (left := np.isnan(x)).any():
            x[left] = self._part(t.shape, left)._beside_bound(t[left])
        if (left := np.isnan(x)).any():
            x[left] = self._part(t.shape, left).each.quantile(t[left])
        return x

    def _integral(self, start: Parameter, stop: Parameter) -> Floats:
        """Of the inner density, for flat arrays. NaN where it is not smooth enough."""
        rule, length = gauss(), np.subtract(stop, start)
        x = np.broadcast_to(start + length * rule.nodes[:, None], (len(rule.nodes), *self.shape))
        fine, rough = rule.sums(self.inner.pdf_from_table(x))
        agree = abs(rough - fine) <= _SOLVED_SHARE * self._tolerance * fine
        return np.where(agree, fine * length, math.nan)

    def _mass(self) -> Floats:
        """For flat arrays. NaN where neither the tails nor the density can tell."""
        start, stop, least = (np.broadcast_to(end, self.shape) for end in self._ends)
        mass = mass_between(start, stop)
        mass[~(mass > least)] = math.nan
        if (narrow := abs(start) + abs(stop) > LOSS * mass).any():
            part = self._part(self.shape, narrow)
            mass[narrow] = part._integral(part.low, part.high)
        return mass

    def _beside_bound(self, t: Floats) -> Floats:
        """Newton's method on the mass between the bound and x, for flat arrays."""
        x = drawing.apply(self._counted_off(cut_kernels.guess), t)
        wanted, edge = t * self._mass(), np.where(t < 0, self.high, self.low)
        found, lanes = np.full(len(t), math.nan), np.flatnonzero(np.isfinite(wanted + edge + x))
        for _ in range(_NEWTON_STEPS):
            if not len(lanes):
                break
            part, at = self._part(t.shape, lanes), x[lanes]
            miss = part._integral(edge[lanes], at) - wanted[lanes]
            step = miss / part.inner.pdf_from_table(at)
            x[lanes] = np.clip(at - step, part.low, part.high)
            # The density changes little beside the bound, so the next miss is under this squared.
            share = miss / wanted[lanes]
            solved = share * share <= _SOLVED_SHARE * self._tolerance
            solved |= abs(step) <= np.spacing(abs(at))
            found[lanes[solved]] = x[lanes[solved]]
            lanes = lanes[~solved & np.isfinite(step)]
        return found

    def reach(self) -> float:
        return max(greatest_size(self.low), greatest_size(self.high))

    def extremes(self) -> tuple[Parameter, Parameter]:
        """Exact ones would cost a fit for each entry. If the whole law ends far inside every dtype,
        the few draws that go further are checked as they are written."""
        size = max(map(greatest_size, self.inner.extremes()))
        if (reach := (1 + size) * (1 + size)) < SAFE_SIZE:
            return np.maximum(self.low, -reach), np.minimum(self.high, reach)
        return super().extremes()

    def write(self, out: Array, tails: Floats) -> None:
        with np.errstate(all="ignore"):
            draws = self.quantile(tails)
        if not (size := greatest_size(draws)) <= np.finfo(out.dtype).max:
            raise past_range(size, out.dtype.name)
        self.store(out, draws)

    def tail(self, x: Floats, upper: bool) -> Floats:
        start, stop, least = self._ends
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), self.shape))
        at = self.inner.signed_tail(np.clip(x, self.low, self.high))
        near, part = (stop, mass_between(at, stop)) if upper else (start, mass_between(start, at))
        share = np.minimum(part / mass_between(start, stop), 1)
        size = np.maximum(abs(near), abs(at)) + share * abs(start if upper else stop)
        sound = (size < LOSS * part) & (part > np.maximum(least, self.inner.table.least_tail))
        outside = (x <= self.low) | (x >= self.high)
        found = np.where(outside, (x <= self.low) == upper, share)
        if (left := ~(sound | outside)).any():
            found[left] = self._part(x.shape, left).each.tail(x[left], upper)
        return found

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), self.shape))
        logs = elementary.log(self.tail(x, upper))
        if (far := logs < math.log(FLOOR)).any():
            logs[far] = self._part(x.shape, far).each.log_tail(x[far], upper)
        return np.asarray(logs)

    def logpdf(self, x: Floats) -> Floats:
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), self.shape))
        mass = self._part(self.shape, np.ones(self.shape, bool))._mass().reshape(self.shape)
        logs = self.inner.logpdf(x) - elementary.log(mass)
        logs = np.where((x >= self.low) & (x <= self.high), logs, -math.inf)
        if (left := np.isnan(logs)).any():
            logs[left] = density_of(self._part(x.shape, left).each).logpdf(x[left])
        return logs

    def cut_each(self, low: Parameter, high: Parameter) -> Law:
        return TabulatedCut(self.inner, low, high).prepared()

    def mean(self) -> Parameter:
        return self.each.mean()

    def var(self) -> Parameter:
        return self.each.var()
