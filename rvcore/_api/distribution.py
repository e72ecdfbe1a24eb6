"""`Distribution`: one dimension, drawn by inversion."""

# A str is also an ArrayLike, but as one label it takes the first overload.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.public import owns_its_members
from rvcore._api.sampler import Sampler
from rvcore._base import arrays
from rvcore._base.annotated import require_alike
from rvcore._base.errors import DensityError, NoMassError
from rvcore._base.types import NUMBERS, Closed, Floats, Number, Shape, UserFunction
from rvcore._core import draw
from rvcore._engine.source import Source
from rvcore._fit.tolerance import Accuracy
from rvcore._formula.adapt import adapted
from rvcore._formula.recorder.symbol import Symbol
from rvcore._interop import compiled_code
from rvcore._interop.to_scipy import to_scipy
from rvcore._laws import queries
from rvcore._laws.capabilities import CutsAtOnce
from rvcore._laws.composed.rounded_tails import report_rounding
from rvcore._laws.composed.truncation import truncated
from rvcore._laws.empirical.labelled import Labels
from rvcore._laws.empirical.stacked import Stacked
from rvcore._laws.law import Law, Reading, for_each, formula_anywhere

_CLOSED = {
    "both": (True, True),
    "left": (True, False),
    "right": (False, True),
    "neither": (False, False),
}


