"""A single named law between scalar bounds, which costs no fit until its draws would repay one.

Where the law's own functions would lose digits, as beside a bound in a very narrow law, it is left
to the general route.
"""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Window
from rvcore._engine import drawing
from rvcore._engine.compiler import binder, if_signed
from rvcore._families.on_demand import counts_on_demand, rows_on_demand
from rvcore._fit.tolerance import DEFAULT_TOL, FLOOR, Accuracy
from rvcore._laws.capabilities import ClosedForm
from rvcore._laws.compiled_readings import kept_reading
from rvcore._laws.composed import steering
from rvcore._laws.composed.affine import AffineLaw
from rvcore._laws.composed.truncation import Truncated
from rvcore._laws.fitted.refit import refit_pmf
from rvcore._laws.law import Atoms, Law, Reading

# What the families with an explicit inverse claim.
_EXACT = 1e-13
# The share of a tail that a count's quantile may take for a tie: see invert/count_search.h.
_TIE = 2.0**-40
# The tail at a bound may be this many times the atom on it. A mirror image doubles the tie, and
# that many of those are still within the default tolerance.
_MOST_LOSS = 40
# Tails must stay clear of underflow.
_LEAST_MASS = 1e-200


class _BetweenBounds(Truncated):
    """Tails that no draw can have are left to the general search."""

    # The quantile with no table in front, or None if these bounds need the general route.
    direct: Kernel | None

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        law = super().from_state(state)
        if law.direct is None:
            raise ValueError("its bounds do not suit its law")
        return law

    @cached
    def _general(self) -> Truncated:
        return Truncated(self.inner, self.low, self.high)

    def quantile(self, t: Floats) -> Floats:
        assert self.kernel
        deep = abs(t) < FLOOR
        x = drawing.apply(self.kernel, np.where(deep, np.copysign(FLOOR, t), t))
        if deep.any():
            # The two routes differ within the tolerance; the seam must not make the quantile fall.
            further = self._general.quantile(t[deep])
            x[deep] = np.where(t[deep] > 0, np.fmin(further, x[deep]), np.fmax(further, x[deep]))
        return x

    def reach(self) -> float:
        assert self.direct
        low = self.low if self.low > -math.inf else self.direct.at(FLOOR)
        return float(max(-low, self.high if self.high < math.inf else self.direct.at(-FLOOR)))


class DensityBetween(_BetweenBounds, tag="density_between"):
    """`inner` is a family with a density, perhaps moved and stretched."""

    accuracy = Accuracy(4e-11, 0.8 * DEFAULT_TOL)

    def __init__(self, inner: Law, low: float, high: float) -> None:
        self.inner, self.low, self.high, self.direct = inner, low, high, None
        placed: Any = (inner.inner, inner.loc, inner.scale) if type(inner) is AffineLaw else None
        family, loc, scale = placed or (inner, 0.0, 1.0)
        if isinstance(family, ClosedForm) and (kernels := family.smooth_kernels):
            bounds = low if low > inner.low else -math.inf, high if high < inner.high else math.inf
            window = Window(kernels, family.accuracy.relative <= _EXACT, loc, scale, *bounds)
            self.direct = window if window.sound else None

    @cached
    def kernel(self) -> Kernel:
        assert self.direct
        return rows_on_demand(self.direct)


def _counted_off(t: Any, quantile: Any, start: Any, stop: Any, mass: Any, *bounds: Any) -> Any:
    k = quantile(steering.folded(if_signed(t, stop, start) + t * mass))
    return np.minimum(np.maximum(k, bounds[0]), bounds[1])


_bind_counts = binder(_counted_off, 6)


def _read(law: Law, name: Reading, k: float) -> float:
    kernel = kept_reading(law, name)
    return float(kernel.at(k)) if kernel else math.nan


def _signed_tail(law: Law, k: float) -> float:
    return below if (below := _read(law, "cdf", k)) <= 0.5 else -_read(law, "sf", k)


class CountsBetween(_BetweenBounds, Atoms, tag="counts_between"):
    """`inner` is a family on the integers, and the bounds are whole."""

    integer = True

    def __init__(self, inner: Law, low: float, high: float) -> None:
        self.inner, self.low, self.high, self.direct = inner, low, high, None
        start = _signed_tail(inner, low - 1) if low > inner.low else 0.0
        stop = _signed_tail(inner, high) if high < inner.high else -0.0
        mass = stop - start + (math.copysign(1, start) > math.copysign(1, stop))
        if not (mass > _LEAST_MASS and (quantile := inner.kernel)):
            return
        self._growth = 1.0
        for tail, k in (start, low), (stop, high):
            if tail:
                atom = _read(inner, "pmf", k)
                if not (abs(tail) <= _MOST_LOSS * atom and k < 2**53):
                    return
                self._growth = max(self._growth, 1 + abs(tail) / atom)
        self.direct = _bind_counts((quantile, start, stop, mass, low, high))

    @cached
    def kernel(self) -> Kernel:
        assert self.direct
        return counts_on_demand(self.direct, Truncated, (self.inner, self.low, self.high))

    @cached
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        error = max(self.inner.accuracy.relative, self.tie_breaker + _TIE)
        return Accuracy(error, error)

    @property
    def tie_breaker(self) -> float:  # type: ignore[override]
        return 2 * _TIE * self._growth

    @property
    def atoms(self) -> Atoms:
        return self

    def logpmf(self, x: Floats) -> Floats:
        assert self._general.atoms
        return self._general.atoms.logpmf(x)

    def pmf(self, x: Floats) -> Floats:
        assert self._general.atoms
        return self._general.atoms.pmf(x)

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    @cached
    def _table(self) -> Law:
        return refit_pmf(self.inner, self.low, self.high).law

    def listed(self) -> Floats | None:
        assert self._table.atoms
        return self._table.atoms.listed()

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return self._table.expect(f)


def between_bounds(law: Law, low: float, high: float) -> Law | None:
    """For bounds inside the support. None if they need the general route."""
    if law.integer:
        first, last = (float(math.ceil(k)) if abs(k) < math.inf else k for k in (low, -high))
        cut: _BetweenBounds = CountsBetween(law, first, 0.0 - last)
    else:
        cut = DensityBetween(law, low, high)
    return cut if cut.direct else None
