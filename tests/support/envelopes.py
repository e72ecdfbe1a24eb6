"""Targets under proposals, each with its exact sup f / g, where that lies, and its cdf."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from black_boxes import opaque
from exact import INF
from scipy import special, stats

import rvcore as rv

ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Case(NamedTuple):
    pdf: Callable
    proposal: Callable
    bound: float
    argmax: Any = None
    cdf: Callable | None = None
    support: tuple | None = None
    provable: bool = True

    def build(self, **options):
        return rv.rejection(self.pdf, proposal=self.proposal(), support=self.support, **options)


def half_normal(x):
    return 2 * np.exp(-x * x / 2) / ROOT_TWO_PI


def bell(x):
    return np.exp(-x * x / 2)


def two_peaks(x):
    return bell((x - 0.3) / 0.05) + 1.01 * bell((x - 0.9137) / 1e-4)


CASES = {
    "at_an_end": Case(lambda x: 3 * x**2, rv.uniform, 3, 1, lambda x: x**3),
    "inside": Case(
        lambda x: 20 * x * (1 - x) ** 3, rv.uniform, 135 / 64, 0.25, stats.beta(2, 4).cdf
    ),
    "shared_zero": Case(
        lambda x: 504 * x**5 * (1 - x) ** 3,
        lambda: rv.power(5),
        1701 / 160,
        0.25,
        stats.beta(6, 4).cdf,
    ),
    "shared_pole": Case(
        lambda x: np.exp(-x) / np.sqrt(x),
        lambda: rv.power(0.5),
        2,
        0,
        lambda x: special.erf(np.sqrt(x)) / math.erf(1),
    ),
    "shared_poles": Case(
        lambda x: (1 + x) / np.sqrt(x * (1 - x)),
        lambda: rv.beta(0.5, 0.5),
        2 * math.pi,
        1,
        provable=False,
    ),
    "semicircle": Case(
        lambda x: np.sqrt(4 - x * x), lambda: rv.uniform(-2, 2), 8, 0, stats.semicircular(0, 2).cdf
    ),
    "half_normal": Case(
        half_normal, rv.exponential, math.sqrt(2 * math.e / math.pi), 1, stats.halfnorm.cdf
    ),
    "truncated_proposal": Case(
        lambda x: x * np.exp(5 - x) / 6,
        lambda: rv.exponential(scale=2).truncate(low=5),
        5 / 3,
        5,
        lambda x: 1 - (1 + x) * np.exp(5 - x) / 6,
    ),
    "normal_under_cauchy": Case(
        bell, rv.cauchy, 2 * math.pi / math.sqrt(math.e), None, special.ndtr
    ),
    "normal_under_laplace": Case(bell, rv.laplace, 2 * math.sqrt(math.e), None, special.ndtr),
    "constant_ratio": Case(bell, rv.normal, ROOT_TWO_PI, None, stats.truncnorm(-1, 2).cdf, (-1, 2)),
    "at_infinity": Case(lambda x: np.exp(-x) * x / (1 + x), rv.exponential, 1, INF),
    "at_infinity_slowly": Case(
        lambda x: (2 - (1 + x) ** -0.5) * np.exp(-x), rv.exponential, 2, INF
    ),
    "heavy_at_infinity": Case(
        lambda x: 1 / (4 + x * x), rv.cauchy, math.pi, None, stats.cauchy(0, 2).cdf
    ),
    "narrower_peak": Case(two_peaks, rv.uniform, 1.01, 0.9137),
    "at_a_jump": Case(
        lambda x: x * (x < 0.7), rv.uniform, 0.7, 0.7, lambda x: np.minimum(x / 0.7, 1) ** 2
    ),
    "under_a_triangle": Case(
        lambda x: x * (1 - x), lambda: rv.triangular(0, 0.5, 1), 0.25, None, stats.beta(2, 2).cdf
    ),
    "under_a_mixture": Case(
        lambda x: np.exp(-abs(x)),
        lambda: rv.mixture([rv.exponential(scale=2), -rv.exponential(scale=3)]),
        6,
        0,
        stats.laplace.cdf,
    ),
    "overflows_far_out": Case(
        lambda x: x**40 * np.exp(-x),
        lambda: rv.exponential(scale=41),
        41.0**41 * math.exp(-40),
        41,
        stats.gamma(41).cdf,
    ),
    "scalar_only": Case(
        opaque(lambda x: math.sin(x)), lambda: rv.uniform(0, 3), 3, math.pi / 2, provable=False
    ),
    "scipy_proposal": Case(
        bell, stats.laplace, 2 * math.sqrt(math.e), None, special.ndtr, provable=False
    ),
    "quantile_proposal": Case(
        half_normal,
        lambda: rv.from_ppf(lambda u: -np.log1p(-u)),
        math.sqrt(2 * math.e / math.pi),
        1,
        stats.halfnorm.cdf,
        provable=False,
    ),
}
