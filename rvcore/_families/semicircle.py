"""The semicircle law."""

import math
from functools import cache
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel, fit_rows
from rvcore._engine.compiler import compiled
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._laws.fitted.own_density import Tabulable

_cdf, _quantile = Routine("semicircle_cdf"), Routine("semicircle_quantile")
# The rows take a third of the accuracy that is claimed, as they do in a fitted table.
_ROWS_TOLERANCE = 3e-14


@cache
def _rows() -> Kernel:
    no_knots = np.empty((2, 0))
    return fit_rows(compiled(Semicircle.program), no_knots, no_knots, _ROWS_TOLERANCE)[0]


class Semicircle(ContinuousFamily, Tabulable, tag="semicircle"):
    low, high = -1.0, 1.0
    tol = 1e-13

    @staticmethod
    def program(t: Any) -> Any:
        return _quantile(t)

    @cached
    def kernel(self) -> Kernel:
        return _rows()

    def unnormalised(self, x: Floats) -> Any:
        return np.log((1 - x) * (1 + x)) / 2

    @staticmethod
    def log_height(x: Any) -> Any:
        return np.log((1 - x) * (1 + x)) / 2 + math.log(2 / math.pi)

    @staticmethod
    def plain_cdf(x: Any) -> Any:
        return _cdf(x)

    @staticmethod
    def plain_sf(x: Any) -> Any:
        return _cdf(-x)

    def mean(self) -> float:
        return 0.0

    def var(self) -> Parameter:
        return 0.25
