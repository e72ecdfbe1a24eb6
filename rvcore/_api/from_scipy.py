"""Distributions from scipy.stats."""

from typing import Any

import numpy as np

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._interop.from_scipy import law_from_scipy


def from_scipy(distribution: Any, *, tol: float | None = None) -> Distribution:
    """The same law as a univariate scipy distribution, frozen or new-style, with scalar parameters.

    It is tabulated from scipy's density, since scipy's cdf and ppf can be slow or wrong far out.
    `tol` is as for `from_pdf`.
    """
    tolerance = checks.tol(tol)
    _require_complete(distribution)
    low, high = distribution.support()
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"distribution must have scalar parameters, not shape {np.shape(low)}")
    if not low <= high:
        raise ValueError(f"distribution has invalid parameters: its support is ({low}, {high})")
    return Distribution(law_from_scipy(distribution, tolerance))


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
