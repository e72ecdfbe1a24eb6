"""The maximum of a Brownian bridge."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily


class BridgeMaximum(ContinuousFamily, tag="bridge_maximum"):
    fields = ("end",)
    end: Parameter

    def __init__(self, end: Parameter) -> None:
        super().__init__(end)
        self.low = np.maximum(end, 0)

    @staticmethod
    def program(t: Any, end: Any) -> Any:
        # The root of 2 x (x - end) = e, in a form that neither cancels nor overflows.
        e, unit = unit_exponential(t), np.maximum(abs(end), 1)
        share, reduced = abs(end) / unit, e / unit
        return np.maximum(end, 0) + reduced / (
            share + np.sqrt(share * share + reduced * (2 / unit))
        )

    def formula(self, x: Any) -> Any:
        return np.log(2 * x + 2 * (x - self.end)) + self._logsf(x)

    def _logsf(self, x: Floats) -> Any:
        return -2 * x * (x - self.end)
