"""The logistic law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.compiler import (
    flip,
)
from rvcore._families.family import EvenFamily


class Logistic(EvenFamily, tag="logistic"):
    @staticmethod
    def program(t: Any) -> Any:
        v = abs(t)
        return flip(np.log(v / (1 - v)), t) + 0.0

    def formula(self, x: Any) -> Any:
        return -abs(x) - 2 * np.log1p(np.exp(-abs(x)))

    def _log_beyond(self, distance: Floats) -> Any:
        return -np.logaddexp(0, distance)

    def var(self) -> float:
        return math.pi**2 / 3
