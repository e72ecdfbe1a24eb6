"""Families on the integers."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import unit_exponential
from rvcore._families.family import Family
from rvcore._families.tabulated import Shape, log_less_tangent
from rvcore._laws.empirical.weights import Discrete, Weights
from rvcore._laws.fitted.from_pmf import FromPmf, restrict_pmf
from rvcore._laws.fitted.refit import LawDensity
from rvcore._laws.law import Restricted

_MOST_ATOMS = 1 << 20


class Geometric(Discrete, Family, tag="geometric"):
    fields = ("p",)
    p: Parameter
    integer = True
    low = 1.0

    def __init__(self, p: Parameter) -> None:
        super().__init__(p)
        self.high = np.where(p < 1, math.inf, 1.0)[()]

    @staticmethod
    def formula(t: Any, p: Any) -> Any:
        # Shrunk by more than rounding can add, so that ppf(cdf(k)) is k and not k + 1.
        return np.maximum(np.ceil(unit_exponential(t) * ((2.0**-49 - 1) / np.log1p(-p))), 1)

    def _logsf(self, x: Floats) -> Any:
        return np.floor(x) * np.log1p(-self.p)

    def logpmf(self, x: Floats) -> Floats:
        logs = np.log(self.p) + np.where(x == 1, 0, (x - 1) * np.log1p(-self.p))
        return np.where((x >= 1) & (x == np.rint(x)), logs, -math.inf)

    def pmf(self, x: Floats) -> Floats:
        return np.exp(self.logpmf(x))

    def atoms(self) -> Floats | None:
        last = float(self.quantile(np.array(-1e-32)))
        return np.arange(1, last + 1) if last <= _MOST_ATOMS else None

    def nearest_atom(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def restrict(self, low: float, high: float) -> Restricted:
        law = restrict_pmf(LawDensity(self), True, low, high, np.empty(0))
        return Restricted(law, sum(law.log_total))

    def expect(self, f: Any) -> float:
        return self.restrict(1, self.high).law.expect(f)

    def mean(self) -> Parameter:
        return 1 / self.p

    def var(self) -> Parameter:
        return (1 - self.p) / self.p / self.p


def geometric(p: ArrayLike) -> Distribution:
    """The number of trials up to and including the first success, which has probability `p`."""
    chance = checks.parameter("p", p)
    checks.require("p", chance, (chance > 0) & (chance <= 1), "above 0 and at most 1")
    return Distribution(Geometric(chance))


def _log_poisson(k: Floats, mean: float) -> Floats:
    """The log pmf, as a deviance and Stirling's remainder: neither cancels, whatever the mean."""
    small = np.array([math.lgamma(n + 1) - n * math.log(n or 1) + n for n in range(24)])
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / (k * k)) / k
    remainder = np.where(
        k < len(small),
        small[np.minimum(k, 23).astype(int)],
        np.log(k) / 2 + math.log(2 * math.pi) / 2 + series,
    )
    return (
        np.where(k > 0, k * log_less_tangent(np.full(k.shape, mean), k, mean - k), -mean)
        - remainder
    )


class Poisson(Shape, tag="poisson"):
    fields = ("rate",)
    rate: float
    support = (0.0, math.inf)

    def log_density(self, x: Floats) -> Any:
        return _log_poisson(x, self.rate)

    def mean_and_variance(self) -> tuple[float, float]:
        return self.rate, self.rate


class Binomial(Shape, tag="binomial"):
    fields = ("n", "p")
    n: float
    p: float

    def __init__(self, n: float, p: float) -> None:
        super().__init__(n, p)
        self.support = (0.0, n)

    def log_density(self, x: Floats) -> Any:
        # Two Poisson counts, given their sum.
        return _log_poisson(x, self.n * self.p) + _log_poisson(self.n - x, self.n * (1 - self.p))

    def mean_and_variance(self) -> tuple[float, float]:
        return self.n * self.p, self.n * self.p * (1 - self.p)


@lru_cache(maxsize=64)
def _tabulate(family: type[Shape], *parameters: float) -> Distribution:
    shape = family(*parameters)
    mean, variance = shape.mean_and_variance()
    if variance == 0:
        return Distribution(Weights(np.ones(1), False, np.array([mean]), True))
    return Distribution(FromPmf.fit(shape, True, shape.support, np.array([mean])))


def poisson(mean: float) -> Distribution:
    """The Poisson distribution. `mean` is a single number."""
    rate = checks.number("mean", mean)
    checks.require("mean", rate, 0 <= rate < 2.0**52, "at least 0 and below 2**52")
    return _tabulate(Poisson, rate)


def binomial(n: int, p: float) -> Distribution:
    """The number of successes in `n` trials of probability `p`. Both are single numbers."""
    trials, chance = checks.number("n", n), checks.number("p", p)
    checks.require("n", trials, 0 <= trials < 2**53 and trials.is_integer(), "a count below 2**53")
    checks.require("p", chance, 0 <= chance <= 1, "between 0 and 1")
    return _tabulate(Binomial, trials, chance)
