"""The Cauchy law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.compiler import (
    cot_pi,
    flip,
)
from rvcore._families.family import EvenFamily


class Cauchy(EvenFamily, tag="cauchy"):
    @staticmethod
    def program(t: Any) -> Any:
        return flip(cot_pi(abs(t)), -t)

    def formula(self, x: Any) -> Any:
        return -2 * np.log(np.hypot(1, x)) - math.log(math.pi)

    def _log_beyond(self, distance: Floats) -> Any:
        return np.log(np.arctan2(1, distance) / math.pi)

    def mean(self) -> float:
        return math.nan

    def var(self) -> float:
        return math.nan
