"""The logistic law."""

import math
from typing import Any

import numpy as np

from rvcore._engine.compiler import (
    flip,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE


class Logistic(ContinuousFamily, tag="logistic_by_rows"):
    costly, rows_tolerance = True, EXPLICIT_TOLERANCE

    @staticmethod
    def program(t: Any) -> Any:
        v = abs(t)
        return flip(np.log(v / (1 - v)), t) + 0.0

    @staticmethod
    def log_height(x: Any) -> Any:
        return -abs(x) - 2 * np.log1p(np.exp(-abs(x)))

    @staticmethod
    def log_cdf(x: Any) -> Any:
        return np.minimum(x, 0.0) - np.log1p(np.exp(-abs(x)))

    @staticmethod
    def log_sf(x: Any) -> Any:
        return Logistic.log_cdf(-x)

    def mean(self) -> float:
        return 0.0

    def var(self) -> float:
        return math.pi**2 / 3
