"""The binomial law."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._families.family import CountFamily
from rvcore._families.special import (
    log_poisson,
)
from rvcore._laws.fitted.own_density import Tabulable


class Binomial(CountFamily, Tabulable, tag="binomial"):
    fields = ("n", "p")
    n: float
    p: float

    def __init__(self, n: float, p: float) -> None:
        super().__init__(n, p)
        self.low, self.high = 0.0, n

    def unnormalised(self, x: Floats) -> Any:
        # Two Poisson counts, given their sum.
        return log_poisson(x, self.n * self.p) + log_poisson(self.n - x, self.n * (1 - self.p))

    def _logpmf(self, k: Floats) -> Any:
        return self.unnormalised(k) - log_poisson(np.array(self.n), self.n)

    def _logcdf(self, x: Floats) -> Any:
        from scipy.special import betainc

        return np.log(betainc(self.n - np.floor(x), np.floor(x) + 1, 1 - self.p))

    def _logsf(self, x: Floats) -> Any:
        from scipy.special import betainc

        return np.log(betainc(np.floor(x) + 1, self.n - np.floor(x), self.p))

    def mean(self) -> Parameter:
        return self.n * self.p

    def var(self) -> Parameter:
        return self.n * self.p * (1 - self.p)
