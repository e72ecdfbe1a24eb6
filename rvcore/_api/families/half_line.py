"""Families on a half-line."""

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import placed, single_shape
from rvcore._base.annotated import require_aligned, require_alike
from rvcore._families.bridge_maximum import BridgeMaximum
from rvcore._families.exponential import Exponential
from rvcore._families.gamma import Gamma
from rvcore._families.lognormal import Lognormal
from rvcore._families.pareto import Pareto
from rvcore._families.rayleigh import Rayleigh
from rvcore._families.tabulate import tabulated
from rvcore._families.weibull import Weibull


def bridge_maximum(end: ArrayLike) -> Distribution:
    """The maximum of a Brownian bridge from 0 to `end` in unit time.

    Its cdf is 1 - exp(-2 x (x - end)) on x >= max(end, 0).
    """
    return Distribution(BridgeMaximum(checks.finite("end", end)))


def exponential(*, rate: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The exponential distribution with mean `scale`, or 1 / `rate`, or else 1."""
    return placed(Exponential(), 0.0, checks.scale_or_rate(scale, rate))


def gamma(
    shape: float, *, rate: ArrayLike | None = None, scale: ArrayLike | None = None
) -> Distribution:
    """The gamma distribution, with density proportional to x**(shape - 1) exp(-x / scale).

    Give `scale` or its inverse `rate`, which may be arrays. `shape` is a single number.
    """
    stretch = checks.scale_or_rate(scale, rate)
    return placed(tabulated(Gamma, single_shape("shape", shape)), 0.0, stretch)


def lognormal(mu: ArrayLike = 0, sigma: ArrayLike = 1) -> Distribution:
    """The exponential of a normal variable with mean `mu` and standard deviation `sigma`."""
    require_alike(mu=mu, sigma=sigma)
    return Distribution(Lognormal(checks.finite("mu", mu), checks.positive("sigma", sigma)))


def pareto(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The Pareto distribution on x >= scale, with survival function (scale / x)**shape."""
    require_aligned(shape=shape, scale=scale)
    return placed(Pareto(checks.positive("shape", shape)), 0.0, scale)


def rayleigh(scale: ArrayLike = 1) -> Distribution:
    """The Rayleigh distribution, with survival function exp(-(x / scale)**2 / 2)."""
    return placed(Rayleigh(), 0.0, scale)


def weibull(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The Weibull distribution, with survival function exp(-(x / scale)**shape)."""
    require_aligned(shape=shape, scale=scale)
    return placed(Weibull(checks.positive("shape", shape)), 0.0, scale)
