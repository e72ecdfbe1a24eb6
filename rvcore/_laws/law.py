"""What stands behind a `Distribution`.

A law needs a support, a log tail, and a `Density`, some `Atoms`, or both. Most have one or the
other, and subclass `Continuous` or `Discrete`. All else has a default that follows from those, and
a law overrides what it can do better, its quantile above all. See also capabilities.py.

Methods take arrays free of NaN, and run with numpy's errors off.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.floats import first_true
from rvcore._base.types import Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.inverter import Inverter
from rvcore._fit.tolerance import FLOOR, Accuracy
from rvcore._formula.recorder.symbol import Symbol
from rvcore._laws.quadrature import expectation

Reading = Literal["cdf", "sf", "logcdf", "logsf", "pdf", "logpdf", "pmf", "logpmf"]
# Enough to hide the cost of selecting them, and few enough to need no memory worth naming.
_ENTRIES_AT_ONCE = 2 * drawing.BLOCK


class Density(ABC):
    """The continuous part of a law."""

    # Whether `logpdf` holds however far out, rather than being a numerical slope.
    exact = False

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats: ...

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    def formula(self, x: Any) -> Any:
        """`logpdf` at points of the support, or at a symbol. May be a scalar, or NaN at an end."""
        if isinstance(x, Symbol):
            x.recording.refuse("a distribution whose density is not a formula")
        return self.logpdf(x)

    def breakpoints(self) -> Floats:
        """Where it is known not to be smooth, besides the ends of the support."""
        return np.empty(0)


class Atoms(ABC):
    """The discrete part of a law."""

    # The share of a tail that moves it off a step of the cdf. Most laws need only an ulp.
    tie_breaker = 2.0**-52

    @abstractmethod
    def logpmf(self, x: Floats) -> Floats: ...

    def pmf(self, x: Floats) -> Floats:
        return np.exp(self.logpmf(x))

    @abstractmethod
    def listed(self) -> Floats | None:
        """Each atom that a draw can hit, in order. None if they are too many."""

    @abstractmethod
    def nearest(self, x: Floats) -> Floats:
        """The nearest place that may hold an atom."""


class Law(Inverter):
    """A law on the line, or an array of them. It defines `tail` or `log_tail`, or both."""

    accuracy: Accuracy
    # The tolerance that the user asked for, which truncations keep.
    tol: float | None = None

    @property
    def density(self) -> Density | None:
        return None

    @property
    def atoms(self) -> Atoms | None:
        return None

    @property
    def unscanned(self) -> str | None:
        """Why a narrow feature of a function behind it could be missing, if one could."""
        reasons = (part.unscanned for part in parts_of(self))
        return next(filter(None, reasons), None)

    @cached
    def readings(self) -> dict[Reading, Kernel | None]:
        """Those that single numbers have been asked of."""
        return {}

    def reading(self, name: Reading) -> Kernel | None:
        """The compiled function of that name, if there is one. It takes any x but NaN, and gives
        the bits of the method here, except that a fitted law's tail may differ below FLOOR."""
        return None

    def quantile(self, t: Floats) -> Floats:
        """The generalised inverse at non-zero signed tails, which span the parameters' shape."""
        return bisected(self, t) if self.kernel is None else drawing.apply(self.kernel, t)

    def tail(self, x: Floats, upper: bool) -> Floats:
        """P(X > x) if `upper`, or else P(X <= x)."""
        return np.exp(self.log_tail(x, upper))

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.log(self.tail(x, upper))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        """E f(X), for a law with no shape."""
        return expectation(f, self.quantile, (self.low, self.high))

    def mean(self) -> Parameter:
        return for_each(self, lambda law: law.expect(lambda x: x))

    def var(self) -> Parameter:
        def spread(law: Law) -> float:
            mean = law.mean()
            return law.expect(lambda x: (x - mean) ** 2) if math.isfinite(mean) else abs(mean)

        return for_each(self, spread)

    def std(self) -> Parameter:
        return np.sqrt(self.var())

    if TYPE_CHECKING:

        def select(self, shape: Shape, index: Any) -> "Law": ...

    def extremes(self) -> tuple[Parameter, Parameter]:
        return outermost_quantile(self, FLOOR), outermost_quantile(self, -2 * FLOOR)


class Derived(Law):
    """One that is made from a single other law."""

    inner: Law


class Continuous(Law, Density):
    @property
    def density(self) -> Density:
        return self


class Discrete(Law, Atoms):
    @property
    def atoms(self) -> Atoms:
        return self


def parts_of(law: Law) -> list[Law]:
    return [part for part in law.held() if isinstance(part, Law)]


def density_of(law: Law) -> Density:
    if (density := law.density) is None:
        raise TypeError("a discrete distribution has no density; use pmf or logpmf")
    return density


def exact_density(law: Law) -> Density | None:
    """The density, if it is exact and holds all the mass."""
    density = law.density
    return density if density and density.exact and not law.atoms else None


def formula_anywhere(law: Law, x: Symbol) -> Any:
    """The log density at a symbol that may leave the support."""
    if law.shape:
        x.recording.refuse("an array of distributions")
    # A formula that suits a proof may keep fewer digits than `logpdf` does.
    x.recording.simplified = True
    logs = density_of(law).formula(x.as_kind("f"))
    for outside, end in (np.less, law.low), (np.greater, law.high):
        logs = np.where(outside(x, end), -math.inf, logs) if math.isfinite(end) else logs
    return logs


def bisected(law: Law, t: Floats) -> Floats:
    """The quantiles from the tails alone: slow, but exact for any law."""
    upper = np.signbit(t)

    def reached(x: Floats) -> Any:
        return np.where(upper, law.tail(x, True) <= -t, law.tail(x, False) >= t)

    return first_true(reached, np.broadcast_to(law.low, t.shape), law.high)


def outermost_quantile(law: Law, t: float) -> float:
    """Of all the entries, the least quantile at a lower tail, or the greatest at an upper one."""
    outermost, size = np.max if t < 0 else np.min, math.prod(law.shape)
    if size <= _ENTRIES_AT_ONCE:
        return float(outermost(law.quantile(np.full(law.shape, t)))) if size else 0.0
    found = []
    for start in range(0, size, _ENTRIES_AT_ONCE):
        index = np.unravel_index(np.arange(start, min(start + _ENTRIES_AT_ONCE, size)), law.shape)
        part = law.select(law.shape, index)
        found.append(outermost(part.quantile(np.full(part.shape, t))))
    return float(outermost(found))


def for_each(law: Law, value: Callable[[Law], float]) -> Parameter:
    """`value` of the single law behind each entry of the parameters."""
    if not law.shape:
        return value(law)
    values = [value(law.select(law.shape, index)) for index in np.ndindex(law.shape)]
    return np.reshape(values, law.shape)


def signed_tails(below: Floats, above: Floats) -> Floats:
    return np.where(below < above, below, -above)


def nearest_of(values: Floats, x: Floats) -> Floats:
    """The one of the sorted `values` that is nearest each x."""
    after = values.searchsorted(x)
    below, above = values.take(after - 1, mode="clip"), values.take(after, mode="clip")
    return np.where(x - below < above - x, below, above)
