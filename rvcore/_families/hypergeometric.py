"""The hypergeometric law."""

import numpy as np

from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine
from rvcore._families.family import CountFamily
from rvcore._fit.tolerance import Accuracy


class Hypergeometric(CountFamily, tag="hypergeometric"):
    fields = ("ngood", "nbad", "nsample")
    ngood: Parameter
    nbad: Parameter
    nsample: Parameter
    program = Routine("hypergeometric_quantile")
    log_cdf = Routine("hypergeometric_logcdf")
    log_sf = Routine("hypergeometric_logsf")
    log_height = Routine("hypergeometric_logpmf")
    accuracy = Accuracy(2e-12, 2e-12)
    costly = True

    def __init__(self, ngood: Parameter, nbad: Parameter, nsample: Parameter) -> None:
        super().__init__(ngood, nbad, nsample)
        if self.shape:
            self.low, self.high = np.maximum(nsample - nbad, 0.0), np.minimum(ngood, nsample)
        else:
            self.low, self.high = max(nsample - nbad, 0.0), min(ngood, nsample)

    def mean(self) -> Parameter:
        return self.nsample * self.ngood / np.maximum(self.ngood + self.nbad, 1)

    def var(self) -> Parameter:
        total = self.ngood + self.nbad
        margins = self.ngood * self.nbad * self.nsample * (total - self.nsample)
        return margins / np.maximum(total * total * (total - 1), 1)
