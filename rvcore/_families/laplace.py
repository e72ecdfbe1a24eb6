"""The Laplace law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.compiler import (
    flip,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import even_log_cdf


class Laplace(ContinuousFamily, tag="laplace_by_rows"):
    costly, rows_tolerance = True, EXPLICIT_TOLERANCE

    @staticmethod
    def program(t: Any) -> Any:
        return flip(np.log(abs(t) * 2), t) + 0.0

    @staticmethod
    def log_height(x: Any) -> Any:
        return -abs(x) - math.log(2)

    @staticmethod
    def log_cdf(x: Any) -> Any:
        return even_log_cdf(x, Laplace.log_height(x))

    @staticmethod
    def log_sf(x: Any) -> Any:
        return Laplace.log_cdf(-x)

    def mean(self) -> float:
        return 0.0

    def breakpoints(self) -> Floats:
        return np.zeros(1)

    def var(self) -> float:
        return 2.0
