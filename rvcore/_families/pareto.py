"""The Pareto law."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily


class Pareto(ContinuousFamily, tag="pareto"):
    fields = ("power",)
    power: Parameter
    low = 1.0

    @staticmethod
    def program(t: Any, power: Any) -> Any:
        return np.exp(unit_exponential(t) * (1 / power))

    def formula(self, x: Any) -> Any:
        return np.log(self.power) - np.log(x) + self._logsf(x)

    def _logsf(self, x: Floats) -> Any:
        return -self.power * np.log(x)

    def mean(self) -> Parameter:
        return self.power / np.maximum(self.power - 1, 0)

    def var(self) -> Parameter:
        return self.mean() / np.maximum(self.power - 1, 0) / np.maximum(self.power - 2, 0)
