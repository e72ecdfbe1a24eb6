"""Student's t, whose square follows the F law with 1 and df degrees of freedom."""

import math
from typing import Any

import numpy as np

from rvcore._base.spans import SAFE_SIZE, least
from rvcore._base.types import Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled
from rvcore._engine.routines import Routine
from rvcore._families.f import F, log_f_log_density, log_f_log_tail
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import capped_exp, even_log_cdf
from rvcore._fit.tolerance import FLOOR

# The largest that the routines take. It stands for infinity.
_MOST_DF = 1e300
# Within this share of its width from 0, the density is flat to the last bit.
_FLAT = 1e-9
# The bound on the draws is least near this df, and holds for any larger one.
_TIGHTEST_DF = 75.0

_quantile, _exact_quantile = Routine("student_t_quantile"), Routine("student_t_exact_quantile")


def _exact(t: Any, df: Any) -> Any:
    return _exact_quantile(t, df)


def _half(df: Any) -> Any:
    return np.minimum(df, _MOST_DF) * 0.5


class StudentT(ContinuousFamily, tag="student_t"):
    fields = ("df",)
    df: Parameter
    accuracy = F.accuracy
    costly = True

    @staticmethod
    def program(t: Any, df: Any) -> Any:
        return _quantile(t, df)

    def exact_kernel(self) -> Kernel | None:
        # The rows of a single law take the place of the tiles in `program`.
        return super().exact_kernel() if self.shape else compiled(_exact, self.df)

    @staticmethod
    def log_cdf(x: Any, df: Any) -> Any:
        beyond = log_f_log_tail(np.log(abs(x)) * 2.0, 0.5, _half(df), -1.0) - math.log(2)
        return even_log_cdf(x, beyond)

    @staticmethod
    def log_sf(x: Any, df: Any) -> Any:
        return StudentT.log_cdf(-x, df)

    @staticmethod
    def log_height(x: Any, df: Any) -> Any:
        log_x = np.log(np.maximum(abs(x), np.sqrt(np.minimum(df, 1.0)) * _FLAT))
        return log_f_log_density(log_x * 2.0, 0.5, _half(df)) - log_x

    def formula(self, x: Any) -> Any:
        half = float(_half(self.df))
        at_zero = float(log_f_log_density(0.0, 0.5, half)) + (half + 0.5) * math.log1p(0.5 / half)
        return at_zero - (half + 0.5) * np.log1p(np.square(x) / (2 * half))

    def mean(self) -> Parameter:
        return np.where(self.df > 1, 0.0, math.nan)

    def var(self) -> Parameter:
        missing = np.where(self.df > 1, math.inf, math.nan)
        return np.where(self.df > 2, 1 + np.divide(2, self.df - 2), missing)

    def reach(self) -> float:
        # The tail beyond x is under (df / x**2)**(df / 2), and is heaviest for the least df.
        df = min(least(self.df), _TIGHTEST_DF)
        return math.sqrt(df) * capped_exp(-math.log(FLOOR) / df)

    def extremes(self) -> tuple[Parameter, Parameter]:
        if (most := self.reach()) < SAFE_SIZE:
            return -most, most
        return StudentT(least(self.df)).extremes() if self.shape else super().extremes()
