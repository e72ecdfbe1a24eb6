"""Outward rounding, and the error that is assumed of each library function."""

import numpy as np

from .._floats import LARGEST
from .._types import Floats

# In ulps. Arithmetic and sqrt are correctly rounded; numpy's own tests hold its elementary
# functions to 4; scipy's erfc loses about x^2 of them.
BASIC = 1
ELEMENTARY = 8
SPECIAL = 4096
# scipy's functions may flush results below this to zero.
SPECIAL_UNDERFLOW = 1e-300
# Near their roots, gammaln and digamma are accurate only to this.
NEAR_ROOTS = 1e-14
TINY = 5e-324


def _padding(x: Floats, ulps: int) -> Floats:
    size = abs(x)
    # Never across zero: a zero here is exact, and the sign of any other result is right.
    return np.asarray(np.minimum(size * (ulps * 2.0**-52) + ulps * TINY, np.minimum(size, LARGEST)))


def outwards(low: Floats, high: Floats, ulps: int) -> tuple[Floats, Floats]:
    """An infinity on the inner side came from overflow, and becomes the largest float."""
    low, high = np.minimum(low, LARGEST), np.maximum(high, -LARGEST)
    return low - _padding(low, ulps), high + _padding(high, ulps)


def unflushed(result: Floats, exact: object) -> Floats:
    """Zeros that came from underflow become the least float of their sign."""
    zero = result == 0
    if not zero.any():
        return result
    return np.where(zero & ~np.asarray(exact), np.copysign(TINY, result), result)
