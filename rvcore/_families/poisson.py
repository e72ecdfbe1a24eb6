"""The Poisson law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._families.family import CountFamily
from rvcore._families.special import (
    log_poisson,
)
from rvcore._laws.fitted.own_density import Tabulable


class Poisson(CountFamily, Tabulable, tag="poisson"):
    fields = ("rate",)
    rate: float
    low, high = 0.0, math.inf

    def unnormalised(self, x: Floats) -> Any:
        return log_poisson(x, self.rate)

    def _logpmf(self, k: Floats) -> Any:
        return self.unnormalised(k)

    def _logcdf(self, x: Floats) -> Any:
        from scipy.special import pdtr

        return np.log(pdtr(np.floor(x), self.rate))

    def _logsf(self, x: Floats) -> Any:
        from scipy.special import pdtrc

        return np.log(pdtrc(np.floor(x), self.rate))

    def mean(self) -> Parameter:
        return self.rate

    def var(self) -> Parameter:
        return self.rate
