"""The maximum of a Brownian bridge."""

import math
from typing import Any

import numpy as np

from rvcore._base.spans import greatest
from rvcore._base.types import Parameter
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import EXPONENTIAL_REACH, log_cdf_by_hazard


class BridgeMaximum(ContinuousFamily, tag="bridge_maximum_by_rows"):
    fields = ("end",)
    end: Parameter
    costly, rows_tolerance = True, EXPLICIT_TOLERANCE

    def __init__(self, end: Parameter) -> None:
        super().__init__(end)
        self.low = max(0.0, end) if type(end) is float else np.maximum(end, 0)

    @staticmethod
    def program(t: Any, end: Any) -> Any:
        # The root of 2 x (x - end) = e, in a form that neither cancels nor overflows.
        e, unit = unit_exponential(t), np.maximum(abs(end), 1)
        share, reduced = abs(end) / unit, e / unit
        return np.maximum(end, 0) + reduced / (
            share + np.sqrt(share * share + reduced * (2 / unit))
        )

    @staticmethod
    def log_height(x: Any, end: Any) -> Any:
        return np.log(2 * x + 2 * (x - end)) + BridgeMaximum.log_sf(x, end)

    @staticmethod
    def log_sf(x: Any, end: Any) -> Any:
        return -2 * x * (x - end)

    @staticmethod
    def log_cdf(x: Any, end: Any) -> Any:
        return log_cdf_by_hazard(2 * x * (x - end), np.log(2 * x) + np.log(x - end))

    def reach(self) -> float:
        return greatest(self.low) + math.sqrt(EXPONENTIAL_REACH / 2)
