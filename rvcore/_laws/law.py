"""What stands behind a `Distribution`.

Quantiles are asked for by signed tail: t is the uniform u itself below one half, and u - 1 from
there on, so that both tails keep their relative precision.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .. import _drawing
from .._core.kernels import Kernel
from .._fit.table import FLOOR, Accuracy
from .._floats import first_true
from .._process import Process
from .._types import Array, Floats, Parameter


class Law(Process):
    """A law on the line. Its methods take arrays free of NaN, and run with numpy's errors off."""

    accuracy: Accuracy

    @cached_property
    def kernel(self) -> Kernel | None:
        """The compiled `quantile`, if there is one. They agree bit for bit down to FLOOR."""
        return None

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats:
        """The log density of the continuous part."""

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    def quantile(self, t: Floats) -> Floats:
        """The generalised inverse at non-zero signed tails, which span the parameters' shape."""
        return self.search(t) if self.kernel is None else _drawing.apply(self.kernel, t)

    def search(self, t: Floats) -> Floats:
        """`quantile` by bisection: slow, but exact for any law."""
        upper = np.signbit(t)

        def reached(x: Floats) -> Any:
            return np.where(upper, self.sf(x) <= -t, self.cdf(x) >= t)

        return first_true(reached, np.broadcast_to(self.low, t.shape), self.high)

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = (self.quantile(np.full(self.shape, t)) for t in (FLOOR, -2 * FLOOR))
        return least, most

    def fill(self, out: Array, bits: Any, workers: int) -> None:
        if self.kernel is not None and out.dtype != np.float32:
            _drawing.fill(self.kernel, out, bits, workers)
        elif self.kernel is not None and not self.shape:
            bounds = _drawing.float32_bounds(self.low, self.high)
            _drawing.fill(self.kernel, out, bits, workers, bounds)
        else:
            row, step = _drawing.row_blocks(out.shape, self.shape)
            flat = out.reshape(-1)
            for start, tails in _drawing.tail_blocks(bits, out.size, step):
                with np.errstate(all="ignore"):
                    draws = self.quantile(tails.reshape(-1, *row))
                self.store(flat[start : start + len(tails)].reshape(draws.shape), draws)
