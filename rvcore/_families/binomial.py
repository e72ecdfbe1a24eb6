"""The binomial law."""

from typing import Any

from rvcore._base.caching import cached
from rvcore._base.spans import greatest_size
from rvcore._base.types import Floats, Parameter
from rvcore._engine.routines import Routine, log_tails
from rvcore._families.counting import WIDE, Counting, bernstein_bound, where_positive
from rvcore._families.special import log_poisson
from rvcore._laws.fitted.own_density import Tabulable

_quantile = Routine("binomial_quantile")
_log_pmf = Routine("binomial_log_pmf")


class Binomial(Counting, Tabulable, tag="binomial"):
    fields = ("n", "p")
    n: Parameter
    p: Parameter
    log_cdf, log_sf = log_tails("binomial_log_tail")

    @property
    def costly(self) -> bool:  # type: ignore[override]
        return not self.shape and bool(self.var() < WIDE)

    @cached
    def low(self) -> Parameter:
        return where_positive(1 - self.p, 0.0, self.n)

    @cached
    def high(self) -> Parameter:
        return where_positive(self.p, self.n, 0.0)

    @staticmethod
    def program(t: Any, n: Any, p: Any) -> Any:
        return _quantile(t, n, p)

    @staticmethod
    def log_height(k: Any, n: Any, p: Any) -> Any:
        return _log_pmf(k, n, p)

    def unnormalised(self, x: Floats) -> Any:
        # Two Poisson counts, given their sum.
        n, p = float(self.n), float(self.p)
        return log_poisson(x, n * p) + log_poisson(n - x, n * (1 - p))

    def reach(self) -> float:
        most = greatest_size(self.n)
        return min(most, bernstein_bound(most * greatest_size(self.p)))

    def mean(self) -> Parameter:
        return self.n * self.p

    def var(self) -> Parameter:
        return self.n * self.p * (1 - self.p)
