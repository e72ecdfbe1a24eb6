"""Families of location and scale on the whole line. A scale of 0 puts all the mass at `loc`."""

from __future__ import annotations

from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import (
    placing,
)
from rvcore._families.cauchy import Cauchy
from rvcore._families.gumbel import Gumbel
from rvcore._families.laplace import Laplace
from rvcore._families.logistic import Logistic
from rvcore._families.normal import Normal

_cauchy = placing(Cauchy())
_gumbel = placing(Gumbel())
_laplace = placing(Laplace())
_logistic = placing(Logistic())
_normal = placing(Normal(0.0, 1.0))


def cauchy(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Cauchy distribution, with median `loc` and quartiles `scale` away from it.

    Its density is 1 / (pi scale (1 + z**2)), with z = (x - loc) / scale.

    This is numpy's ``loc + scale * standard_cauchy()`` and scipy's ``cauchy(loc, scale)``.

    Examples
    --------
    >>> print(round(rv.cauchy(1, 2).ppf(0.75), 9))
    3.0
    """
    return _cauchy(loc, scale)


def gumbel(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Gumbel distribution of maxima.

    Its density is exp(-z - exp(-z)) / scale, with z = (x - loc) / scale.

    This is numpy's ``gumbel(loc, scale)`` and scipy's ``gumbel_r(loc, scale)``.

    Examples
    --------
    >>> print(round(rv.gumbel().cdf(0), 4))
    0.3679
    """
    return _gumbel(loc, scale)


def laplace(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The Laplace distribution.

    Its density is exp(-|z|) / (2 scale), with z = (x - loc) / scale.

    This is numpy's ``laplace(loc, scale)`` and scipy's ``laplace(loc, scale)``.

    Examples
    --------
    >>> print(rv.laplace(0, 3).var())
    18.0
    """
    return _laplace(loc, scale)


def logistic(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The logistic distribution.

    Its density is exp(-z) / (scale (1 + exp(-z))**2), with z = (x - loc) / scale.

    This is numpy's ``logistic(loc, scale)`` and scipy's ``logistic(loc, scale)``.

    Examples
    --------
    >>> print(round(rv.logistic(5, 2).pdf(5), 9))
    0.125
    """
    return _logistic(loc, scale)


def normal(loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """The normal distribution with mean `loc` and standard deviation `scale`.

    Its density is exp(-z**2 / 2) / (scale sqrt(2 pi)), with z = (x - loc) / scale.

    This is numpy's ``normal(loc, scale)`` and scipy's ``norm(loc, scale)``.

    Examples
    --------
    >>> rv.normal([0, 10], 2).ppf(0.975).round(2)
    array([ 3.92, 13.92])
    """
    return _normal(loc, scale)