@owns_its_members
class Distribution(Sampler):
    """A law on the line, drawn by inversion: each draw is `ppf` of one uniform.

    Its functions take arrays of any shape, which broadcast against array parameters. One over
    labels, such as strings, orders them as they were given and has no arithmetic.
    """

    __module__ = "rvcore"
    __slots__ = ()
    _source: Law | Labels

    @property
    def accuracy(self) -> Accuracy:
        """The `absolute` and `relative` u-error of `ppf` and `isf`, measured at set-up."""
        return self._order.accuracy

    @property
    def shape(self) -> Shape:
        """The shape of its array of laws: that of the parameters, and ``()`` for one law."""
        return self._source.shape

    def take(self, indices: ArrayLike) -> Distribution:
        """The laws at `indices` along the first axis, as in `numpy.take`. No table is copied."""
        law, labels = self._order, self._labels
        if not law.shape:
            raise TypeError("take needs an array of laws, but this has scalar parameters")
        if isinstance(law, Stacked):
            # Plain indices are checked as they are used, which saves three passes over them.
            kind = indices.dtype.type if type(indices) is np.ndarray else type(indices)
            plain = kind is int or kind is np.intp
            try:
                law = law.take(indices if plain else checks.indices(indices, law.shape[0]))
            except (IndexError, OverflowError):
                checks.indices(indices, law.shape[0])
                raise
        else:
            law = law.select(law.shape, checks.indices(indices, law.shape[0]))
        return Distribution(Labels(law, labels.labels) if labels else law)

    @property
    def scanned(self) -> bool:
        """False if it rests on a function that was seen only at points, so that a narrow feature
        could be missing. The `repr` says why."""
        return self._order.unscanned is None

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
        """The same law as a new-style `scipy.stats` distribution, continuous or on the integers."""
        return to_scipy(self, self._law)

    def __repr__(self) -> str:
        if self._labels:
            return f"<Distribution {self._labels.describe()}, u-error {self.accuracy.relative:.0e}>"
        law, (absolute, relative) = self._law, self.accuracy
        where = f"of shape {law.shape}" if law.shape else f"on [{law.low:g}, {law.high:g}]"
        error = f"u-error {absolute:.0e} ({relative:.0e} relative)"
        doubt = f", not scanned because of {reason}" if (reason := law.unscanned) else ""
        return f"<Distribution {law.describe()} {where}, {error}{doubt}>"

    def support(self) -> tuple[Any, Any]:
        """The ends of the support."""
        return (self.ppf(0), self.ppf(1)) if self._labels else queries.support(self._law)

    @overload
    def ppf(self, u: Number) -> float: ...
    @overload
    def ppf(self, u: ArrayLike) -> Floats: ...
    def ppf(self, u: ArrayLike) -> Any:
        """The quantile inf{x : cdf(x) >= u}. NaN outside [0, 1]."""
        return self._quantile("u", u, False)

    @overload
    def isf(self, q: Number) -> float: ...
    @overload
    def isf(self, q: ArrayLike) -> Floats: ...
    def isf(self, q: ArrayLike) -> Any:
        """The quantile inf{x : sf(x) <= q}, which keeps its precision for small q."""
        return self._quantile("q", q, True)

    @overload
    def cdf(self, x: Number | str) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> Floats: ...
    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._tail(x, upper=False)

    @overload
    def sf(self, x: Number | str) -> float: ...
    @overload
    def sf(self, x: ArrayLike) -> Floats: ...
    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), which keeps its precision in the upper tail."""
        return self._tail(x, upper=True)

    @overload
    def logcdf(self, x: Number | str) -> float: ...
    @overload
    def logcdf(self, x: ArrayLike) -> Floats: ...
    def logcdf(self, x: ArrayLike) -> Any:
        """The log of `cdf`, which holds where that underflows."""
        return self._tail(x, upper=False, log=True)

    @overload
    def logsf(self, x: Number | str) -> float: ...
    @overload
    def logsf(self, x: ArrayLike) -> Floats: ...
    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`, which holds where that underflows."""
        return self._tail(x, upper=True, log=True)

    @overload
    def interval(self, confidence: Number) -> tuple[float, float]: ...
    @overload
    def interval(self, confidence: ArrayLike) -> tuple[Floats, Floats]: ...
    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the central interval with that probability, as in scipy."""
        share = arrays.floats("confidence", confidence)
        checks.require("confidence", share, ~((share < 0) | (share > 1)), "between 0 and 1")
        return self.ppf((1 - share) / 2), self.isf((1 - share) / 2)

    @overload
    def pdf(self, x: Number) -> float: ...
    @overload
    def pdf(self, x: ArrayLike) -> Floats: ...
    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density. If there are atoms too, that of the continuous part."""
        if isinstance(x, Symbol):
            return np.exp(self.logpdf(x))
        return self._height("pdf", x)

    @overload
    def logpdf(self, x: Number) -> float: ...
    @overload
    def logpdf(self, x: ArrayLike) -> Floats: ...
    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`."""
        if isinstance(x, Symbol):
            return formula_anywhere(self._law, x)
        return self._height("logpdf", x)

    @overload
    def pmf(self, x: Number | str) -> float: ...
    @overload
    def pmf(self, x: ArrayLike) -> Floats: ...
    def pmf(self, x: ArrayLike) -> Any:
        """P(X = x)."""
        return self._height("pmf", x)

    @overload
    def logpmf(self, x: Number | str) -> float: ...
    @overload
    def logpmf(self, x: ArrayLike) -> Floats: ...
    def logpmf(self, x: ArrayLike) -> Any:
        """The log of `pmf`."""
        return self._height("logpmf", x)

    def mean(self) -> Any:
        """The mean: `inf` or `nan` if there is none."""
        return queries.moment(self._law, self._law.mean)

    def var(self) -> Any:
        """The variance: `inf` or `nan` if there is none."""
        return queries.moment(self._law, self._law.var)

    def std(self) -> Any:
        """The standard deviation: `inf` or `nan` if there is none."""
        return queries.moment(self._law, self._law.std)

    def median(self) -> Any:
        """`ppf(0.5)`."""
        return self.ppf(0.5)

    def expect(self, f: UserFunction) -> Any:
        """E f(X), by adaptive quadrature over the quantiles: `inf` or `nan` if there is none."""
        if self._labels:
            return self._labels.expect(f)
        law = self._law
        low, high = np.min(law.low, initial=math.inf), np.max(law.high, initial=-math.inf)
        function = adapted("f", f, float(low), float(high))
        if isinstance(law, Stacked):
            return queries.moment(law, lambda: law.for_each_table(lambda one: one.expect(function)))
        return queries.moment(law, lambda: for_each(law, lambda one: one.expect(function)))

    def truncate(
        self, low: ArrayLike = -math.inf, high: ArrayLike = math.inf, *, closed: Closed = "both"
    ) -> Distribution:
        """The law given that X lies between `low` and `high`, however far out they are.

        Parameters
        ----------
        low, high : float or array
            In the data's units. Arrays give one interval a draw.
        closed : {"both", "left", "right", "neither"}
            Which bounds belong to the interval. It matters only at an atom.
        """
        law = self._law
        if not (plain := type(low) in NUMBERS and type(high) in NUMBERS):
            require_alike(low=low, high=high)
        start, stop = checks.parameter("low", low), checks.parameter("high", high)
        at_once = plain and closed == "both"
        if at_once and isinstance(law, CutsAtOnce) and (quick := law.cut_at_once(start, stop)):
            return Distribution(quick)
        checks.one_of("closed", closed, _CLOSED)
        shape = law.shape if plain else arrays.broadcast(parameters=law, low=start, high=stop)
        if shape or not start < stop:
            checks.require("low", start, start < math.inf, "a number below inf")
            checks.require("high", stop, stop > -math.inf, "a number above -inf")
            checks.require("low", start, start <= stop, checks.relative_to("at most", "high", stop))
        try:
            with np.errstate(all="ignore"):
                cut = truncated(law, start, stop, _CLOSED[closed])
                if shape:
                    report_rounding(law, cut)
                return Distribution(cut)
        except NoMassError as error:
            index = (0,) * (len(shape) - len(error.index)) + error.index
            first, last = (np.broadcast_to(end, shape)[index] for end in (start, stop))
            raise DensityError(
                f"there is no mass between low={first} and high={last}: {error}"
            ) from None

    if TYPE_CHECKING:

        def symmetrize(self) -> Distribution: ...
        def __add__(self, shift: ArrayLike) -> Distribution: ...
        def __radd__(self, shift: ArrayLike) -> Distribution: ...
        def __sub__(self, shift: ArrayLike) -> Distribution: ...
        def __rsub__(self, shift: ArrayLike) -> Distribution: ...
        def __mul__(self, factor: ArrayLike) -> Distribution: ...
        def __rmul__(self, factor: ArrayLike) -> Distribution: ...
        def __truediv__(self, divisor: ArrayLike) -> Distribution: ...
        def __neg__(self) -> Distribution: ...

    @property
    def _labels(self) -> Labels | None:
        return self._source if isinstance(self._source, Labels) else None

    @property
    def _order(self) -> Law:
        """The law of the values, or of their positions if they are labels."""
        return self._source.positions if isinstance(self._source, Labels) else self._source

    @property
    def _law(self) -> Law:
        if isinstance(self._source, Labels):
            kind = self._source.labels.dtype
            raise TypeError(
                f"this needs numbers that a float64 holds exactly, but the values are {kind}"
            )
        return self._source

    @property
    def _numbers(self) -> Law:
        return self._law

    def _around(self, source: Source) -> Distribution:
        return Distribution(source)

    def _quantile(self, name: str, p: Any, upper: bool) -> Any:
        if type(p) in NUMBERS and (x := draw.quantile(self._source, p, upper)) is not None:
            return x
        x = queries.quantile(self._order, self._broadcast(name, p), upper)
        return self._labels.at(x) if self._labels else x

    def _tail(self, x: Any, upper: bool, log: bool = False) -> Any:
        if type(x) in NUMBERS and (p := draw.tail(self._source, x, upper, log)) is not None:
            return p
        labels = self._labels
        at = labels.last_positions(checks.labels("x", x)) if labels else self._broadcast("x", x)
        return (queries.log_tail if log else queries.tail)(self._order, at, upper)

    def _height(self, name: Reading, x: Any) -> Any:
        if type(x) in NUMBERS and (y := draw.height(self._source, name, x)) is not None:
            return y
        log = name.startswith("log")
        if name.endswith("pdf"):
            return queries.density(self._law, self._broadcast("x", x), log)
        if self._labels:
            return self._labels.mass(checks.labels("x", x), log)
        return queries.mass(self._law, self._broadcast("x", x), log)

    def _broadcast(self, name: str, values: ArrayLike) -> Floats:
        array, law = arrays.floats(name, values), self._order
        if not law.shape:
            return array
        return np.broadcast_to(array, arrays.broadcast(**{name: array, "parameters": law}))
