"""Families on the integers."""

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._families.binomial import Binomial
from rvcore._families.geometric import Geometric
from rvcore._families.poisson import Poisson
from rvcore._families.tabulate import tabulated


def geometric(p: ArrayLike) -> Distribution:
    """The number of trials up to and including the first success, which has probability `p`."""
    chance = checks.parameter("p", p)
    checks.require("p", chance, (chance > 0) & (chance <= 1), "above 0 and at most 1")
    return Distribution(Geometric(chance))


def poisson(mean: float) -> Distribution:
    """The Poisson distribution. `mean` is a single number."""
    rate = checks.number("mean", mean)
    checks.require("mean", rate, 0 <= rate < 2.0**52, "at least 0 and below 2**52")
    return Distribution(tabulated(Poisson, rate))


def binomial(n: int, p: float) -> Distribution:
    """The number of successes in `n` trials of probability `p`. Both are single numbers."""
    trials, chance = checks.number("n", n), checks.number("p", p)
    checks.require("n", trials, 0 <= trials < 2**53 and trials.is_integer(), "a count below 2**53")
    checks.require("p", chance, 0 <= chance <= 1, "between 0 and 1")
    return Distribution(tabulated(Binomial, trials, chance))
