"""The Rayleigh law."""

import math
from typing import Any

import numpy as np

from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import log_cdf_by_hazard


class Rayleigh(ContinuousFamily, tag="rayleigh_by_rows"):
    costly, rows_tolerance = True, EXPLICIT_TOLERANCE
    low = 0.0

    @staticmethod
    def program(t: Any) -> Any:
        return np.sqrt(unit_exponential(t) * 2)

    @staticmethod
    def log_height(x: Any) -> Any:
        return np.log(x) - x * x / 2

    @staticmethod
    def log_sf(x: Any) -> Any:
        return x * x * -0.5

    @staticmethod
    def log_cdf(x: Any) -> Any:
        return log_cdf_by_hazard(x * x / 2, 2 * np.log(x) - math.log(2))

    def mean(self) -> float:
        return math.sqrt(math.pi / 2)

    def var(self) -> float:
        return 2 - math.pi / 2
