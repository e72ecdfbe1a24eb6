"""Families on the whole line."""

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import placed
from rvcore._base.annotated import require_alike
from rvcore._families.cauchy import Cauchy
from rvcore._families.gumbel import Gumbel
from rvcore._families.laplace import Laplace
from rvcore._families.logistic import Logistic
from rvcore._families.normal import Normal


def cauchy(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Cauchy distribution, with median `loc` and quartiles `scale` away from it."""
    return placed(Cauchy(), loc, scale)


def gumbel(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Gumbel distribution of maxima, with cdf exp(-exp(-(x - loc) / scale))."""
    return placed(Gumbel(), loc, scale)


def laplace(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Laplace distribution, with density proportional to exp(-|x - loc| / scale)."""
    return placed(Laplace(), loc, scale)


def logistic(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The logistic distribution, with cdf 1 / (1 + exp(-(x - loc) / scale))."""
    return placed(Logistic(), loc, scale)


def normal(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The normal distribution with mean `loc` and standard deviation `scale`."""
    require_alike(loc=loc, scale=scale)
    return Distribution(Normal(checks.finite("loc", loc), checks.positive("scale", scale)))
