"""Families on the integers whose tails have no closed form, and are summed."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import Range, together
from rvcore._families.hypergeometric import Hypergeometric
from rvcore._families.logseries import Logseries
from rvcore._families.zipf import Zipf

_ITEMS = Range(0, 10**9 - 1, "a count below 10**9", whole=True)
_SAMPLE = Range(0, 2 * _ITEMS.high, "a count of at most ngood + nbad", whole=True)
_BELOW_ONE = Range(0, math.nextafter(1, 0), "at least 0 and below 1")
_ABOVE_ONE = Range(math.nextafter(1, 2), math.inf, "above 1")


def hypergeometric(ngood: ArrayLike, nbad: ArrayLike, nsample: ArrayLike) -> Distribution:
    """The number of good items among `nsample` that are taken without replacement.

    Its pmf is C(ngood, k) C(nbad, nsample - k) / C(ngood + nbad, nsample). `ngood` and `nbad` must
    be below 10**9.

    It is numpy's ``hypergeometric(ngood, nbad, nsample)`` and scipy's
    ``hypergeom(ngood + nbad, ngood, nsample)``.

    Examples
    --------
    >>> print(round(rv.hypergeometric(4, 48, 5).pmf(2), 4))  # two aces in a hand of five
    0.0399
    """
    together(ngood=ngood, nbad=nbad, nsample=nsample)
    good, bad = _ITEMS.check("ngood", ngood), _ITEMS.check("nbad", nbad)
    taken = _SAMPLE.check("nsample", nsample)
    if (fits := taken <= good + bad) is not True:
        wanted = checks.relative_to("at most", "ngood + nbad", good + bad)
        checks.require("nsample", taken, fits, wanted)
    return Distribution(Hypergeometric(good, bad, taken))


def logseries(p: ArrayLike) -> Distribution:
    """The logarithmic series distribution, for 0 <= `p` < 1.

    Its pmf is -p**k / (k log(1 - p)) on k = 1, 2, ... With ``p=0`` all the mass is at 1.

    It is numpy's ``logseries(p)`` and scipy's ``logser(p)``.

    Examples
    --------
    >>> print(round(rv.logseries(0.5).pmf(1), 4))
    0.7213
    """
    return Distribution(Logseries(_BELOW_ONE.check("p", p)))


def zipf(a: ArrayLike) -> Distribution:
    """Zipf's distribution with exponent `a` > 1, conditioned on fitting int64.

    Its pmf is in proportion to k**-a on k = 1, 2, ..., 2**63 - 1024. Counts past 2**53 are rounded
    up to a float. The tails and moments are those of this bounded law, so its mean and variance
    are finite for every `a`.

    It is numpy's ``zipf(a)``. scipy's ``zipf(a)`` has no bound, and puts about 2**(63 - 63 a) of
    its mass beyond this one.

    Examples
    --------
    >>> print(round(rv.zipf(2).pmf(1), 4))
    0.6079
    """
    return Distribution(Zipf(_ABOVE_ONE.check("a", a)))
