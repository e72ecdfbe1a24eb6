"""The F law. Its routines work in log(x), and take half the degrees of freedom."""

import math
from typing import Any

import numpy as np

from rvcore._base.spans import least
from rvcore._base.types import Parameter
from rvcore._engine.compiler import if_less
from rvcore._engine.routines import Routine
from rvcore._families.beta import Beta, log_height_at_end
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import capped_exp, x_log_y
from rvcore._fit.tolerance import FLOOR

_quantile = Routine("log_f_quantile")
log_f_log_tail = Routine("log_f_log_tail")
log_f_log_density = Routine("log_f_log_density")


class F(ContinuousFamily, tag="f"):
    fields = ("dfnum", "dfden")
    dfnum: Parameter
    dfden: Parameter
    low = 0.0
    accuracy = Beta.accuracy
    costly = True

    @staticmethod
    def program(t: Any, dfnum: Any, dfden: Any) -> Any:
        return np.exp(_quantile(t, dfnum * 0.5, dfden * 0.5))

    @staticmethod
    def log_cdf(x: Any, dfnum: Any, dfden: Any) -> Any:
        return log_f_log_tail(np.log(x), dfnum * 0.5, dfden * 0.5, 1.0)

    @staticmethod
    def log_sf(x: Any, dfnum: Any, dfden: Any) -> Any:
        return log_f_log_tail(np.log(x), dfnum * 0.5, dfden * 0.5, -1.0)

    @staticmethod
    def log_height(x: Any, dfnum: Any, dfden: Any) -> Any:
        log_x, a = np.log(x), dfnum * 0.5
        inside = log_f_log_density(log_x, a, dfden * 0.5) - log_x
        return if_less(0.0, x, inside, log_height_at_end(a, 0.0))

    def formula(self, x: Any) -> Any:
        a, b = self.dfnum / 2, self.dfden / 2
        at_one = float(log_f_log_density(0.0, a, b))
        return x_log_y(a - 1, x) - (a + b) * (np.log1p(a / b * x) - np.log1p(a / b)) + at_one

    def mean(self) -> Parameter:
        return np.where(self.dfden > 2, np.divide(self.dfden, self.dfden - 2), math.inf)

    def var(self) -> Parameter:
        spread = np.divide(1 + (self.dfden - 2) / self.dfnum, self.dfden - 4)
        return np.where(self.dfden > 4, 2 * np.square(self.mean()) * spread, math.inf)

    def reach(self) -> float:
        # Chernoff's bounds on the numerator from above, and on the denominator from below.
        drop = -2 * math.log(FLOOR / 2)
        return (2 + 2 * drop / least(self.dfnum)) * capped_exp(1 + drop / least(self.dfden))
