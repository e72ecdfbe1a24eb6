"""The negative binomial law."""

import math
from typing import Any

from rvcore._base.caching import cached
from rvcore._base.spans import greatest_size, least
from rvcore._base.types import Parameter
from rvcore._engine.routines import Routine, log_tails
from rvcore._families.counting import Counting, bernstein_bound, where_positive

_quantile = Routine("negative_binomial_quantile")
_log_pmf = Routine("negative_binomial_log_pmf")


class NegativeBinomial(Counting, tag="negative_binomial"):
    fields = ("n", "p")
    n: Parameter
    p: Parameter
    low = 0.0
    log_cdf, log_sf = log_tails("negative_binomial_log_tail")

    @cached
    def high(self) -> Parameter:
        return where_positive(1 - self.p, math.inf, 0.0)

    @staticmethod
    def program(t: Any, n: Any, p: Any) -> Any:
        return _quantile(t, n, p)

    @staticmethod
    def log_height(k: Any, n: Any, p: Any) -> Any:
        return _log_pmf(k, n, p)

    def reach(self) -> float:
        p = min(least(self.p), 1)
        return bernstein_bound(greatest_size(self.n) * (1 - p) / p, 1 / p)

    def mean(self) -> Parameter:
        return self.n * (1 - self.p) / self.p

    def var(self) -> Parameter:
        return self.mean() / self.p
