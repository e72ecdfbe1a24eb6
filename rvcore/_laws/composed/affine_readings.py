"""Programs for the tails and heights of X * scale + loc, from those of X."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rvcore._engine.compiler import flip, if_less

# Times a number, this is between 0.6 and 1.2 of its ulps, so that a sum with it moves by one.
_ABOUT_AN_ULP = 0.6 * 2.0**-52


def within_ends(x: Any, z: Any, low: Any, high: Any, first: Any, last: Any) -> Any:
    """z, such that rounding has not moved it past `first` or `last`, which `low` and `high` are the
    images of, either inwards or out."""
    inside = np.minimum(np.maximum(z, np.minimum(first, last)), np.maximum(first, last))
    below_high = if_less(low, x, inside, if_less(x, low, z, first))
    return if_less(x, high, below_high, if_less(high, x, z, last))


@cache
def continuous_program(name: str) -> Callable[..., Any]:
    """For the density, `inner` gives its log, which holds where the plain one would underflow."""

    def reading(x: Any, inner: Any, loc: Any, scale: Any, *ends: Any) -> Any:
        found = inner(within_ends(x, (x - loc) / scale, *ends))
        if not name.endswith("pdf"):
            return found
        logs = found - np.log(abs(scale))
        return logs if name == "logpdf" else np.exp(logs)

    return reading


@cache
def lattice_program(divide: bool, strictly: bool) -> Callable[..., Any]:
    """For X on the integers. `inner` is read at the one whose image is x, or else between two. If
    `strictly`, it is read just below, which turns P(X <= z) into P(X < z)."""

    def reading(x: Any, inner: Any, loc: Any, scale: Any) -> Any:
        z = (x - loc) * scale if divide else (x - loc) / scale
        z = np.minimum(np.maximum(z, -1e308), 1e308)
        below = np.floor(z)
        k = if_less(z - below, 0.5, below, below + 1)
        image = (k / scale if divide else k * scale) + loc
        aside = np.maximum(abs(k) * _ABOUT_AN_ULP, 0.5)
        step = flip(aside, scale)
        at = if_less(image, x, k + step, if_less(x, image, k - step, k))
        return inner(at - aside if strictly else at)

    return reading
