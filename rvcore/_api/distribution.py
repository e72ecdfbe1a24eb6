"""`Distribution`: one dimension, drawn by inversion."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.sampler import Sampler
from rvcore._base import arrays
from rvcore._base.types import Array, Floats, Parameter, Size, UserFunction
from rvcore._callables.function import Function
from rvcore._callables.intervals.symbolic import Symbolic
from rvcore._fit.tolerance import Accuracy
from rvcore._interop import compiled_code
from rvcore._interop.to_scipy import to_scipy
from rvcore._laws.composed.affine import transformed
from rvcore._laws.composed.signed import symmetrized
from rvcore._laws.composed.truncation import truncated
from rvcore._laws.law import Law


class Distribution(Sampler):
    """A law on the line, drawn by inversion: each draw is `ppf` of one uniform.

    Its functions take arrays of any shape, which broadcast against array parameters.
    """

    __module__ = "rvcore"
    __slots__ = ()
    _source: Law

    @property
    def accuracy(self) -> Accuracy:
        """The `absolute` and `relative` u-error of `ppf` and `isf`, measured at set-up."""
        return self._law.accuracy

    @property
    def capsule(self) -> object:
        """The compiled sampler for C and Cython: a capsule of the struct in ``rvcore.h``."""
        return compiled_code.exported(self._law).capsule()

    @property
    def ctypes(self) -> compiled_code.CtypesInterface:
        """The compiled sampler for ctypes and numba: `state`, `state_address`, `draw`, `fill` and
        `from_uniform`, as in ``rvcore.h``."""
        return compiled_code.ctypes_interface(self._law)

    def to_scipy(self) -> Any:
        """The same law as a new-style `scipy.stats` distribution. It must be continuous."""
        return to_scipy(self, self._law)

    def __repr__(self) -> str:
        law, (absolute, relative) = self._law, self.accuracy
        where = f"of shape {law.shape}" if law.shape else f"on [{law.low:g}, {law.high:g}]"
        error = f"u-error {absolute:.0e} ({relative:.0e} relative)"
        return f"<Distribution {law.describe()} {where}, {error}>"

    def support(self) -> tuple[Any, Any]:
        """The ends of the support."""
        law = self._law
        if law.shape:
            return np.full(law.shape, law.low), np.full(law.shape, law.high)
        ends = float(law.low), float(law.high)
        low, high = (int(end) if law.integer and math.isfinite(end) else end for end in ends)
        return low, high

    def ppf(self, u: ArrayLike) -> Any:
        """The quantile inf{x : cdf(x) >= u}. NaN outside [0, 1]."""
        p = self._broadcast("u", u)
        return self._quantile(np.where(p < 0.5, p, p - 1), p == 0, p == 1, (p >= 0) & (p <= 1))

    def isf(self, q: ArrayLike) -> Any:
        """The quantile inf{x : sf(x) <= q}, which keeps its precision for small q."""
        p = self._broadcast("q", q)
        return self._quantile(np.where(p <= 0.5, -p, 1 - p), p == 1, p == 0, (p >= 0) & (p <= 1))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._evaluate(lambda at: self._tail(at, upper=False), x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), which keeps its precision in the upper tail."""
        return self._evaluate(lambda at: self._tail(at, upper=True), x)

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density. If there are atoms too, that of the continuous part."""
        if isinstance(x, Symbolic):
            return np.exp(self.logpdf(x))
        return self._evaluate(self._with_density().pdf, x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`."""
        if isinstance(x, Symbolic):
            return self._with_density().bounded_logpdf_anywhere(x)
        return self._evaluate(self._with_density().logpdf, x)

    def pmf(self, x: ArrayLike) -> Any:
        """P(X = x)."""
        return self._evaluate(self._law.pmf, x)

    def logpmf(self, x: ArrayLike) -> Any:
        """The log of `pmf`."""
        return self._evaluate(self._law.logpmf, x)

    def mean(self) -> Any:
        """The mean: `inf` or `nan` if there is none."""
        return self._moment(self._law.mean)

    def var(self) -> Any:
        """The variance: `inf` or `nan` if there is none."""
        return self._moment(self._law.var)

    def std(self) -> Any:
        """The standard deviation: `inf` or `nan` if there is none."""
        return self._moment(self._law.std)

    def median(self) -> Any:
        """`ppf(0.5)`."""
        return self.ppf(0.5)

    def expect(self, f: UserFunction) -> Any:
        """E f(X), by adaptive quadrature over the quantiles: `inf` or `nan` if there is none."""
        function = Function("f", f)
        return self._moment(lambda: self._law.each(lambda law: law.expect(function)))

    def truncate(
        self, low: ArrayLike = -math.inf, high: ArrayLike = math.inf, *, closed: str = "both"
    ) -> "Distribution":
        """The law given that X lies between `low` and `high`, however far out they are.

        Parameters
        ----------
        low, high : float or array
            In the data's units. Arrays give one interval a draw.
        closed : {"both", "left", "right", "neither"}
            Which bounds belong to the interval. It matters only at an atom.
        """
        bounds = checks.parameter("low", low), checks.parameter("high", high)
        with np.errstate(all="ignore"):
            return Distribution(truncated(self._law, *bounds, closed))

    def symmetrize(self) -> "Distribution":
        """The distribution with a fair random sign: half-normal to normal."""
        with np.errstate(all="ignore"):
            return Distribution(symmetrized(self._law))

    if TYPE_CHECKING:

        def __add__(self, shift: ArrayLike) -> "Distribution": ...
        def __radd__(self, shift: ArrayLike) -> "Distribution": ...
        def __sub__(self, shift: ArrayLike) -> "Distribution": ...
        def __rsub__(self, shift: ArrayLike) -> "Distribution": ...
        def __mul__(self, factor: ArrayLike) -> "Distribution": ...
        def __rmul__(self, factor: ArrayLike) -> "Distribution": ...
        def __truediv__(self, divisor: ArrayLike) -> "Distribution": ...
        def __neg__(self) -> "Distribution": ...

    @property
    def _law(self) -> Law:
        return self._source

    def _moved(self, loc: Parameter, scale: Parameter, divide: bool, whole: bool) -> "Distribution":
        return Distribution(transformed(self._law, loc, scale, divide, whole))

    def _with_density(self) -> Law:
        if self._law.discrete:
            raise TypeError("a discrete distribution has no density; use pmf or logpmf")
        return self._law

    def _tail(self, x: Floats, upper: bool) -> Floats:
        law = self._law
        tail = law.sf(x) if upper else law.cdf(x)
        tail = np.where(x < law.low, upper, np.where(x >= law.high, not upper, tail))
        if not law.atomic or not (tail > 0.5).any():
            return tail
        # Above one half, round the way that makes ppf(cdf(x)) and isf(sf(x)) the atom x itself.
        other = law.cdf(x) if upper else law.sf(x)
        rest = 1 - other
        crossed = (1 - rest > other if upper else 1 - rest < other) & (other > 2.0**-53)
        return np.where(tail > 0.5, np.where(crossed, np.nextafter(rest, 2 * upper), rest), tail)

    def _moment(self, moment: Callable[[], Parameter]) -> Any:
        with np.errstate(all="ignore"):
            return np.full(self._law.shape, moment(), float)[()]

    def _sample(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        draws = super()._sample(size, rng, out, workers)
        law = self._law
        if out is None and not law.shape and law.kernel is not None:
            self._allow_shortcut(law.kernel, law.integer)
        return draws

    def _broadcast(self, name: str, values: ArrayLike) -> Floats:
        array, shape = arrays.floats(name, values), self._law.shape
        if not shape:
            return array
        return np.broadcast_to(array, arrays.broadcast(**{name: array, "parameters": self._law}))

    def _quantile(self, t: Floats, at_low: Any, at_high: Any, valid: Any) -> Any:
        law = self._law
        inside = valid & ~(at_low | at_high)
        with np.errstate(all="ignore"):
            if inside.all():
                return law.quantile(t)[()]
            x = law.quantile(np.where(inside, t, 0.25))
        return np.select([inside, at_low, at_high], [x, law.low, law.high], np.nan)[()]

    def _evaluate(self, function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
        points = self._broadcast("x", x)
        missing = np.isnan(points)
        with np.errstate(all="ignore"):
            values = function(np.where(missing, self._law.high, points))
        return np.where(missing, np.nan, values)[()]
