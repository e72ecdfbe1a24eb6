"""Families on a half-line with an explicit quantile. A scale of 0 puts all the mass at 0."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    placed,
    placing,
    scale_or_rate,
    together,
    unless,
)
from rvcore._base.annotated import require_alike
from rvcore._engine import elementary
from rvcore._families.bridge_maximum import BridgeMaximum
from rvcore._families.exponential import Exponential
from rvcore._families.lognormal import Lognormal
from rvcore._families.pareto import Pareto
from rvcore._families.rayleigh import Rayleigh
from rvcore._families.weibull import Weibull

_exponential = placing(Exponential())
_rayleigh = placing(Rayleigh())


def bridge_maximum(end: ArrayLike) -> Distribution:
    """The maximum of a Brownian bridge from 0 to `end` in unit time.

    Its density is (4 x - 2 end) exp(-2 x (x - end)) on x >= max(end, 0).

    numpy and scipy have no such family; with ``end=0`` it is their Rayleigh law of scale 1/2.

    Examples
    --------
    >>> print(round(rv.bridge_maximum(0).sf(1), 4))
    0.1353
    """
    return Distribution(BridgeMaximum(FINITE.check("end", end)))


def exponential(*, rate: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The exponential distribution with mean `scale`, or 1 / `rate`, or else 1.

    Its density is exp(-x / scale) / scale on x >= 0.

    This is numpy's ``exponential(scale)`` and scipy's ``expon(scale=scale)``.

    Examples
    --------
    >>> print(rv.exponential(rate=4).mean())
    0.25
    """
    return _exponential(0.0, scale_or_rate(scale, rate))


def lognormal(mu: ArrayLike = 0, sigma: ArrayLike = 1) -> Distribution:
    """The exponential of a normal variable with mean `mu` and standard deviation `sigma`.

    Its density is exp(-(log(x) - mu)**2 / (2 sigma**2)) / (x sigma sqrt(2 pi)) on x > 0.

    This is numpy's ``lognormal(mu, sigma)`` and scipy's ``lognorm(sigma, scale=exp(mu))``.

    Examples
    --------
    >>> print(round(rv.lognormal(1, 0.5).median(), 4))
    2.7183
    """
    require_alike(mu=mu, sigma=sigma)
    centre = FINITE.check("mu", mu)
    spread, flags = NOT_NEGATIVE.zeros_apart("sigma", sigma)
    law = Lognormal(centre, spread)
    if flags is None:
        return Distribution(law)
    with np.errstate(all="ignore"):
        return Distribution(unless(flags, elementary.exp(centre), law))


def pareto(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The Pareto distribution.

    Its density is shape scale**shape / x**(shape + 1) on x >= scale.

    This is scipy's ``pareto(shape, scale=scale)``. numpy's ``pareto(shape)`` starts at 0, and is
    ``pareto(shape) - 1`` here.

    Examples
    --------
    >>> print(round(rv.pareto(2, 3).sf(6), 9))
    0.25
    """
    together(shape=shape, scale=scale)
    return placed(Pareto(POSITIVE.check("shape", shape)), 0.0, scale)


def rayleigh(scale: ArrayLike = 1) -> Distribution:
    """The Rayleigh distribution.

    Its density is x exp(-(x / scale)**2 / 2) / scale**2 on x >= 0.

    This is numpy's ``rayleigh(scale)`` and scipy's ``rayleigh(scale=scale)``.

    Examples
    --------
    >>> print(round(rv.rayleigh(2).sf(2), 4))
    0.6065
    """
    return _rayleigh(0.0, scale)


def weibull(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The Weibull distribution.

    Its density is (shape / scale) z**(shape - 1) exp(-z**shape), with z = x / scale >= 0.

    This is numpy's ``scale * weibull(shape)`` and scipy's ``weibull_min(shape, scale=scale)``. As
    in numpy, a shape of 0 gives 0.

    Examples
    --------
    >>> rv.weibull([1, 2]).sf(2).round(4)
    array([0.1353, 0.0183])
    """
    together(shape=shape, scale=scale)
    power, flags = NOT_NEGATIVE.zeros_apart("shape", shape)
    return placed(unless(flags, 0.0, Weibull(power)), 0.0, scale)
