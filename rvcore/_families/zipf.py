"""Zipf's law, conditioned on fitting int64."""

import numpy as np

from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine
from rvcore._families.family import CountFamily
from rvcore._fit.tolerance import Accuracy

_sum_past_one = Routine("zipf_sum_past_one")


class Zipf(CountFamily, tag="zipf"):
    fields = ("a",)
    a: Parameter
    low, high = 1.0, 2.0**63 - 1024
    program = Routine("zipf_quantile")
    log_cdf = Routine("zipf_logcdf")
    log_sf = Routine("zipf_logsf")
    log_height = Routine("zipf_logpmf")
    accuracy = Accuracy(2e-12, 2e-12)
    costly = True

    def _moments_about_one(self) -> tuple[Parameter, Parameter]:
        """The means of X - 1 and its square, which keep their digits when X is nearly always 1."""
        mass, first, second = (_sum_past_one(self.a - power) for power in range(3))
        return (first - mass) / (1 + mass), (second - 2 * first + mass) / (1 + mass)

    def mean(self) -> Parameter:
        return 1 + self._moments_about_one()[0]

    def var(self) -> Parameter:
        first, second = self._moments_about_one()
        return second - np.square(first)

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.low, self.high
