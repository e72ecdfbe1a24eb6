"""The gamma family and its transforms."""

import math

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import (
    Range,
    placed,
    scale_or_rate,
)
from rvcore._families.gamma import Gamma
from rvcore._families.tabulate import tabulated


def _single(name: str, value: ArrayLike) -> float:
    return float(
        Range(1e-200, math.inf, "at least 1e-200").check(
            name, checks.positive(name, checks.number(name, value))
        )
    )


def gamma(
    shape: float, *, rate: ArrayLike | None = None, scale: ArrayLike | None = None
) -> Distribution:
    """The gamma distribution, with density proportional to x**(shape - 1) exp(-x / scale)."""
    return placed(tabulated(Gamma, _single("shape", shape)), 0.0, scale_or_rate(scale, rate))
