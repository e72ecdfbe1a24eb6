"""Families that count trials or events."""

from __future__ import annotations

from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import PROBABILITY, Range, together
from rvcore._base.floats import SMALLEST
from rvcore._families.binomial import Binomial
from rvcore._families.geometric import Geometric
from rvcore._families.negative_binomial import NegativeBinomial
from rvcore._families.poisson import Poisson

_CHANCE = Range(SMALLEST, 1, "above 0 and at most 1")
_MEAN = Range(0, 2.0**63, "at least 0 and at most 2**63")
_TRIALS = Range(0, 2.0**63, "a count of at most 2**63", whole=True)
# Within these, every quantile of a negative binomial law is a float.
_SUCCESSES = Range(SMALLEST, 1e100, "above 0 and at most 1e100")
_SUCCESS_CHANCE = Range(1e-180, 1, "between 1e-180 and 1")


def binomial(n: ArrayLike, p: ArrayLike) -> Distribution:
    """The number of successes in `n` trials, each of which succeeds with probability `p`.

    Its pmf is C(n, k) p**k (1 - p)**(n - k) on 0 <= k <= n.

    This is numpy's ``binomial(n, p)`` and scipy's ``binom(n, p)``. `n` is at most 2**63. Above
    2**53 the integers are the whole floats: `n` is rounded to the nearest, and a draw up to the
    next.

    Examples
    --------
    >>> rv.binomial([2, 4], 0.5).pmf(2).round(4)
    array([0.25 , 0.375])
    """
    together(n=n, p=p)
    return Distribution(Binomial(_TRIALS.check("n", n), PROBABILITY.check("p", p)))


def geometric(p: ArrayLike) -> Distribution:
    """The number of trials up to and including the first success, which has probability `p`.

    Its pmf is p (1 - p)**(k - 1) on k >= 1.

    This is numpy's ``geometric(p)`` and scipy's ``geom(p)``. Above 2**53 the integers are the whole
    floats. If `p` is below about 4e-18, draws can pass int64, and it must be truncated to be
    sampled.

    Examples
    --------
    >>> print(round(rv.geometric(0.5).sf(3), 4))
    0.125
    """
    return Distribution(Geometric(_CHANCE.check("p", p)))


def negative_binomial(n: ArrayLike, p: ArrayLike) -> Distribution:
    """The number of failures before success number `n`, where a success has probability `p`.

    Its pmf is Gamma(n + k) p**n (1 - p)**k / (Gamma(n) k!) on k >= 0.

    This is numpy's ``negative_binomial(n, p)`` and scipy's ``nbinom(n, p)``. `n` need not be whole,
    and is at most 1e100; `p` is at least 1e-180. Above 2**53 the integers are the whole floats. A
    law whose draws can pass int64 must be truncated to be sampled.

    Examples
    --------
    >>> print(rv.negative_binomial(3, 0.25).mean())
    9.0
    """
    together(n=n, p=p)
    return Distribution(NegativeBinomial(_SUCCESSES.check("n", n), _SUCCESS_CHANCE.check("p", p)))


def poisson(mean: ArrayLike) -> Distribution:
    """The Poisson distribution.

    Its pmf is mean**k exp(-mean) / k! on k >= 0.

    This is numpy's ``poisson(mean)`` and scipy's ``poisson(mean)``. `mean` is at most 2**63, and
    draws fit int64 for every mean that numpy takes. Above 2**53 the integers are the whole floats,
    and a draw is rounded up to the next.

    Examples
    --------
    >>> rv.poisson([0, 2.5, 1000]).ppf(0.9)
    array([   0.,    5., 1041.])
    """
    return Distribution(Poisson(_MEAN.check("mean", mean)))
