"""Families on a finite interval."""

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import placed, single_shape
from rvcore._base import arrays
from rvcore._base.annotated import require_aligned, require_alike
from rvcore._base.types import Parameter
from rvcore._families.beta import Beta
from rvcore._families.power import Power
from rvcore._families.semicircle import Semicircle
from rvcore._families.tabulate import tabulated
from rvcore._families.triangular import Triangular
from rvcore._families.uniform import Uniform
from rvcore._laws.composed.affine import affine


def _ordered_ends(low: ArrayLike, high: ArrayLike) -> tuple[Parameter, Parameter]:
    start, stop = checks.finite("low", low), checks.finite("high", high)
    arrays.broadcast(low=start, high=stop)
    checks.require("low", start, start < stop, checks.relative_to("below", "high", stop))
    return start, stop


def uniform(low: ArrayLike = 0, high: ArrayLike = 1) -> Distribution:
    """The uniform distribution between `low` and `high`."""
    require_alike(low=low, high=high)
    return Distribution(Uniform(*_ordered_ends(low, high)))


def triangular(low: ArrayLike, mode: ArrayLike, high: ArrayLike) -> Distribution:
    """The triangular distribution between `low` and `high`, with its peak at `mode`."""
    require_alike(low=low, mode=mode, high=high)
    (start, stop), peak = _ordered_ends(low, high), checks.finite("mode", mode)
    law = Triangular(start, peak, stop)
    checks.require("mode", peak, (start <= peak) & (peak <= stop), "between low and high")
    return Distribution(law)


def power(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The distribution on (0, scale) with cdf (x / scale)**shape."""
    require_aligned(shape=shape, scale=scale)
    return placed(Power(checks.positive("shape", shape)), 0.0, scale)


def beta(a: float, b: float) -> Distribution:
    """The beta distribution, with density proportional to x**(a - 1) (1 - x)**(b - 1)."""
    return Distribution(tabulated(Beta, single_shape("a", a), single_shape("b", b)))


def semicircle(radius: ArrayLike = 1) -> Distribution:
    """Wigner's distribution, with density proportional to sqrt(radius**2 - x**2)."""
    return Distribution(affine(tabulated(Semicircle), 0.0, checks.positive("radius", radius)))
