"""The Poisson law."""

import math
from typing import Any

from rvcore._base.caching import cached
from rvcore._base.spans import greatest_size
from rvcore._base.types import Floats, Parameter
from rvcore._engine.routines import Routine, log_tails
from rvcore._families.counting import WIDE, Counting, bernstein_bound, where_positive
from rvcore._families.special import log_poisson
from rvcore._laws.fitted.own_density import Tabulable

_quantile = Routine("poisson_quantile")
_log_pmf = Routine("poisson_log_pmf")


class Poisson(Counting, Tabulable, tag="poisson"):
    fields = ("rate",)
    rate: Parameter
    low = 0.0
    log_cdf, log_sf = log_tails("poisson_log_tail")

    @property
    def costly(self) -> bool:  # type: ignore[override]
        return not self.shape and bool(self.var() < WIDE)

    @cached
    def high(self) -> Parameter:
        return where_positive(self.rate, math.inf, 0.0)

    @staticmethod
    def program(t: Any, rate: Any) -> Any:
        return _quantile(t, rate)

    @staticmethod
    def log_height(k: Any, rate: Any) -> Any:
        return _log_pmf(k, rate)

    def unnormalised(self, x: Floats) -> Any:
        return log_poisson(x, float(self.rate))

    def reach(self) -> float:
        return bernstein_bound(greatest_size(self.rate))

    def mean(self) -> Parameter:
        return self.rate + 0.0

    def var(self) -> Parameter:
        return self.mean()
