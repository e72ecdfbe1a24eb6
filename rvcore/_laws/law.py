"""What stands behind a `Distribution`.

Quantiles are asked for by signed tail: t is the uniform u itself below one half, and u - 1 from
there on, so that both tails keep their relative precision.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.errors import NoMassError
from rvcore._base.floats import first_true
from rvcore._base.types import Array, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.source import Source
from rvcore._fit.tolerance import DEEP_FLOOR, FLOOR, Accuracy
from rvcore._laws.quadrature import integrate

# For a law whose upper tail comes in steps of 2**-53.
COARSE_TAIL = 2.0**-32


class Law(Source):
    """A law on the line. Its methods take arrays free of NaN, and run with numpy's errors off."""

    accuracy: Accuracy
    # Whether some of the mass lies in atoms, and whether all of it does.
    atomic = False
    discrete = False
    # Whether `logpdf` is a formula that holds however far out, rather than a numerical slope.
    exact_density = False
    # The tolerance that the user asked for, which truncations keep.
    tol: float | None = None

    @cached_property
    def kernel(self) -> Kernel | None:
        """The compiled `quantile`, if there is one. They agree bit for bit down to FLOOR."""
        return None

    @cached_property
    def lost(self) -> bool:
        """Whether a function that it was built from stayed behind when it was pickled."""
        fields = [getattr(self, field) for field in self.fields]
        parts = [
            part for field in fields for part in (field if isinstance(field, tuple) else [field])
        ]
        return any(getattr(part, "lost", False) for part in parts)

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats:
        """The log density of the continuous part."""

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    def inner_logpdf(self, x: Any) -> Any:
        """`logpdf` for points known to be in the support. It may be a scalar, or NaN at an end."""
        return self.logpdf(x)

    def bounded_logpdf(self, x: Any) -> Any:
        """`inner_logpdf` on intervals."""
        x.context.refuse("a distribution whose density is not a formula")

    def bounded_logpdf_anywhere(self, x: Any) -> Any:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, self.bounded_logpdf(x.clip(self.low, self.high)), -math.inf)

    def logcdf(self, x: Floats) -> Floats:
        return np.log(self.cdf(x))

    def logsf(self, x: Floats) -> Floats:
        return np.log(self.sf(x))

    def pmf(self, x: Floats) -> Floats:
        return np.zeros(x.shape)

    def logpmf(self, x: Floats) -> Floats:
        return np.log(self.pmf(x))

    def atoms(self) -> Floats | None:
        """Each atom that a draw can hit, in order. None if they are too many to list."""
        return np.empty(0)

    def nearest_atom(self, x: Floats) -> Floats:
        return nearest(self.atoms(), x)

    def breakpoints(self) -> Floats:
        """Where the density is known not to be smooth, besides the ends of the support."""
        return np.empty(0)

    @abstractmethod
    def restrict(self, low: float, high: float) -> "Restricted":
        """The law given low <= X <= high. Both lie in the support, and the law has no shape."""

    def quantile(self, t: Floats) -> Floats:
        """The generalised inverse at non-zero signed tails, which span the parameters' shape."""
        return self.search(t) if self.kernel is None else drawing.apply(self.kernel, t)

    def search(self, t: Floats) -> Floats:
        """`quantile` by bisection: slow, but exact for any law."""
        upper = np.signbit(t)

        def reached(x: Floats) -> Any:
            return np.where(upper, self.sf(x) <= -t, self.cdf(x) >= t)

        return first_true(reached, np.broadcast_to(self.low, t.shape), self.high)

    def knots(self) -> Floats:
        """The signed tails at which the quantile is known to jump or bend."""
        return np.empty(0)

    def trusted_tails(self) -> tuple[float, float]:
        """The least probability on each side at which `quantile` still reflects the true tail."""
        return DEEP_FLOOR, DEEP_FLOOR

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        """E f(X), for a law with no shape."""
        octaves = []
        for end, sign, depth in zip(
            (self.low, self.high), (1, -1), self.trusted_tails(), strict=True
        ):
            t = np.ldexp(sign / 2, -np.arange(1, min(int(-math.log2(depth)) - 1, 1000)))
            x = self.quantile(t)
            # Near a finite end x moves in steps. Near the end of the floats, formulas overflow
            # quietly, which would look like a cut.
            resolved = abs(x - end) > 1e6 * math.ulp(end) if math.isfinite(end) else abs(x) < 1e140
            octaves.append(max(int(resolved.sum()), min(len(t), 24)))
        return integrate(lambda t: f(self.quantile(t)), (octaves[0], octaves[1]), self.knots())

    def known_moments(self) -> tuple[float, float] | None:
        return None

    def mean(self) -> Parameter:
        if known := self.known_moments():
            return known[0]
        return self.each(lambda law: law.expect(lambda x: x))

    def var(self) -> Parameter:
        def spread(law: Law) -> float:
            mean = law.mean()
            return law.expect(lambda x: (x - mean) ** 2) if math.isfinite(mean) else abs(mean)

        return known[1] if (known := self.known_moments()) else self.each(spread)

    def std(self) -> Parameter:
        return np.sqrt(self.var())

    def merged(self, loc: Parameter, scale: Parameter) -> "Law | None":
        """The law of X * scale + loc, if it has a simpler form than a wrapper around this one."""
        return None

    def conditioned(self, low: Parameter, high: Parameter) -> "Law | None":
        """The truncation to arrays of bounds, if the law has a way of its own."""
        return None

    def each(self, value: Callable[["Law"], float]) -> Parameter:
        """`value` of the scalar law behind each entry of the parameters."""
        if not self.shape:
            return value(self)
        values = [value(self.select(self.shape, index)) for index in np.ndindex(self.shape)]
        return np.reshape(values, self.shape)

    def select(self, shape: Shape, index: Any) -> "Law":
        """The law for some entries of its parameters, once they are broadcast to `shape`."""

        def pick(value: Any) -> Any:
            if isinstance(value, Law):
                return value.select(shape, index)
            if isinstance(value, tuple):
                return tuple(map(pick, value))
            return np.broadcast_to(value, shape)[index] if isinstance(value, np.ndarray) else value

        if not self.shape:
            return self
        return type(self)(*(pick(getattr(self, field)) for field in self.fields))

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = (self.quantile(np.full(self.shape, t)) for t in (FLOOR, -2 * FLOOR))
        return least, most

    def fill(self, out: Array, bits: Any, workers: int) -> None:
        if self.kernel is not None and out.dtype != np.float32:
            drawing.fill(self.kernel, out, bits, workers)
        elif self.kernel is not None and not self.shape:
            bounds = drawing.float32_bounds(self.low, self.high)
            drawing.fill(self.kernel, out, bits, workers, bounds)
        else:
            row, step = drawing.row_blocks(out.shape, self.shape)
            flat = out.reshape(-1)
            for start, tails in drawing.tail_blocks(bits, out.size, step):
                with np.errstate(all="ignore"):
                    draws = self.quantile(tails.reshape(-1, *row))
                self.store(flat[start : start + len(tails)].reshape(draws.shape), draws)


class Restricted(NamedTuple):
    law: Law
    log_mass: float
    """The log of the probability that the interval had."""


def within(law: Law, low: float, high: float) -> Restricted:
    """`Law.restrict` for any bounds. Raises NoMassError if there is nothing between them."""
    if low <= law.low and high >= law.high:
        return Restricted(law, 0.0)
    low, high = max(low, float(law.low)), min(high, float(law.high))
    if low > high or (low == high and not law.atomic):
        raise NoMassError(f"the support is ({law.low}, {law.high})")
    return law.restrict(low, high)


def signed_tails(below: Floats, above: Floats) -> Floats:
    return np.where(below < above, below, -above)


def nearest(values: Floats | None, x: Floats) -> Floats:
    """The one of the sorted `values` that is nearest each x, or NaN if there are none."""
    if values is None or not len(values):
        return np.full(x.shape, np.nan)
    after = values.searchsorted(x)
    below, above = values.take(after - 1, mode="clip"), values.take(after, mode="clip")
    return np.where(x - below < above - x, below, above)
