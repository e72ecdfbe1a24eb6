"""Families on a finite interval with an explicit quantile."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.families.placing import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    placed,
    together,
    unless,
)
from rvcore._base import arrays
from rvcore._base.annotated import require_alike
from rvcore._base.types import Parameter
from rvcore._families.power import Power
from rvcore._families.semicircle import Semicircle
from rvcore._families.triangular import Triangular
from rvcore._families.uniform import Uniform


def _ends(low: ArrayLike, high: ArrayLike) -> tuple[Parameter, Parameter]:
    start, stop = FINITE.check("low", low), FINITE.check("high", high)
    arrays.broadcast(low=start, high=stop)
    return start, stop


def uniform(low: ArrayLike = 0, high: ArrayLike = 1) -> Distribution:
    """The uniform distribution between `low` and `high`, which may be equal.

    Its density is 1 / (high - low).

    This is numpy's ``uniform(low, high)`` and scipy's ``uniform(low, high - low)``.

    Examples
    --------
    >>> print(rv.uniform(2, 6).ppf(0.25))
    3.0
    """
    require_alike(low=low, high=high)
    start, stop = _ends(low, high)
    if (apart := start < stop) is True or np.all(apart):
        return Distribution(Uniform(start, stop))
    checks.require("low", start, start <= stop, checks.relative_to("at most", "high", stop))
    law = Uniform(np.where(apart, start, 0.0)[()], np.where(apart, stop, 1.0)[()])
    return Distribution(unless(1.0 - apart, start, law))


def triangular(low: ArrayLike, mode: ArrayLike, high: ArrayLike) -> Distribution:
    """The triangular distribution.

    Its density rises straight from 0 at `low` to 2 / (high - low) at `mode`, and falls to 0 at
    `high`.

    This is numpy's ``triangular(low, mode, high)``, and scipy's
    ``triang((mode - low) / (high - low), low, high - low)``.

    Examples
    --------
    >>> print(round(rv.triangular(0, 1, 4).cdf(1), 9))
    0.25
    """
    require_alike(low=low, mode=mode, high=high)
    (start, stop), peak = _ends(low, high), FINITE.check("mode", mode)
    checks.require("low", start, start < stop, checks.relative_to("below", "high", stop))
    law = Triangular(start, peak, stop)
    checks.require("mode", peak, (start <= peak) & (peak <= stop), "between low and high")
    return Distribution(law)


def power(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The distribution whose cdf is a power of x.

    Its density is shape x**(shape - 1) / scale**shape on (0, scale).

    This is numpy's ``scale * power(shape)`` and scipy's ``powerlaw(shape, scale=scale)``.

    Examples
    --------
    >>> print(round(rv.power(2, 10).cdf(5), 9))
    0.25
    """
    together(shape=shape, scale=scale)
    return placed(Power(POSITIVE.check("shape", shape)), 0.0, scale)


def semicircle(radius: ArrayLike = 1) -> Distribution:
    """Wigner's semicircle distribution.

    Its density is 2 sqrt(radius**2 - x**2) / (pi radius**2).

    This is scipy's ``semicircular(scale=radius)``. numpy has no such family.

    Examples
    --------
    >>> print(rv.semicircle(4).std())
    2.0
    """
    return placed(Semicircle(), 0.0, NOT_NEGATIVE.check("radius", radius))
