"""The noncentral chi-square law."""

import math
from typing import Any

from rvcore._base.spans import greatest
from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine
from rvcore._families.solved import SolvedFamily
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.law import Density

# It gives the upper tail at -x where the sign bit of x is set.
_log_tail = Routine("noncentral_chisquare_log_tail")


def chisquare_ceiling(df: float, nonc: float) -> float:
    """A value whose upper tail is under FLOOR, from Birgé's inequality."""
    return 2 * df + 3 * (nonc - math.log(FLOOR))


class NoncentralChisquare(SolvedFamily, tag="noncentral_chisquare"):
    fields = ("df", "nonc")
    df: Parameter
    nonc: Parameter
    low = 0.0
    program = Routine("noncentral_chisquare_quantile")
    log_height = Routine("noncentral_chisquare_log_density")

    @staticmethod
    def log_cdf(x: Any, df: Any, nonc: Any) -> Any:
        return _log_tail(abs(x), df, nonc)

    @staticmethod
    def log_sf(x: Any, df: Any, nonc: Any) -> Any:
        return _log_tail(-abs(x), df, nonc)

    def formula(self, x: Any) -> Any:
        return Density.formula(self, x)

    def reach(self) -> float:
        return chisquare_ceiling(greatest(self.df), greatest(self.nonc))

    def mean(self) -> Parameter:
        return self.df + self.nonc

    def var(self) -> Parameter:
        return 2 * self.df + 4 * self.nonc
