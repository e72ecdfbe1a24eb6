"""Outward rounding, and the error that is assumed of each library function."""

import numpy as np

from rvcore._base.types import Floats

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


def unflushed(result: Floats, exact: object) -> Floats:
    """Zeros that came from underflow become the least float of their sign."""
    zero = result == 0
    if not zero.any():
        return result
    return np.where(zero & ~np.asarray(exact), np.copysign(TINY, result), result)
