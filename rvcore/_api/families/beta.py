"""The beta family and its transforms."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import Range, placed, together
from rvcore._families.beta import Beta
from rvcore._families.f import F
from rvcore._families.student_t import StudentT

# Within these limits, halves, sums and inverses of the shapes are all normal floats.
_SHAPE = Range(1e-300, 1e300, "positive and finite, from 1e-300 to 1e300")
_DF = Range(_SHAPE.low, math.inf, "positive, and at least 1e-300")


def beta(a: ArrayLike, b: ArrayLike) -> Distribution:
    """The beta distribution, with shapes from 1e-300 to 1e300.

    Its density is x**(a - 1) (1 - x)**(b - 1) / B(a, b) on 0 <= x <= 1.

    This is numpy's ``beta(a, b)`` and scipy's ``beta(a, b)``.

    Examples
    --------
    >>> rv.beta([1, 2], 2).cdf(0.5).round(9)
    array([0.75, 0.5 ])
    """
    together(a=a, b=b)
    return Distribution(Beta(_SHAPE.check("a", a), _SHAPE.check("b", b)))


def f(dfnum: ArrayLike, dfden: ArrayLike) -> Distribution:
    """The F distribution, with degrees of freedom from 1e-300 to 1e300.

    Its density is proportional to x**(dfnum / 2 - 1) (dfden + dfnum x)**(-(dfnum + dfden) / 2)
    on x >= 0.

    This is numpy's ``f(dfnum, dfden)`` and scipy's ``f(dfnum, dfden)``.

    Examples
    --------
    >>> print(round(rv.f(2, 2).sf(3), 9))
    0.25
    """
    together(dfnum=dfnum, dfden=dfden)
    return Distribution(F(_SHAPE.check("dfnum", dfnum), _SHAPE.check("dfden", dfden)))


def student_t(df: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Distribution:
    """Student's t distribution, with `df` from 1e-300 up. An infinite `df` gives the normal law.

    Its density is proportional to (1 + z**2 / df)**(-(df + 1) / 2), with z = (x - loc) / scale.

    This is numpy's ``loc + scale * standard_t(df)`` and scipy's ``t(df, loc, scale)``.

    Examples
    --------
    >>> rv.student_t([1, 10]).ppf(0.975).round(3)
    array([12.706,  2.228])
    """
    together(df=df, loc=loc, scale=scale)
    return placed(StudentT(_DF.check("df", df)), loc, scale)
