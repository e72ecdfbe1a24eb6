"""Families whose quantile is found by solving for the tail."""

from __future__ import annotations

from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import FINITE, NOT_NEGATIVE, POSITIVE, Range, together
from rvcore._families.noncentral_chisquare import NoncentralChisquare
from rvcore._families.noncentral_f import NoncentralF
from rvcore._families.vonmises import VonMises, wrapped
from rvcore._families.wald import Wald

# Within these, no product or ratio of the parameters overflows.
_FREEDOM = Range(1e-100, 1e100, "positive, and between 1e-100 and 1e100")
# Further on, floats are too coarse to find the Poisson terms that count.
_NONCENTRALITY = Range(0, 1e25, "between 0 and 1e25")


def noncentral_chisquare(df: ArrayLike, nonc: ArrayLike) -> Distribution:
    """The sum of `df` squared normal variables of variance 1, whose squared means add to `nonc`.

    Its density is exp(-(x + nonc) / 2) (x / nonc)**(df / 4 - 1 / 2) I(sqrt(nonc x)) / 2 on x >= 0,
    where I is the modified Bessel function of order df / 2 - 1. `df` may be from 1e-100 to 1e100,
    and `nonc` from 0 to 1e25.

    This is numpy's ``noncentral_chisquare(df, nonc)`` and scipy's ``ncx2(df, nonc)``.

    Examples
    --------
    >>> print(round(rv.noncentral_chisquare(3, 2).sf(5), 4))
    0.4066
    """
    together(df=df, nonc=nonc)
    return Distribution(
        NoncentralChisquare(_FREEDOM.check("df", df), _NONCENTRALITY.check("nonc", nonc))
    )


def noncentral_f(dfnum: ArrayLike, dfden: ArrayLike, nonc: ArrayLike) -> Distribution:
    """The ratio of ``noncentral_chisquare(dfnum, nonc) / dfnum`` to ``chisquare(dfden) / dfden``.

    With r = dfnum x / dfden, a = dfnum / 2 + j and b = dfden / 2, its density on x >= 0 is the mean
    of r**a / (x B(a, b) (1 + r)**(a + b)) over a Poisson j of mean nonc / 2. `dfnum` and `dfden`
    may be from 1e-100 to 1e100, and `nonc` from 0 to 1e25.

    This is numpy's ``noncentral_f(dfnum, dfden, nonc)`` and scipy's ``ncf(dfnum, dfden, nonc)``.

    Examples
    --------
    >>> print(round(rv.noncentral_f(3, 10, 6).mean(), 4))
    3.75
    """
    together(dfnum=dfnum, dfden=dfden, nonc=nonc)
    freedoms = _FREEDOM.check("dfnum", dfnum), _FREEDOM.check("dfden", dfden)
    return Distribution(NoncentralF(*freedoms, _NONCENTRALITY.check("nonc", nonc)))


def vonmises(mu: ArrayLike, kappa: ArrayLike) -> Distribution:
    """The von Mises distribution of an angle, with mode `mu` and concentration `kappa`.

    Its density is exp(kappa cos(x - mu)) / (2 pi I0(kappa)) on -pi <= x <= pi, for any `mu`. The
    cdf, quantiles and moments are those of a number in that range, not circular ones.

    This is numpy's ``vonmises(mu, kappa)``. scipy's ``vonmises(kappa, loc=mu)`` has the same
    density and draws, but its cdf starts from mu - pi.

    Examples
    --------
    >>> print(round(rv.vonmises(0, 2).cdf(1), 4))
    0.8896
    """
    together(mu=mu, kappa=kappa)
    mode = wrapped(FINITE.check("mu", mu))
    return Distribution(VonMises(mode, NOT_NEGATIVE.check("kappa", kappa)))


def wald(mean: ArrayLike, scale: ArrayLike) -> Distribution:
    """The Wald or inverse Gaussian distribution, whose variance is mean**3 / scale.

    Its density is sqrt(scale / (2 pi x**3)) exp(-scale (x - mean)**2 / (2 mean**2 x)) on x > 0.

    This is numpy's ``wald(mean, scale)`` and scipy's ``invgauss(mean / scale, scale=scale)``.

    Examples
    --------
    >>> print(round(rv.wald(1, 1).cdf(1), 4))
    0.6681
    """
    together(mean=mean, scale=scale)
    return Distribution(Wald(POSITIVE.check("mean", mean), POSITIVE.check("scale", scale)))
