"""A law given an interval."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, LostFunctionError, NoMassError
from rvcore._base.types import Floats, Parameter
from rvcore._callables.intervals.symbolic import Symbolic
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.composed.interval_mass import log_mass_between
from rvcore._laws.fitted.fitted import LEAST_WITHOUT_FUNCTION
from rvcore._laws.fitted.refit import refit_density, refit_pmf
from rvcore._laws.law import Atoms, Cut, Density, Law, bisected, exact_density

# What the tails of a law, which pass through exp and log, are good to.
_LEAST_ERROR = 1e-11
# A smaller tail is close to underflow.
_LEAST_TAIL = 1e-290
# A mass below this share of the tail that holds it has lost two digits, and the quantile needs
# polishing. Below the second, the bound itself is the better start.
_LOSES_DIGITS, _AT_THE_BOUND = 0.01, 1e-7
# Newton's method doubles the digits, so a miss of this before the last step leaves none after it.
_NEWTON_STEPS, _CONVERGED = 3, 1e-9
# Bounds inside this need no closer look to show that draws fit int64, and so any dtype.
_SAFE_BOUND = 1e18


def truncate(
    law: Law, low: Parameter, high: Parameter, closed: tuple[bool, bool] = (True, True)
) -> Cut:
    """The law between two bounds, by the first of these that serves: its own `cut`, a table
    fitted to its density or pmf there, and `Conditioned`. Raises NoMassError if there is none."""
    if law.atoms:
        low = low if closed[0] else np.nextafter(low, math.inf)
        high = high if closed[1] else np.nextafter(high, -math.inf)
    if law.shape or np.ndim(low) or np.ndim(high):
        return _for_each_entry(law, low, high)
    if low <= law.low and high >= law.high:
        return Cut(law, 0.0)
    low, high = float(max(low, law.low)), float(min(high, law.high))
    if low > high or (low == high and not law.atoms):
        raise NoMassError(f"the support is ({law.low}, {law.high})")
    refit = refit_pmf if law.integer else refit_density
    if cut := law.cut(low, high) or refit(law, low, high):
        return cut
    slow = Conditioned(law, low, high)
    if not slow.log_mass > -math.inf:
        raise NoMassError("the density is zero there, to the precision of a float")
    return Cut(slow, float(slow.log_mass))


def _for_each_entry(law: Law, low: Parameter, high: Parameter) -> Cut:
    if law.integer:
        low, high = np.ceil(low), np.floor(high)
    low, high = np.maximum(low, law.low), np.minimum(high, law.high)
    cut = (law.cuts_arrays and law.cut(low, high)) or Cut(Conditioned(law, low, high))
    assert isinstance(cut.law, Conditioned)
    has_mass = np.broadcast_to((low <= high) & cut.law.has_mass(), cut.law.shape)
    if not has_mass.all():
        index = tuple(int(i) for i in np.unravel_index(has_mass.argmin(), has_mass.shape))
        raise NoMassError(f"at index {list(index)}", index=index)
    return cut


class Conditioned(Law, tag="conditioned"):
    """Inverts through the tails of `inner`, and by Newton's method where those lose digits."""

    fields: tuple[str, ...] = ("inner", "low", "high")
    needs_functions = True

    def __init__(self, inner: Law, low: Parameter, high: Parameter) -> None:
        self.inner, self.low, self.high, self.integer = inner, low, high, inner.integer
        self.shape = arrays.broadcast(parameters=inner, low=low, high=high)
        self.accuracy = Accuracy(*(min(max(error, _LEAST_ERROR), 1) for error in inner.accuracy))

    def describe(self) -> str:
        return f"truncated({self.inner.describe()})"

    @property
    def density(self) -> Density | None:
        return (part := self.inner.density) and _ConditionedDensity(self, part)

    @property
    def atoms(self) -> Atoms | None:
        return (part := self.inner.atoms) and _ConditionedAtoms(self, part)

    @cached
    def log_mass(self) -> Floats:
        return log_mass_between(self.inner, self.low, self.high)

    def has_mass(self) -> Any:
        if (self.log_mass < math.log(LEAST_WITHOUT_FUNCTION)).any() and self.inner.lost:
            raise LostFunctionError
        has_mass = self.log_mass > -math.inf
        if (density := exact_density(self.inner)) and not has_mass.all():
            ends = (np.broadcast_to(end, self.shape) for end in (self.low, self.high))
            hidden = ~has_mass & (np.maximum(*map(density.logpdf, ends)) > -math.inf)
            if (hidden & (self.low < self.high)).any():
                raise AccuracyError(
                    "an interval has a probability below 1e-300. For this law that needs scalar "
                    "bounds and parameters."
                )
        return has_mass

    def rescaled(self, logs: Floats, x: Floats) -> Floats:
        """Ours, from the inner law's log density or log pmf at x."""
        return np.where((x >= self.low) & (x <= self.high), logs - self.log_mass, -math.inf)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        edge = np.nextafter(x, math.inf) if upper and self.inner.atoms else x
        edge = np.clip(edge, self.low, self.high)
        part = log_mass_between(self.inner, *((edge, self.high) if upper else (self.low, edge)))
        empty = x >= self.high if upper else x < self.low
        return np.where(empty, -math.inf, np.minimum(part - self.log_mass, 0))

    def cut(self, low: Parameter, high: Parameter) -> Cut:
        law, log_mass = truncate(self.inner, low, high)
        return Cut(law, log_mass if law.shape else log_mass - float(self.log_mass))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        if self.inner.atoms:
            return truncate(self.inner, self.low, self.high).law.expect(f)
        return super().expect(f)

    def extremes(self) -> tuple[Parameter, Parameter]:
        if np.all(np.maximum(np.abs(self.low), np.abs(self.high)) < _SAFE_BOUND):
            return self.low, self.high
        return super().extremes()

    @cached
    def _outside(self) -> tuple[Floats, Floats]:
        """The probability that `inner` has below the interval, and above it."""
        low, high = (np.broadcast_to(end, self.shape) for end in (self.low, self.high))
        before = np.nextafter(low, -math.inf) if self.inner.atoms else low
        return self.inner.tail(before, False), self.inner.tail(high, True)

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is not None:
            return super().quantile(t)
        upper, v, mass = np.signbit(t), abs(t), np.exp(self.log_mass)
        below = self._outside[0] + np.where(upper, 1 - v, v) * mass
        above = self._outside[1] + np.where(upper, v, 1 - v) * mass
        tail = np.minimum(np.minimum(below, above), 0.5)
        sound = tail > _LEAST_TAIL
        x = self.inner.quantile(np.where(sound, np.where(below < above, tail, -tail), 0.25))
        x = np.array(np.clip(x, self.low, self.high))
        doubtful = ~sound | (v * mass < _LOSES_DIGITS * tail)
        if doubtful.any():
            part = self.select(t.shape, doubtful)
            assert isinstance(part, Conditioned)
            from_bound = (v * mass < _AT_THE_BOUND * tail)[doubtful]
            x[doubtful] = part._polish(t[doubtful], x[doubtful], from_bound)
        return x

    def _polish(self, t: Floats, x: Floats, from_bound: Any) -> Floats:
        if (density := exact_density(self)) is None:
            return bisected(self, t)
        upper = np.signbit(t)
        x = np.where(from_bound, np.where(upper, self.high, self.low), x)
        for _ in range(_NEWTON_STEPS):
            low, high = np.where(upper, x, self.low), np.where(upper, self.high, x)
            found = np.exp(log_mass_between(self.inner, low, high) - self.log_mass)
            step = (abs(t) - found) / density.pdf(x)
            x = np.where(np.isfinite(step), x + np.where(upper, -step, step), x)
            x = np.clip(x, self.low, self.high)
        settled = (abs(found - abs(t)) < _CONVERGED * abs(t)) | (abs(step) <= np.spacing(abs(x)))
        if not settled.all():
            x[~settled] = bisected(self.select(t.shape, ~settled), t[~settled])
        return x


class _ConditionedDensity(Density):
    def __init__(self, law: Conditioned, inner: Density) -> None:
        self.law, self.inner, self.exact = law, inner, inner.exact

    def logpdf(self, x: Floats) -> Floats:
        return self.law.rescaled(self.inner.logpdf(x), x)

    def formula(self, x: Any) -> Any:
        if isinstance(x, Symbolic):
            return self.inner.formula(x) - self.law.log_mass
        return self.logpdf(x)


class _ConditionedAtoms(Atoms):
    def __init__(self, law: Conditioned, inner: Atoms) -> None:
        self.law, self.inner = law, inner

    def logpmf(self, x: Floats) -> Floats:
        return self.law.rescaled(self.inner.logpmf(x), x)

    def listed(self) -> Floats | None:
        return None

    def nearest(self, x: Floats) -> Floats:
        return self.inner.nearest(x)
