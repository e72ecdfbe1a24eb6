"""The Gumbel law."""

import math
from typing import Any

import numpy as np

from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import log_cdf_by_hazard


class Gumbel(ContinuousFamily, tag="gumbel_by_rows"):
    costly, rows_tolerance = True, EXPLICIT_TOLERANCE

    @staticmethod
    def program(t: Any) -> Any:
        return -np.log(unit_exponential(-t))

    @staticmethod
    def log_height(x: Any) -> Any:
        return -x - np.exp(-x)

    @staticmethod
    def log_cdf(x: Any) -> Any:
        return -np.exp(-x)

    @staticmethod
    def log_sf(x: Any) -> Any:
        return log_cdf_by_hazard(np.exp(-x), -x)

    def mean(self) -> float:
        return np.euler_gamma

    def var(self) -> float:
        return math.pi**2 / 6
