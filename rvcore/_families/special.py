"""Functions that several families share, in forms that do not cancel."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine import elementary
from rvcore._engine.compiler import if_less

LOG_ROOT_TWO_PI = 0.9189385332046727
# No draw of the standard exponential law is larger, nor of the standard normal.
EXPONENTIAL_REACH, NORMAL_REACH = 38.0, 9.0
# Further from the centre than this share of it, the plain difference loses under two bits.
_SERIES_REACH = 0.4
# From here on, five terms of Stirling's series are good to an ulp.
_STIRLING_FROM = 24


def log_complement(log_p: Any) -> Any:
    """log(1 - p)"""
    return if_less(-elementary.log(2), log_p, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def log_cdf_by_hazard(hazard: Any, log_hazard: Any) -> Any:
    """log(1 - exp(-hazard)), even where the hazard underflows."""
    return if_less(hazard, 2.0**-54, log_hazard, log_complement(-hazard))


def even_log_cdf(x: Any, log_beyond: Any) -> Any:
    """For a law that is symmetric about 0, from the log of the tail beyond x."""
    return if_less(x, 0.0, log_beyond, log_complement(log_beyond))


def x_log_y(x: Any, y: Any) -> Any:
    return if_less(0.0, abs(x), x * np.log(y), 0.0)


def half_distance(start: Any, stop: Any) -> Any:
    """Halved, so that it cannot overflow."""
    return stop * 0.5 - start * 0.5


def capped_exp(x: float) -> float:
    return math.exp(x) if x < 700 else math.inf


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
