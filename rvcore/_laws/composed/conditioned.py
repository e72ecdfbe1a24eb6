"""Any law between bounds, which may be arrays, with no table fitted to the interval."""

import math
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.errors import LostFunctionError
from rvcore._base.spans import SAFE_SIZE
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Otherwise
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled
from rvcore._fit.tolerance import FLOOR, Accuracy
from rvcore._formula.recorder.symbol import Symbol
from rvcore._laws.capabilities import MagnifiesRounding, summing
from rvcore._laws.compiled_readings import read
from rvcore._laws.composed import cut_kernels, steering
from rvcore._laws.composed.interval_mass import LEAST_TAIL, just_before, log_mass_between
from rvcore._laws.composed.map_of_tail import MapOfTail, ReweightedDensity
from rvcore._laws.composed.rounded_tails import rests_on_tails, rounding_errors
from rvcore._laws.composed.stand_ins import sharpened
from rvcore._laws.fitted.fitted import LEAST_WITHOUT_FUNCTION
from rvcore._laws.law import (
    Atoms,
    Density,
    Law,
    Reading,
    bisected,
    exact_density,
    outermost_quantile,
)

# A draw comes straight from the inner quantile if that is then off by less than this. The rest of
# the tolerance is for the tails at the bounds.
_DIRECT, _ERROR = 5e-11, 6e-11
# How many times the inner law's error may grow on that route: without a compiled search to fall
# back on, at least the first; and at most the second, since tails at the bounds are rounded too.
_LEAST_LOSS, _MOST_LOSS = 100, 1000
# A quantile function is the very source of its tails, so a search of them only breaks ties.
_EXACT_LOSS = 1e8
# Tails that are more than this many times the mass between them do not prove that there is any.
_CLEAR_LOSS = 1e6
# From a bound far out, Newton's method needs about five steps.
_NEWTON_STEPS = 10
# A search among the integers moves this many times further each time, until it overshoots.
_GALLOP = 4


