"""The Gumbel law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily


class Gumbel(ContinuousFamily, tag="gumbel"):
    @staticmethod
    def program(t: Any) -> Any:
        return -np.log(unit_exponential(-t))

    def formula(self, x: Any) -> Any:
        return -x - np.exp(-x)

    def _logcdf(self, x: Floats) -> Any:
        return -np.exp(-x)

    def _logsf(self, x: Floats) -> Any:
        return np.where(x > 40, -x, super()._logsf(x))

    def mean(self) -> float:
        return np.euler_gamma

    def var(self) -> float:
        return math.pi**2 / 6
