"""Laws with known answers, each spelled in the ways that people type them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from black_boxes import opaque
from exact import INF, gamma_cdf, normal_cdf
from numpy import cos, exp, log, pi, sin, sqrt
from scipy import special, stats


class Standard(NamedTuple):
    """Every spelling of the density is the slope of `cdf`, which runs from 0 to 1."""

    cdf: Callable
    support: tuple
    pdfs: list
    cdfs: list
    logpdfs: list


def bose_cdf(z):
    """Of z / (exp(z) - 1)."""
    if z in (0, INF) or z > 1e4:
        return mp.mpf(z > 0)
    return 1 - (mp.re(mp.polylog(2, mp.exp(-z))) - z * mp.log(-mp.expm1(-z))) / mp.zeta(2)


def fejer_cdf(z):
    """Of (1 - cos z) / z**2 on (0, 6)."""

    def integral(y):
        return mp.si(y) - 2 * mp.sin(y / 2) ** 2 / y if y else 0

    return integral(z) / integral(mp.mpf(6))


FEJER = float(special.sici(6)[0] - (1 - math.cos(6)) / 6)
STANDARDS = {
    "normal": Standard(
        normal_cdf(),
        (-INF, INF),
        [lambda z: exp(-(z**2) / 2) / sqrt(2 * pi), lambda z: 1 / sqrt(2 * pi * exp(z * z))],
        [special.ndtr, lambda z: (1 + special.erf(z / sqrt(2))) / 2],
        [lambda z: -z * z / 2, stats.norm.logpdf, lambda z: log(exp(-z * z / 2))],
    ),
    "logistic": Standard(
        lambda z: 1 / (1 + mp.exp(-z)),
        (-INF, INF),
        [
            lambda z: exp(z) / (1 + exp(z)) ** 2,
            lambda z: (1 - np.tanh(z / 2) ** 2) / 4,
            lambda z: 1 / (4 * np.cosh(z / 2) ** 2),
            lambda z: special.expit(z) * (1 - special.expit(z)),
        ],
        [lambda z: exp(z) / (1 + exp(z)), lambda z: (1 + np.tanh(z / 2)) / 2],
        [lambda z: z - 2 * log(1 + exp(z))],
    ),
    "gamma": Standard(
        gamma_cdf(2.5),
        (0, INF),
        [
            lambda z: z**1.5 * exp(-z) / special.gamma(2.5),
            lambda z: sqrt(z**3) / exp(z) / special.gamma(2.5),
        ],
        [lambda z: special.gammainc(2.5, z)],
        [lambda z: 1.5 * log(z) - z],
    ),
    "lomax": Standard(
        lambda z: 1 - (1 + z) ** -2,
        (0, INF),
        [lambda z: 2 / (1 + z) ** 3, lambda z: 2 / (1 + 3 * z + 3 * z**2 + z**3)],
        [lambda z: 1 - 1 / (1 + z) ** 2, lambda z: z * (2 + z) / (1 + z) ** 2],
        [lambda z: -3 * log(1 + z)],
    ),
    "two_decays": Standard(
        lambda z: mp.expm1(-min(z, 1e9)) ** 2,
        (0, INF),
        [lambda z: 2 * (exp(-z) - exp(-2 * z)), lambda z: 2 * exp(-z) * (1 - exp(-z))],
        [lambda z: 1 - 2 * exp(-z) + exp(-2 * z), lambda z: (1 - exp(-z)) ** 2],
        [lambda z: log(1 - exp(-z)) - z],
    ),
    "bose": Standard(
        bose_cdf,
        (0, INF),
        [
            lambda z: 6 / pi**2 * z / (exp(z) - 1),
            lambda z: 6 / pi**2 * z * exp(-z) / (1 - exp(-z)),
        ],
        [],
        [lambda z: log(z) - log(exp(z) - 1)],
    ),
    "fejer": Standard(
        fejer_cdf,
        (0, 6),
        [lambda z: (1 - cos(z)) / z**2 / FEJER, lambda z: 2 * (sin(z / 2) / z) ** 2 / FEJER],
        [],
        [],
    ),
    "arcsine": Standard(
        lambda z: mp.asin(z) / mp.pi + 0.5,
        (-1, 1),
        [lambda z: 1 / (pi * sqrt(1 - z**2)), lambda z: 1 / (pi * sqrt((1 - z) * (1 + z)))],
        [lambda z: 0.5 + np.arcsin(z) / pi],
        [lambda z: -log(1 - z * z) / 2],
    ),
}


def in_place(f):
    def spelled(x):
        y = np.zeros(np.shape(x))
        y += f(x)
        return y

    return spelled


def by_mask(f):
    def spelled(x):
        y = f(x)
        y[y < 0] = 0
        return y

    return spelled


# Ways to wrap a density that leave its values as they are.
WRAPPERS = {
    "plain": lambda f: f,
    "in_place": in_place,
    "by_mask": by_mask,
    "as_array": lambda f: lambda x: f(np.asarray(x)),
    "black_box": opaque,
    "scalar_black_box": lambda f: opaque(lambda x: float(f(np.float64(float(x))))),
    "one_at_a_time": lambda f: lambda x: float(f(np.float64(float(x)))),
}

# A pmf on k >= 0 for a parameter m: its spellings, those of its log, and P(X > k) in mpmath.
COUNTS = {
    "poisson": (
        [
            lambda k, m: m**k / special.factorial(k),
            lambda k, m: m**k * exp(-m) / special.gamma(k + 1),
        ],
        [lambda k, m: k * log(m) - special.gammaln(k + 1)],
        lambda k, m: mp.gammainc(k + 1, 0, m, regularized=True),
    ),
    "geometric": (
        [lambda k, m: exp(-k / m), lambda k, m: exp(-k / m) - exp(-(k + 1) / m)],
        [lambda k, m: -k / m],
        lambda k, m: mp.exp(-(k + 1) / mp.mpf(m)),
    ),
    "every_seventh": (
        [lambda k, m: (k % 7 == 0) * exp(-k / (7 * m))],
        [],
        lambda k, m: mp.exp(-(k // 7 + 1) / mp.mpf(m)),
    ),
    "telescoping": (
        [lambda k, m: 1 / (k + m) ** 2 - 1 / (k + m + 1) ** 2],
        [lambda k, m: log(2 * (k + m) + 1) - 2 * log((k + m) * (k + m + 1))],
        lambda k, m: (mp.mpf(m) / (k + mp.mpf(m) + 1)) ** 2,
    ),
}