class Conditioned(MapOfTail, MagnifiesRounding):
    """Inverts through the tails of `inner`, and by Newton's method where those lose digits."""

    fields: tuple[str, ...] = ("inner", "low", "high")
    needs_functions = True
    program = staticmethod(cut_kernels.through_tails)

    def __init__(self, inner: Law, low: Parameter, high: Parameter) -> None:
        self.inner, self.low, self.high, self.integer = inner, low, high, inner.integer
        self.shape = arrays.broadcast(parameters=inner, low=low, high=high)

    def describe(self) -> str:
        return f"truncated({self.inner.describe()})"

    @cached
    def base(self) -> Law:
        return sharpened(self.inner)

    @cached
    def _loss(self) -> float:
        if self._by_differences and self.base.accuracy.relative <= 2 * FLOOR:
            return _EXACT_LOSS
        least = 0 if steering.is_formula(self.inner) else _LEAST_LOSS
        return max(_DIRECT / max(self.base.accuracy.relative, _DIRECT / _MOST_LOSS), least)

    @cached
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        loss = 1 if self._loss == _EXACT_LOSS else max(self._loss, 1)
        absolute, relative = (min(max(e * loss, _ERROR), 1) for e in self.base.accuracy)
        if self._by_differences:
            absolute = max(absolute, float(self.rounding().max(initial=0)))
            # Beside a bound, a difference of tails has no digits left.
            relative = max(relative, absolute) if summing(self.base) else 1.0
        return Accuracy(absolute, relative)

    @cached
    def _by_differences(self) -> bool:
        """Whether it rests on a cdf or a quantile function, with no density to fall back on."""
        return not exact_density(self.base) and rests_on_tails(self.base)

    def rounding(self) -> Floats:
        if not self._by_differences:
            return np.zeros(())
        with np.errstate(all="ignore"):
            return rounding_errors(self.base, self._ends, np.exp(self.log_mass))

    @property
    def density(self) -> Density | None:
        return (part := self.base.density) and _ConditionedDensity(self, part)

    @cached
    def log_mass(self) -> Floats:
        return log_mass_between(self.base, self.low, self.high)

    @cached
    def _ends(self) -> tuple[Floats, Floats, Parameter, Parameter]:
        """The inner law's signed tails at the bounds, and the bounds."""
        start = cut_kernels.signed_tail(self.base, just_before(self.inner, self.low))
        return start, cut_kernels.signed_tail(self.base, self.high), self.low, self.high

    def inputs(self) -> tuple[Any, ...]:
        return *self._ends, float(self._loss)

    def _clear_mass(self) -> Floats:
        kernel = compiled(cut_kernels.clear_mass, self._ends[1], _CLEAR_LOSS)
        return drawing.apply(kernel, np.broadcast_to(self._ends[0], self.shape))

    @cached
    def _least_mass(self) -> float:
        """Of any interval, roughly. It is 0 if the tails cannot tell."""
        return float(self._clear_mass().min(initial=1))

    def has_mass(self) -> Any:
        if self._least_mass < LEAST_WITHOUT_FUNCTION and self.inner.lost:
            raise LostFunctionError
        if self._least_mass > self.least_tail:
            return True
        has_mass = self._clear_mass() > self.least_tail
        unclear = ~has_mass
        has_mass[unclear] = self._part(self.shape, unclear).log_mass > -math.inf
        return has_mass

    def _part(self, shape: tuple[int, ...], index: Any) -> "Conditioned":
        part = self.select(shape, index)
        assert isinstance(part, Conditioned)
        return part

    def reweighted(self, logs: Floats, x: Floats) -> Floats:
        return np.where((x >= self.low) & (x <= self.high), logs - self.log_mass, -math.inf)

    def log_atom(self, inner: Atoms, x: Floats) -> Floats:
        return self.reweighted(inner.logpmf(x), x)

    def reading(self, name: Reading) -> Kernel | None:
        if not steering.is_formula(self.inner):
            return None
        return cut_kernels.reading(self.inner, self.low, self.high, name, self.log_mass)

    def tail(self, x: Floats, upper: bool) -> Floats:
        found = read(self, "sf" if upper else "cdf", x)
        return super().tail(x, upper) if found is None else found

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        if (found := read(self, "logsf" if upper else "logcdf", x)) is not None:
            return found
        edge = np.nextafter(x, math.inf) if upper and self.inner.atoms else x
        edge = np.clip(edge, self.low, self.high)
        part = log_mass_between(self.base, *((edge, self.high) if upper else (self.low, edge)))
        empty = x >= self.high if upper else x < self.low
        return np.where(empty, -math.inf, np.minimum(part - self.log_mass, 0))

    def extremes(self) -> tuple[Parameter, Parameter]:
        ends = [np.min(self.low, initial=0), np.max(self.high, initial=0)]
        for side, t in enumerate((FLOOR, -FLOOR)):
            if not abs(ends[side]) < SAFE_SIZE and self._least_mass * FLOOR > LEAST_TAIL:
                far = outermost_quantile(self.base, t * self._least_mass)
                ends[side] = math.copysign(far, -t)
        if max(-ends[0], ends[1]) < SAFE_SIZE:
            return ends[0], ends[1]
        return super().extremes()

    @cached
    def rough_kernel(self) -> Kernel | None:
        """Where a search may start. It nests less deeply than `kernel`."""
        inner = self.base.kernel
        return inner and compiled(cut_kernels.guess, inner, *self._ends, self.least_tail)

    @cached
    def kernel(self) -> Kernel | None:
        with np.errstate(all="ignore"):
            return self._with_search()

    def _with_search(self) -> Kernel | None:
        if not (steering.is_formula(self.inner) and self.partial_kernel):
            return None
        # The masses are the same either way, and are worth keeping if many draws will search.
        keep = self.integer or self._loss < _LEAST_LOSS or self._least_mass < LEAST_TAIL
        log_mass = self.log_mass if keep or not self.shape else None
        names: tuple[Reading, ...] = "cdf", "sf", "pdf"
        cdf, sf, pdf = (
            cut_kernels.reading(self.inner, *self._ends[2:], n, log_mass) for n in names
        )
        if not (cdf and sf and self.rough_kernel):
            return None
        hints = steering.NO_LEAST, self.rough_kernel, steering.NO_MOST
        search = steering.solver(self, (cdf, sf), None if self.integer else pdf, hints)
        # Only the search breaks a tie the way that the cdf does.
        return steering.shallow(search if self.integer else Otherwise(self.partial_kernel, search))

    def searched(self, t: Floats) -> Floats:
        if not (self.integer or exact_density(self)):
            return bisected(self, t)
        x = np.array(cut_kernels.guess(t, self.base.quantile, *self._ends, LEAST_TAIL))
        return self._counted(t, x) if self.integer else self._polished(t, x)

    def _log_share(self, t: Floats, x: Floats, log_mass: Floats) -> Floats:
        """The log of the tail on the side of each t."""
        upper = np.signbit(t)
        low, high = np.where(upper, x + self.integer, self.low), np.where(upper, self.high, x)
        return log_mass_between(self.base, low, high) - log_mass

    def _counted(self, t: Floats, x: Floats) -> Floats:
        """Gallops away from the guesses x, and then bisects."""
        first, last = (np.full(t.shape, end) for end in (np.ceil(self.low), np.floor(self.high)))
        lanes, log_mass = np.arange(len(t)), np.broadcast_to(self.log_mass, t.shape)
        step, x = 1.0, np.clip(np.floor(x), first, last)
        while len(lanes):
            tail = np.exp(self._part(t.shape, lanes)._log_share(t[lanes], x, log_mass[lanes]))
            reached = np.where(t[lanes] < 0, tail <= -t[lanes], tail >= t[lanes])
            reached |= x == last[lanes]
            after = np.maximum(x + 1, np.nextafter(x, math.inf))
            first[lanes[~reached]], last[lanes[reached]] = after[~reached], x[reached]
            a, b = first[lanes], last[lanes]
            middle = np.floor(a / 2 + b / 2)
            x = np.where(reached, np.fmax(middle, x - step), np.fmin(middle, x + step))
            x, lanes = np.clip(x, a, np.floor(np.nextafter(b, -math.inf)))[a < b], lanes[a < b]
            step *= _GALLOP
        return last

    def _polished(self, t: Floats, x: Floats) -> Floats:
        """Newton's method from the guesses x."""
        lanes, log_mass = np.arange(len(t)), np.broadcast_to(self.log_mass, t.shape)
        for _ in range(_NEWTON_STEPS):
            part, at, size = self._part(t.shape, lanes), x[lanes], abs(t[lanes])
            upper, density = np.signbit(t[lanes]), part.base.density
            assert density
            found = part._log_share(t[lanes], at, log_mass[lanes])
            run = np.where(upper, -1, 1) * np.exp(log_mass[lanes] - density.logpdf(at))
            miss = found - np.log(size)
            # The log of a tail is the straighter, except beside a bound.
            to = at - miss * np.exp(found) * run
            to = np.where((to > part.low) & (to < part.high), to, at - (np.exp(found) - size) * run)
            close = abs(to - at) <= 2 * np.spacing(abs(at))
            settled = np.isfinite(to) & ((abs(miss) < steering.SOLVED) | (close & (run != 0)))
            moves = np.isfinite(to) & ~(abs(miss) < steering.SOLVED)
            x[lanes] = np.clip(np.where(moves, to, at), part.low, part.high)
            if not len(lanes := lanes[~settled]):
                return x
        x[lanes] = bisected(self.select(t.shape, lanes), t[lanes])
        return x


class _ConditionedDensity(ReweightedDensity):
    law: Conditioned

    def formula(self, x: Any) -> Any:
        if isinstance(x, Symbol):
            return self.inner.formula(x) - self.law.log_mass
        return self.logpdf(x)
