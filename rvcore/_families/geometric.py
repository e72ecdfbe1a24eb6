"""The geometric law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import CountFamily


class Geometric(CountFamily, tag="geometric"):
    fields = ("p",)
    p: Parameter
    low = 1.0

    def __init__(self, p: Parameter) -> None:
        super().__init__(p)
        self.high = np.where(p < 1, math.inf, 1.0)[()]

    @staticmethod
    def program(t: Any, p: Any) -> Any:
        # Shrunk by more than rounding can add, so that ppf(cdf(k)) is k and not k + 1.
        return np.maximum(np.ceil(unit_exponential(t) * ((2.0**-49 - 1) / np.log1p(-p))), 1)

    def _logsf(self, x: Floats) -> Any:
        return np.floor(x) * np.log1p(-self.p)

    def _logpmf(self, k: Floats) -> Any:
        return np.log(self.p) + np.where(k == 1, 0, (k - 1) * np.log1p(-self.p))

    def mean(self) -> Parameter:
        return 1 / self.p

    def var(self) -> Parameter:
        return (1 - self.p) / self.p / self.p
