"""What the constructors of families share."""

from typing import Any

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._base.annotated import require_alike
from rvcore._laws.composed.affine import affine
from rvcore._laws.law import Law


def placed(standard: Law, loc: Any, scale: Any) -> Distribution:
    """The standard form of a family, moved and stretched by the user's arguments."""
    require_alike(loc=loc, scale=scale)
    loc, scale = checks.finite("loc", loc), checks.positive("scale", scale)
    if standard.shape:
        arrays.broadcast(shape=standard, scale=scale)
    return Distribution(affine(standard, loc, scale))


def single_shape(name: str, value: ArrayLike) -> float:
    shape = float(checks.positive(name, checks.number(name, value)))
    # The mass at the pole is about 1 / shape, and must not overflow in the units of the fit.
    checks.require(name, shape, shape >= 1e-200, "at least 1e-200")
    return shape
