"""`Distribution`: one dimension, drawn by inversion."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._fit.table import Accuracy
from ._laws.law import Law
from ._sampler import Sampler
from ._types import Array, Floats, Size


class Distribution(Sampler):
    """A law on the line, drawn by inversion: each draw is `ppf` of one uniform.

    Its functions take arrays of any shape, which broadcast against array parameters.
    """

    __module__ = "rvcore"
    __slots__ = ()
    _process: Law

    @property
    def accuracy(self) -> Accuracy:
        """The `absolute` and `relative` u-error of `ppf` and `isf`, measured at set-up."""
        return self._process.accuracy

    def support(self) -> tuple[Any, Any]:
        """The ends of the support."""
        law = self._process
        if law.shape:
            return np.full(law.shape, law.low), np.full(law.shape, law.high)
        return float(law.low), float(law.high)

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
        return self._evaluate(self._process.cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), which keeps its precision in the upper tail."""
        return self._evaluate(self._process.sf, x)

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density. If there are atoms too, that of the continuous part."""
        return self._evaluate(self._process.pdf, x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`."""
        return self._evaluate(self._process.logpdf, x)

    def _sample(self, size: Size, rng: Any, out: Array | None, workers: int) -> Any:
        draws = super()._sample(size, rng, out, workers)
        law = self._process
        if out is None and not law.shape and law.kernel is not None:
            self._allow_shortcut(law.kernel, law.integer)
        return draws

    def _broadcast(self, name: str, values: ArrayLike) -> Floats:
        array, shape = _checks.floats(name, values), self._process.shape
        if not shape:
            return array
        return np.broadcast_to(
            array, _checks.common_shape({name: array.shape, "parameters": shape})
        )

    def _quantile(self, t: Floats, at_low: Any, at_high: Any, valid: Any) -> Any:
        law = self._process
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
            values = function(np.where(missing, self._process.high, points))
        return np.where(missing, np.nan, values)[()]
