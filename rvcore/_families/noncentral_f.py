"""The noncentral F law."""

import math
from typing import Any

import numpy as np

from rvcore._base.spans import greatest, least
from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine
from rvcore._families.noncentral_chisquare import chisquare_ceiling
from rvcore._families.solved import SolvedFamily
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.law import Density

# It gives the upper tail at -x where the sign bit of x is set.
_log_tail = Routine("noncentral_f_log_tail")


class NoncentralF(SolvedFamily, tag="noncentral_f"):
    fields = ("dfnum", "dfden", "nonc")
    dfnum: Parameter
    dfden: Parameter
    nonc: Parameter
    low = 0.0
    program = Routine("noncentral_f_quantile")
    log_height = Routine("noncentral_f_log_density")

    @staticmethod
    def log_cdf(x: Any, dfnum: Any, dfden: Any, nonc: Any) -> Any:
        return _log_tail(abs(x), dfnum, dfden, nonc)

    @staticmethod
    def log_sf(x: Any, dfnum: Any, dfden: Any, nonc: Any) -> Any:
        return _log_tail(-abs(x), dfnum, dfden, nonc)

    def formula(self, x: Any) -> Any:
        return Density.formula(self, x)

    def reach(self) -> float:
        # By Chernoff's bound, the denominator is below s with a chance under (e s)**(dfden / 2).
        smallest = (FLOOR / 2) ** (2 / least(self.dfden)) / math.e
        df = min(least(self.dfnum), 1.0)
        largest = chisquare_ceiling(df, greatest(self.nonc)) / df
        return largest / smallest if smallest else math.inf

    def mean(self) -> Parameter:
        ratio = np.divide(self.dfden, self.dfden - 2)
        return np.where(self.dfden > 2, ratio * (1 + self.nonc / self.dfnum), math.inf)

    def var(self) -> Parameter:
        centre = self.dfnum + self.nonc
        spread = np.divide(1 + (self.dfden - 2) * (1 + self.nonc / centre) / centre, self.dfden - 4)
        return np.where(self.dfden > 4, 2 * np.square(self.mean()) * spread, math.inf)
