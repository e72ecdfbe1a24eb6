"""The beta family and its transforms."""

import math

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import (
    Range,
)
from rvcore._families.beta import Beta
from rvcore._families.tabulate import tabulated


def _single(name: str, value: ArrayLike) -> float:
    return float(
        Range(1e-200, math.inf, "at least 1e-200").check(
            name, checks.positive(name, checks.number(name, value))
        )
    )


def beta(a: float, b: float) -> Distribution:
    """The beta distribution, with density proportional to x**(a - 1) (1 - x)**(b - 1)."""
    return Distribution(tabulated(Beta, _single("a", a), _single("b", b)))
