"""The geometric law."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.spans import least
from rvcore._base.types import Parameter
from rvcore._engine.compiler import if_less, unit_exponential
from rvcore._families.counting import Counting, bernstein_bound, where_positive
from rvcore._families.family import NamedFamily

# Below this p, a list of the values is slower than the formula on vectors.
_LEAST_LISTED = 0.01


class Geometric(Counting, tag="geometric"):
    fields = ("p",)
    p: Parameter
    low = 1.0
    accuracy = NamedFamily.accuracy

    @property
    def costly(self) -> bool:  # type: ignore[override]
        return not self.shape and bool(self.p >= _LEAST_LISTED)

    @cached
    def high(self) -> Parameter:
        return where_positive(1 - self.p, math.inf, 1.0)

    @staticmethod
    def program(t: Any, p: Any) -> Any:
        # Shrunk by more than rounding can add, so that ppf(cdf(k)) is k and not k + 1.
        return np.maximum(np.ceil(unit_exponential(t) * ((2.0**-49 - 1) / np.log1p(-p))), 1)

    @staticmethod
    def log_cdf(k: Any, p: Any) -> Any:
        beyond = Geometric.log_sf(k, p)
        return if_less(beyond, -math.log(2), np.log1p(-np.exp(beyond)), np.log(-np.expm1(beyond)))

    @staticmethod
    def log_sf(k: Any, p: Any) -> Any:
        return k * np.log1p(-p)

    @staticmethod
    def log_height(k: Any, p: Any) -> Any:
        return np.log(p) + if_less(1.0, k, Geometric.log_sf(k - 1, p), 0.0)

    def reach(self) -> float:
        p = min(least(self.p), 1)
        return 1 + bernstein_bound(1 / p, 1 / p)

    def mean(self) -> Parameter:
        return 1 / self.p

    def var(self) -> Parameter:
        return (1 - self.p) / self.p / self.p
