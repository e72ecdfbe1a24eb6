"""Functions that several families share, in forms that do not cancel."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# Further from the centre than this share of it, the plain difference loses under two bits.
_SERIES_REACH = 0.4
# From here on, five terms of Stirling's series are good to an ulp.
_STIRLING_FROM = 24


def log_complement(log_p: Floats) -> Floats:
    """log(1 - p)"""
    return np.where(log_p > -math.log(2), np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def x_log_y(x: Parameter, y: Floats) -> Floats:
    return np.where(x == 0, 0, x * np.log(y))


def log_ndtr(z: Floats) -> Any:
    from scipy.special import log_ndtr

    return log_ndtr(z)


def log_less_tangent(x: Floats, centre: Parameter, offset: Floats) -> Any:
    """log(x / centre) - offset / centre, where offset = x - centre, without cancellation."""
    d = offset / centre
    s = d / (2 + d)
    series = np.polyval([2 / k for k in range(27, 1, -2)], s * s)
    return np.where(abs(d) < _SERIES_REACH, s * (s * s * series - d), np.log(x / centre) - d)


def log_poisson(k: Floats, mean: float) -> Floats:
    """The log pmf, as a deviance and Stirling's remainder: neither cancels, whatever the mean."""
    small = np.array([math.lgamma(n + 1) - n * math.log(n or 1) + n for n in range(_STIRLING_FROM)])
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / (k * k)) / k
    remainder = np.where(
        k < len(small),
        small[np.minimum(k, _STIRLING_FROM - 1).astype(int)],
        np.log(k) / 2 + math.log(2 * math.pi) / 2 + series,
    )
    return (
        np.where(k > 0, k * log_less_tangent(np.full(k.shape, mean), k, mean - k), -mean)
        - remainder
    )
