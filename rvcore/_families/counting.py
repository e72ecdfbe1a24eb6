"""What the Poisson, binomial, negative binomial and geometric laws share."""

import math

import numpy as np

from rvcore._base.types import Parameter
from rvcore._families.family import CountFamily
from rvcore._fit.tolerance import FLOOR, Accuracy

_DEPTH = -math.log(FLOOR)
# From this variance on, a table misses the cache, and the expansion is about as quick.
WIDE = 5e5


class Counting(CountFamily):
    """The defaults are for the quantiles of src/core/invert/count_quantile.h."""

    costly = True
    # The allowance for ties, and the error of the log tails down to FLOOR.
    accuracy = Accuracy(2e-12, 5e-11)


def bernstein_bound(mean: float, scale: float = 1.0) -> float:
    """A bound on the draws, where cumulant j is at most mean (j - 1)! scale**(j - 1)."""
    return mean + math.sqrt(2 * _DEPTH * mean * scale) + _DEPTH * scale


def where_positive(test: Parameter, yes: Parameter, no: Parameter) -> Parameter:
    """For an end of the support. It stays a single number unless some entry is degenerate."""
    if isinstance(test, float):
        return yes if test > 0 else no
    return yes if test.all() else np.where(test > 0, yes, no) if test.any() else no
