"""The u-error of a distribution against tail masses computed in mpmath."""

import math

import mpmath as mp
import numpy as np

INF = math.inf
TAILS = np.concatenate(
    [[2.0**-53], np.geomspace(1e-15, 0.02, 14), np.arange(1, 14) / 27 + 0.0013, [0.5]]
)


def u_errors(distribution, antiderivative, support=None, tails=TAILS, ulps=4):
    """The largest absolute and relative u-error of `ppf` and `isf`, allowing `ulps` in x."""
    low, high = support or (-INF, INF)
    absolute = relative = 0.0
    with mp.workdps(70 - int(math.log10(min(tails) / 1e-16))):

        def mass_to(x):
            return antiderivative(mp.mpf(min(max(x, low), high)))

        first, last = mass_to(low), mass_to(high)
        for quantiles, start in (distribution.ppf(tails), first), (distribution.isf(tails), last):
            for v, x in zip(tails, quantiles.tolist(), strict=True):
                assert low <= x <= high and math.isfinite(x), f"the quantile of {v} is {x}"
                slack = max(ulps * math.ulp(x), 1e-300)
                ends = [abs((mass_to(y) - start) / (last - first)) for y in (x - slack, x + slack)]
                error = float(max(min(ends) - v, v - max(ends), 0))
                absolute, relative = max(absolute, error), max(relative, error / v)
    return absolute, relative


def normal_cdf(mean=0, sd=1):
    return lambda x: mp.ncdf(min(max((x - mean) / sd, -1e6), 1e6))


def minus_normal_sf(mean=0, sd=1):
    return lambda x: -mp.ncdf(min(max((mean - x) / sd, -1e12), 1e6))


def gamma_cdf(shape):
    return lambda x: mp.gammainc(shape, 0, x if x < 1e6 else mp.inf, regularized=True)


def beta_cdf(a, b):
    return lambda x: mp.betainc(a, b, 0, x, regularized=True)


def clip(x, low, high):
    return min(max(x, mp.mpf(low)), mp.mpf(high))
