"""The logarithmic series law."""

import math

import numpy as np

from rvcore._base.spans import greatest
from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine
from rvcore._families.family import CountFamily
from rvcore._fit.tolerance import Accuracy

_log_less_tangent = Routine("log_less_tangent")
# Below this, the variance is p / 2 to rounding, and the square of p may underflow.
_TINY = 1e-20
# The tail beyond k is under exp(-k (1 - p)), and no draw has a tail under exp(-37).
_DEEPEST = 37


class Logseries(CountFamily, tag="logseries"):
    fields = ("p",)
    p: Parameter
    low = 1.0
    program = Routine("logseries_quantile")
    log_cdf = Routine("logseries_logcdf")
    log_sf = Routine("logseries_logsf")
    log_height = Routine("logseries_logpmf")
    accuracy = Accuracy(2e-12, 2e-12)
    costly = True

    def __init__(self, p: Parameter) -> None:
        super().__init__(p)
        if type(p) is float:
            self.high = math.inf if p else 1.0
        elif not np.all(p):
            self.high = np.where(p > 0, math.inf, 1.0)

    def mean(self) -> Parameter:
        p = np.maximum(self.p, _TINY)
        return p / (p - 1) / np.log1p(-p)

    def var(self) -> Parameter:
        p = np.maximum(self.p, _TINY)
        spread = -p * _log_less_tangent(1 - p, -p) / ((1 - p) * np.log1p(-p)) ** 2
        return np.where(self.p < _TINY, self.p / 2, spread)

    def reach(self) -> float:
        return 1 + _DEEPEST / (1 - max(greatest(self.p), 0.0))
