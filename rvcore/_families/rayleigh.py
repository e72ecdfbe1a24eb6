"""The Rayleigh law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily


class Rayleigh(ContinuousFamily, tag="rayleigh"):
    low = 0.0

    @staticmethod
    def program(t: Any) -> Any:
        return np.sqrt(unit_exponential(t) * 2)

    def formula(self, x: Any) -> Any:
        return np.log(x) - x * x / 2

    def _logsf(self, x: Floats) -> Any:
        return -x * x / 2

    def mean(self) -> float:
        return math.sqrt(math.pi / 2)

    def var(self) -> float:
        return 2 - math.pi / 2
