"""The gamma family and its transforms. A scale of 0 puts all the mass at 0."""

from __future__ import annotations

from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import (
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    placed,
    placing,
    scale_or_rate,
    together,
    unless,
)
from rvcore._base.floats import LARGEST, SMALLEST
from rvcore._families.gamma import Gamma
from rvcore._families.inverse_gamma import InverseGamma
from rvcore._laws.law import Law

# Half of the least float would round to 0.
_DEGREES = Range(2 * SMALLEST, LARGEST, "positive and finite, and at least 1e-323")


def _scaled(standard: Law, scale: ArrayLike) -> Distribution:
    # A Gibbs step builds a single law for each draw, so that takes the quick way.
    return placed(standard, 0.0, scale) if standard.shape else placing(standard)(0.0, scale)


def chisquare(df: ArrayLike) -> Distribution:
    """The chi-squared distribution with `df` degrees of freedom, from 1e-323 up.

    Its density is (x / 2)**(df / 2 - 1) exp(-x / 2) / (2 Gamma(df / 2)) on x >= 0.

    This is numpy's ``chisquare(df)`` and scipy's ``chi2(df)``.

    Examples
    --------
    >>> rv.chisquare([1, 2]).isf(0.05).round(3)
    array([3.841, 5.991])
    """
    return _scaled(Gamma(_DEGREES.check("df", df) / 2), 2.0)


def gamma(
    shape: ArrayLike, *, rate: ArrayLike | None = None, scale: ArrayLike | None = None
) -> Distribution:
    """The gamma distribution, stretched by `scale`, or 1 / `rate`, or else 1.

    Its density is z**(shape - 1) exp(-z) / (scale Gamma(shape)), with z = x / scale >= 0.

    This is numpy's ``gamma(shape, scale)`` and scipy's ``gamma(shape, scale=scale)``. As in numpy,
    a shape of 0 gives 0, and so does a z too small for a float.

    Examples
    --------
    >>> rv.gamma([1, 3], rate=2).sf(1).round(4)
    array([0.1353, 0.6767])
    """
    stretch = scale_or_rate(scale, rate)
    if rate is not None:
        together(shape=shape, rate=rate)
    elif scale is not None:
        together(shape=shape, scale=scale)
    a, flags = NOT_NEGATIVE.zeros_apart("shape", shape)
    return _scaled(unless(flags, 0.0, Gamma(a)), stretch)


def inverse_gamma(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The distribution of `scale` / X, where X has a gamma distribution with that shape.

    Its density is scale**shape exp(-scale / x) / (x**(shape + 1) Gamma(shape)) on x > 0.

    This is numpy's ``scale / standard_gamma(shape)`` and scipy's ``invgamma(shape, scale=scale)``.
    Below a shape of about 0.052 a draw can overflow, so `sample` needs a truncation.

    Examples
    --------
    >>> print(rv.inverse_gamma(3, 4).mean())
    2.0
    """
    together(shape=shape, scale=scale)
    return _scaled(InverseGamma(POSITIVE.check("shape", shape)), scale)
