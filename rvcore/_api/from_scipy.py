"""Distributions from scipy.stats."""

from __future__ import annotations

from typing import Any

import numpy as np

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._interop.from_scipy import law_from_scipy, placed
from rvcore._interop.scipy_arrays import laws_from_scipy, standard_array
from rvcore._interop.scipy_functions import quietly


def from_scipy(distribution: Any, *, tol: float | None = None) -> Distribution:
    """The same law as a univariate scipy distribution, frozen or new-style.

    It is tabulated from scipy's density, since scipy's cdf and ppf can be slow or wrong far out.
    Array parameters give an array of laws. `tol` is as for `from_pdf`.
    """
    tolerance = checks.tol(tol)
    _require_complete(distribution)
    with quietly():
        low, high = np.broadcast_arrays(*distribution.support())
    if not (valid := low <= high).all():
        index = np.unravel_index(valid.argmin(), valid.shape)
        where = f" at index [{', '.join(map(str, index))}]" if index else ""
        raise ValueError(
            f"distribution has invalid parameters{where}: its support is "
            f"({low[index]}, {high[index]})"
        )
    if not valid.shape:
        return Distribution(law_from_scipy(distribution, tolerance))
    standard, loc, scale = standard_array(distribution)
    loc, scale = checks.finite("loc", loc), checks.finite("scale", scale)
    checks.require("scale", scale, scale != 0, "other than 0")
    return Distribution(placed(laws_from_scipy(standard, tolerance), loc, scale))


def _require_complete(distribution: Any) -> None:
    if callable(getattr(distribution, "freeze", None)):
        if distribution.shapes:
            raise TypeError(f"distribution needs its parameters: {distribution.shapes}")
    elif isinstance(distribution, type) or not (
        hasattr(distribution, "support") and hasattr(distribution, "cdf")
    ):
        raise TypeError(
            f"distribution must be a univariate scipy.stats one, not {arrays.shown(distribution)}"
        )
